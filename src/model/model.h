/* A fitted spline, spread over the ranks. */
#pragma once

#include "base/mpi/comm.h"
#include "domain/partition.h"
#include "geo/frame.h"
#include "model/data_mask.h"
#include "model/precision.h"
#include "spline/interval.h"
#include "spline/tiling.h"
#include "term/term_samples.h"

/* All of a model but its coefficients. Every rank has it whole. */
typedef struct ModelHeader {
    Frame frame;
    Space space; /* of the first spline */
    Terms terms;
    unsigned selected_terms; /* a bit for each term that its values sum */
    Text command_line;       /* of the fit */
    Text history;
    Text statistics; /* JSON */
    Text report;     /* the same and more, where the fit was made in this process */
} ModelHeader;

/* A rank's part of one of the other splines of a sum. */
typedef struct ModelTerm {
    Partition partition;
    Box box;
    double *coefficients;
} ModelTerm;

typedef struct DrapeModel {
    Comm comm;
    ModelHeader header;
    Partition partition;
    Box box; /* the coefficients that this rank's cells need; on a periodic axis they run past the end */
    double *coefficients;
    Covariance covariance; /* for those cells, in the squared units of the values */
    Precision precision;
    DataMask data_mask;

    /* Of a sum of terms. */
    ModelTerm terms[MAX_TERMS];   /* from the second on */
    SumCovariance sum_covariance; /* in place of the covariance and the equations */
} Model;

void model_header_free(ModelHeader *header);

/* Makes the values those of some terms of a sum, and names them so. If none of them has time, the header
 * loses its time axis. Not collective. */
Status model_header_select(ModelHeader *header, unsigned selection);

/* Takes the time axis, if there is one, from the header of a sum. Not collective. */
Status model_header_drop_time(ModelHeader *header);

/* The number of the term with the cosine of the season, which that with the sine follows; or -1. */
static inline int model_header_season(const ModelHeader *header)
{
    for (int k = 0; k < header->terms.count; k++)
        if (header->terms.items[k].multiplier == MULTIPLIER_COSINE)
            return k;
    return -1;
}

static inline bool model_header_selects(const ModelHeader *header, int term)
{
    return (header->selected_terms >> term & 1U) != 0;
}

/* The number of coefficients, of all terms. */
static inline double model_header_size(const ModelHeader *header)
{
    return header->terms.count > 0 ? terms_size(&header->terms) : space_size(&header->space);
}

/* Which coordinates count as inside the model on one axis. */
Interval model_interval(const ModelHeader *header, int axis);

/* Refuses a coordinate that does not. */
Status model_require_inside(const ModelHeader *header, int axis, double position);

/* Sets `box` from the partition, and makes room for the coefficients. Not collective. */
Status model_allocate(Model *model);

/* The cells of this rank. */
Box model_cells(const Model *model);

/* Any spline of a sum, the first too. The parts are borrowed. */
static inline ModelTerm model_term(const Model *model, int term)
{
    return term > 0 ? model->terms[term] : (ModelTerm){model->partition, model->box, model->coefficients};
}

/* The rank's cells of that spline. */
Box model_term_cells(const Model *model, int term);

static inline bool model_has_errors(const Model *model)
{
    return model->covariance.entries != NULL || model->sum_covariance.local > 0;
}

/* A derivative of the model at a point in the rank's cells. Not collective. */
double model_value_at(const Model *model, const double *point, const int orders[MAX_AXES]);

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
