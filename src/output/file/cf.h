/* Describing outputs by the CF conventions. */
#pragma once

#include "base/io/nc_writer.h"
#include "product/product.h"

/* The history of the file is the command line, followed by the history of what it was made from. */
void cf_describe_file(NcWriter *writer, const char *command_line, const char *earlier_history);

/* An axis as outputs name it. Dated time is in days since 2000-01-01. */
void cf_describe_axis(NcWriter *writer, int variable, const Frame *frame, int axis);

void cf_describe_value(NcWriter *writer, int variable, const Quantity *quantity);

/* A variable whose numbers from 0 stand for these labels. */
Status cf_describe_flags(NcWriter *writer, int variable, const char *const *labels, int64_t count);

/* The standard error of a quantity. */
Quantity cf_sigma_quantity(const Quantity *quantity);

/* The same, whose long name says so if it is sampled. */
Quantity cf_sampled_sigma_quantity(const Quantity *quantity, const Sampling *sampling);
