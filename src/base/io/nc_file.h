/* Reading NetCDF files, with errors that name the file and the action. Not collective. */
#pragma once

#include "base/core/box.h"
#include "base/core/text.h"

#include <netcdf.h>

typedef struct NcFile {
    const char *path; /* for messages; borrowed */
    int id;
    bool is_open;
    bool is_output;
} NcFile;

/* Whether a file that starts with these bytes is NetCDF or HDF5. */
bool ncfile_recognise(const unsigned char *head, int64_t length);

/* Opens a file for reading. Refuses one that is truncated. */
Status ncfile_open(NcFile *file, const char *path);

/* Opens a temporary copy, which messages call by the `name` of its original. */
Status ncfile_open_as(NcFile *file, const char *path, const char *name);

void ncfile_free(NcFile *file);

/* Turns a NetCDF return code into a status. `action` completes "cannot ...". */
Status ncfile_check(const NcFile *file, int code, const char *action);

/* Adds a text attribute to `text`. Returns false if there is none. */
bool ncfile_text(int group, int variable, const char *name, Text *text);

/* Copies as much of a text attribute as fits, without trailing blanks. A missing one gives "". */
void ncfile_string(int group, int variable, const char *name, char *string, size_t capacity);

/* Reads up to `capacity` numbers of an attribute, also from text, and returns how many. */
int ncfile_numbers(int group, int variable, const char *name, double *numbers, int capacity);

/* Converts the first `rank` axes of a box to NetCDF's start and count, which have the slowest axis first. */
void ncfile_hyperslab(const Box *box, int rank, size_t *start, size_t *count);

/* The lengths of a variable's dimensions, fastest first. Returns false if it has another rank. */
bool ncfile_lengths(const NcFile *file, int variable, int rank, int64_t *lengths);
