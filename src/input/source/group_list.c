#include "input/source/group_list.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "base/core/number.h"

#include <limits.h>
#include <string.h>

enum { NAMES_TAG = 1 };

/* Runs of digits compare as numbers. */
static int compare_by_runs(const char *a, const char *b)
{
    while (*a && (*a == *b || (is_digit(*a) && is_digit(*b)))) {
        if (!is_digit(*a)) {
            a++;
            b++;
            continue;
        }
        a += strspn(a, "0");
        b += strspn(b, "0");
        const size_t digits = strspn(a, "0123456789");
        const size_t other_digits = strspn(b, "0123456789");
        if (digits != other_digits)
            return digits < other_digits ? -1 : 1;
        const int order = strncmp(a, b, digits);
        if (order != 0)
            return order;
        a += digits;
        b += digits;
    }
    return (unsigned char)*a - (unsigned char)*b;
}

/* Numbers come first, by their size. */
static int compare_names(const void *one, const void *other)
{
    const char *a = *(char *const *)one;
    const char *b = *(char *const *)other;
    double x = 0;
    double y = 0;
    const bool a_is_number = number_parse(a, &x);
    const bool b_is_number = number_parse(b, &y);
    if (a_is_number != b_is_number)
        return a_is_number ? -1 : 1;
    const int order = a_is_number ? (x > y) - (x < y) : compare_by_runs(a, b);
    return order != 0 ? order : strcmp(a, b);
}

/* One name after the other, each with its terminator. */
static Status pack(const Words *names, Text *packed)
{
    text_clear(packed);
    for (int i = 0; i < names->count; i++)
        text_add_bytes(packed, names->items[i], (int64_t)strlen(names->items[i]) + 1);
    if (packed->length > INT_MAX)
        return REFUSE("the names of the groups take over 2 GB; choose shorter ones for --group");
    return packed->status;
}

static Status unpack(const Text *packed, Labels *labels)
{
    double key = 0;
    for (int64_t at = 0; at < packed->length; at += (int64_t)strlen(packed->data + at) + 1)
        TRY(labels_add(labels, packed->data + at, &key));
    return DRAPE_OK;
}

/* One level of a binomial tree, so that no rank holds more than the distinct names and one message. */
static Status merge_level(const Comm *comm, int distance, Labels *labels)
{
    const bool sends = comm->rank % (2 * distance) == distance;
    const bool receives = comm->rank % (2 * distance) == 0 && comm->rank + distance < comm->size;
    const int to = sends ? comm->rank - distance : MPI_PROC_NULL;
    const int from = receives ? comm->rank + distance : MPI_PROC_NULL;
    SCOPED(text_free) Text own = {0};
    SCOPED(text_free) Text other = {0};
    TRY(comm_agree(comm, sends ? pack(&labels->names, &own) : DRAPE_OK));
    MPI_Sendrecv(&own.length, 1, MPI_INT64_T, to, NAMES_TAG, &other.length, 1, MPI_INT64_T, from, NAMES_TAG,
                 comm->mpi, MPI_STATUS_IGNORE);
    TRY(comm_agree(comm, RESERVE(other.data, other.capacity, other.length)));
    MPI_Sendrecv(own.data, (int)own.length, MPI_CHAR, to, NAMES_TAG, other.data, (int)other.length, MPI_CHAR,
                 from, NAMES_TAG, comm->mpi, MPI_STATUS_IGNORE);
    return comm_agree(comm, unpack(&other, labels));
}

static Status copy_names(const Words *names, Labels *labels)
{
    double key = 0;
    for (int i = 0; i < names->count; i++)
        TRY(labels_add(labels, names->items[i], &key));
    return DRAPE_OK;
}

/* Rank 0 gets the names of all ranks, in order. Their index is then out of date. */
static Status gather_sorted(const Comm *comm, const Labels *own, Labels *all)
{
    TRY(comm_agree(comm, copy_names(&own->names, all)));
    for (int distance = 1; distance < comm->size; distance *= 2)
        TRY(merge_level(comm, distance, all));
    if (comm->rank == 0 && all->names.count > 0)
        qsort(all->names.items, (size_t)all->names.count, sizeof *all->names.items, compare_names);
    return DRAPE_OK;
}

/* Programs write one whole number as 7 and as 7.0. */
static bool differ_only_in_point(const char *shorter, const char *longer)
{
    const size_t whole = strcspn(shorter, ".");
    const char *fraction = longer + whole;
    return strncmp(shorter, longer, whole) == 0 && *fraction == '.' &&
           fraction[1 + strspn(fraction + 1, "0")] == '\0';
}

/* A number is one label however it is written, but the lines 1.1 and 1.10 of a survey are two. */
static Status warn_of_joined_labels(const Source *source)
{
    SCOPED(labels_free) Labels spellings = {0};
    TRY(gather_sorted(source->comm, &source->grouping.spellings, &spellings));
    for (int i = 1; i < spellings.names.count; i++) {
        const char *pair[] = {spellings.names.items[i - 1], spellings.names.items[i]};
        double numbers[2];
        if (!number_parse(pair[0], &numbers[0]) || !number_parse(pair[1], &numbers[1]) ||
            numbers[0] != numbers[1] || differ_only_in_point(pair[0], pair[1]))
            continue;
        log_warning("the labels %s and %s are one number, and so one group; to keep such labels apart, start "
                    "each with a letter",
                    pair[0], pair[1]);
        break;
    }
    return DRAPE_OK;
}

Status group_list_create(const Source *source, GroupList *list)
{
    const Comm *comm = source->comm;
    SCOPED(labels_free) Labels labels = {0};
    SCOPED(text_free) Text packed = {0};
    *list = (GroupList){0};
    if (!source->is_advised)
        TRY(warn_of_joined_labels(source));
    TRY(gather_sorted(comm, &source->grouping.groups, &labels));
    TRY(comm_agree(comm, comm->rank == 0 ? pack(&labels.names, &packed) : DRAPE_OK));
    labels_free(&labels);
    TRY(comm_share_text(comm, &packed));
    TRY(comm_agree(comm, unpack(&packed, &labels)));
    *list = (GroupList){labels.names.count, labels.names, labels.index};
    labels = (Labels){0};
    return DRAPE_OK;
}

void group_list_free(GroupList *list)
{
    words_free(&list->names);
    free(list->index.slots);
    *list = (GroupList){0};
}
