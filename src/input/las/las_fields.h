/* The fields of a LAS point record: those of its format, and its extra bytes. */
#pragma once

#include "input/las/las_header.h"
#include "input/table/reader.h"

/* In the order of the extra bytes' type numbers, from 1. */
typedef enum LasType {
    LAS_U8,
    LAS_I8,
    LAS_U16,
    LAS_I16,
    LAS_U32,
    LAS_I32,
    LAS_U64,
    LAS_I64,
    LAS_F32,
    LAS_F64,
    LAS_BITS
} LasType;

typedef struct LasField {
    LasType type;
    int64_t place; /* in the record */
    int shift;     /* of LAS_BITS */
    int bits;
    double missing; /* as stored; NaN if none is */
    double scale;
    double offset;
} LasField;

/* Field c is the reader's column c; x, y and z come first. */
typedef struct LasFields {
    LasField *items;
    int64_t capacity;
    int64_t column_capacity;
} LasFields;

/* Also describes the reader's columns. */
Status las_fields_list(LasFields *fields, const LasHeader *header, Reader *reader);

void las_field_decode(const LasField *field, const char *records, int64_t record_length, int64_t count,
                      double *numbers);
