/* A fitted spline, spread over the ranks. */
#pragma once

#include "base/mpi/comm.h"
#include "domain/partition.h"
#include "geo/frame.h"
#include "model/data_mask.h"
#include "model/precision.h"
#include "spline/interval.h"
#include "spline/tiling.h"

/* All of a model but its coefficients. Every rank has it whole. */
typedef struct ModelHeader {
    Frame frame;
    Space space;
    Text command_line; /* of the fit */
    Text history;
    Text statistics; /* JSON */
    Text report;     /* the same and more, where the fit was made in this process */
} ModelHeader;

typedef struct DrapeModel {
    Comm comm;
    ModelHeader header;
    Partition partition;
    Box box; /* the coefficients that this rank's cells need; on a periodic axis they run past the end */
    double *coefficients;
    Covariance covariance; /* for those cells, in the squared units of the values */
    Precision precision;
    DataMask data_mask;
} Model;

void model_header_free(ModelHeader *header);

/* Which coordinates count as inside the model on one axis. */
Interval model_interval(const ModelHeader *header, int axis);

/* Refuses a coordinate that does not. */
Status model_require_inside(const ModelHeader *header, int axis, double position);

/* Sets `box` from the partition, and makes room for the coefficients. Not collective. */
Status model_allocate(Model *model);

/* The cells of this rank. */
Box model_cells(const Model *model);

/* Sends each point to the rank that has its coefficients, and its value back. NaN outside the region.
 * `coordinates` has an array for each axis, `derivative` an order. The errors of the values go to `sigmas`,
 * unless that is NULL on all ranks. Collective. */
Status model_evaluate(const Model *model, const int derivative[MAX_AXES], int64_t count,
                      const double *const *coordinates, double *values, double *sigmas);

/* The same for any one or two figures of a point, which the rank that has its cell works out. */
typedef double Question(const void *context, const double *point);
typedef struct Questions {
    const void *context;
    Question *ask[2]; /* the second may be NULL */
} Questions;
Status model_ask(const Model *model, const Questions *questions, int64_t count,
                 const double *const *coordinates, double *const answers[2]);

void model_free(Model *model);
