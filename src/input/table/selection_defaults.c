/* The columns of a table that no option names; declared in selection.h. */
#include "input/table/selection.h"

#include "base/core/log.h"
#include "base/core/memory.h"

#include <string.h>

enum { ANY_SHAPE = -1 };

typedef struct Candidates {
    int count;
    int columns[MAX_AXES + 1]; /* the first of them */
    int with_role[ROLE_VALUE + 1];
    int role_count[ROLE_VALUE + 1];
} Candidates;

static Candidates find_candidates(const Reader *reader, int shape, const bool *passed_over,
                                  const Selection *selection)
{
    Candidates candidates = {0};
    for (int c = 0; c < reader->column_count; c++) {
        const Column *column = &reader->columns[c];
        if (column->kind == COLUMN_EMPTY || selection_takes(selection, c) ||
            (passed_over && passed_over[c]) || (shape != ANY_SHAPE && column->shape != shape))
            continue;
        if (candidates.count < COUNT_OF(candidates.columns))
            candidates.columns[candidates.count] = c;
        candidates.count++;
        candidates.with_role[column_role(column)] = c;
        candidates.role_count[column_role(column)]++;
    }
    return candidates;
}

/* The names must give each coordinate once, and either leave one column over or name the value
 * among several. */
static bool choose_by_names(const Candidates *candidates, Selection *selection)
{
    Selection named = *selection;
    const int *counts = candidates->role_count;
    for (Role role = ROLE_X; role <= ROLE_TIME; role++) {
        if (counts[role] > 1)
            return false;
        if (counts[role] == 1)
            named.coordinates[named.axes++] = candidates->with_role[role];
    }
    const int left_over = counts[ROLE_NONE] + counts[ROLE_VALUE];
    const bool has_plane = counts[ROLE_X] == 1 && counts[ROLE_Y] == 1;
    if (named.value == NO_COLUMN && (left_over == 1 || (has_plane && counts[ROLE_VALUE] == 1)))
        named.value = candidates->with_role[counts[ROLE_VALUE] == 1 ? ROLE_VALUE : ROLE_NONE];
    else if (named.value == NO_COLUMN || (left_over > 0 && !has_plane))
        return false;
    if (named.axes > 0)
        *selection = named;
    return named.axes > 0;
}

static bool choose_by_order(const Reader *reader, const Candidates *candidates, Selection *selection)
{
    const int axes = candidates->count - (selection->value == NO_COLUMN);
    if (axes < 1 || axes > 2)
        return false;
    /* Dates can only be the last coordinate. */
    for (int i = 0; i < candidates->count; i++)
        if (i != axes - 1 && reader->columns[candidates->columns[i]].kind == COLUMN_DATES)
            return false;
    selection->axes = axes;
    memcpy(selection->coordinates, candidates->columns, (size_t)axes * sizeof(int));
    if (selection->value == NO_COLUMN)
        selection->value = candidates->columns[axes];
    return true;
}

static Status choose_value(const Reader *reader, const Candidates *candidates, Selection *selection)
{
    if (candidates->count == 1)
        selection->value = candidates->columns[0];
    else if (candidates->role_count[ROLE_VALUE] == 1)
        selection->value = candidates->with_role[ROLE_VALUE];
    else
        return columns_refuse(reader, "cannot tell which column is the value", "--value");
    return DRAPE_OK;
}

static Status choose_first_columns(const Reader *reader, const Candidates *candidates, Selection *selection)
{
    const Frame *model = selection->model;
    selection->axes = (int)min64(candidates->count, model->count);
    memcpy(selection->coordinates, candidates->columns, (size_t)selection->axes * sizeof(int));
    for (int a = 0; a < selection->axes; a++) {
        const int by_name = column_lookup(reader, model->axes[a].name);
        if (by_name != NO_COLUMN && by_name != selection->coordinates[a]) {
            log_warning("%s: its first columns are taken as the coordinates, although '%s' is column %d; "
                        "--coords chooses others",
                        reader->path, model->axes[a].name, by_name + 1);
            break;
        }
    }
    return DRAPE_OK;
}

static Status choose_defaults(const Reader *reader, int shape, const bool *passed_over, Selection *selection)
{
    const Candidates candidates = find_candidates(reader, shape, passed_over, selection);
    if (selection->model)
        return choose_first_columns(reader, &candidates, selection);
    if (selection->axes > 0)
        return choose_value(reader, &candidates, selection);
    if (choose_by_names(&candidates, selection) || choose_by_order(reader, &candidates, selection))
        return DRAPE_OK;
    return columns_refuse(reader, "cannot tell which columns to fit", "--coords and --value");
}

Status selection_defaults_among(const Reader *reader, int shape, Selection *selection)
{
    return choose_defaults(reader, shape, NULL, selection);
}

Status selection_table_defaults(const Reader *reader, Selection *selection)
{
    return choose_defaults(reader, ANY_SHAPE, NULL, selection);
}

Status selection_defaults_except(const Reader *reader, const bool *passed_over, Selection *selection)
{
    return choose_defaults(reader, ANY_SHAPE, passed_over, selection);
}

/* pandas and R number the rows in a first column without a name. */
static bool starts_with_row_numbers(const Reader *reader)
{
    const Column *columns = reader->columns;
    return reader->column_count > 2 && columns[0].kind == COLUMN_NUMBERS &&
           string_is_one_of(columns[0].label, "|unnamed: 0") && columns[1].label[0] != '\0' &&
           columns[2].label[0] != '\0';
}

Status selection_text_defaults(const Reader *reader, const bool *is_note, Selection *selection)
{
    SCOPED_MEMORY bool *passed_over = NULL;
    TRY(ALLOCATE(passed_over, reader->column_count));
    for (int c = 0; c < reader->column_count; c++)
        passed_over[c] = is_note[c] && column_role(&reader->columns[c]) == ROLE_NONE;
    passed_over[0] = passed_over[0] || starts_with_row_numbers(reader);
    return selection_defaults_except(reader, passed_over, selection);
}
