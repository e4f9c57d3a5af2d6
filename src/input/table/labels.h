/* Labels, such as the names of tracks, and the keys that stand for them among numbers. Not collective.
 *
 * A key is a hash of the label, so the ranks agree on it without a word. It is a whole number below 2^53,
 * which a double holds exactly. */
#pragma once

#include "base/core/number.h"
#include "base/core/text.h"

enum { MAX_LABELS = 1000000, LONGEST_LABEL = 4096, NO_LABEL = -1 };

typedef struct LabelSlot {
    double key;
    int64_t number; /* the label's index + 1; 0 in a free slot */
} LabelSlot;

/* Finds a label's index by its key. */
typedef struct LabelIndex {
    LabelSlot *slots;
    int64_t size; /* a power of two, or 0 */
} LabelIndex;

/* A set of labels, in the order in which they came. */
typedef struct Labels {
    Words names;
    LabelIndex index;
} Labels;

/* A number in its shortest form, in `shortest`; any other label as it is. Long serial numbers keep their
 * digits, or a double would round several to one. */
const char *label_shortened(const char *label, char shortest[NUMBER_CAPACITY]);

double label_key(const char *label);

int64_t label_index_find(const LabelIndex *index, double key);

/* Adds a label unless the set has it, and gives its key. */
Status labels_add(Labels *labels, const char *label, double *key);

/* Replaces each number by the key of its shortest form. NaN stays. */
Status labels_add_numbers(Labels *labels, double *numbers, int64_t count);

/* The key must be in the set. */
const char *labels_name(const Labels *labels, double key);

void labels_free(Labels *labels);
