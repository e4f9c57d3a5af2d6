/* The files that a command's inputs stand for: patterns and @lists expanded, and streams saved. */
#pragma once

#include "base/mpi/comm.h"
#include "input/table/reader.h"

enum { MAX_INPUTS = 1000000 };

typedef struct InputList {
    Words paths;
    int *descriptors; /* of the copies of streams; NO_DESCRIPTOR for a file */
} InputList;

/* Adds the paths, in order; those of one pattern are sorted by their bytes. Not collective. */
Status input_names_expand(char *const *names, int count, Words *paths);

/* Rank 0 looks at the folders and reads the streams. Collective. */
Status input_list_open(InputList *list, const Comm *comm, char *const *names, int count);

/* Drops all inputs but those from `first` up to `end`. */
void input_list_keep(InputList *list, int first, int end);

Input input_list_get(const InputList *list, int index);

void input_list_free(InputList *list);
