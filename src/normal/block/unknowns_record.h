/* Vectors of unknowns in a record, such as a checkpoint. Collective. */
#pragma once

#include "base/io/record.h"
#include "normal/block/equations.h"

/* An array over the owned coefficients of a spline. */
RecordArray record_array_of_spline(const char *name, const Subdomain *subdomain, double *owned);

/* The first spline gets the `name`, and each other one that name with its number. */
void record_unknowns(Record *record, const char *name, const char *groups_name, const Equations *equations,
                     double *vector);
