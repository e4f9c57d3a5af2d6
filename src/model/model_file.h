/* The model file, which docs/model-format.md specifies. */
#pragma once

#include "base/io/nc_file.h"
#include "base/io/staged_file.h"
#include "model/model.h"

enum { SPLINE_FORMAT = 1, SUM_FORMAT = 2 };

static inline int model_format(const ModelHeader *header)
{
    return header->terms.count > 0 ? SUM_FORMAT : SPLINE_FORMAT;
}

typedef struct ModelFile {
    NcFile file;
    ModelHeader header;
    int coefficients; /* the variables of a single spline */
    int covariance;
    bool has_covariance; /* or for a sum, errors in any form */
    Tiling tiling;
    int groups[MAX_TERMS]; /* of the splines of a sum */
} ModelFile;

/* ---- Not collective ---- */

/* Whether a file calls itself a model. */
bool model_file_recognise(const char *path);

Status model_file_open(ModelFile *file, const char *path);
/* A box of the coefficients or of the covariance. */
Status model_file_read(const ModelFile *file, int variable, const Box *box, double *numbers);
void model_file_free(ModelFile *file);

/* ---- Collective ---- */

/* Into a model that has only its communicator. Each rank reads its own part. */
Status model_read(Model *model, const char *path);

/* The coefficients, and only some of the rest. */
typedef enum ModelPart { PART_COVARIANCE = 1, PART_EQUATIONS = 2, PART_DATA_MASK = 4 } ModelPart;
Status model_read_parts(Model *model, const char *path, unsigned parts);

Status model_write(const Model *model, const StagedFile *staged);
