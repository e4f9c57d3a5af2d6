#include "input/table/selection.h"

#include "base/core/memory.h"

#include <string.h>

static Status find_coordinates(const Reader *reader, Selection *selection)
{
    const ColumnNames *list = &reader->settings->coordinates;
    assert(list->count <= MAX_AXES);
    for (int a = 0; a < list->count; a++) {
        TRY(column_find(reader, "--coords", list->names[a], &selection->coordinates[a]));
        for (int b = 0; b < a; b++) {
            if (selection->coordinates[a] == selection->coordinates[b])
                return setting_blame(&reader->settings->coordinates_label,
                                     REFUSE("names one column twice; give each axis its own"));
        }
    }
    selection->axes = list->count;
    return DRAPE_OK;
}

static Status find_groups(const Reader *reader, Selection *selection)
{
    const ColumnNames *list = &reader->settings->groups;
    for (int g = 0; g < list->count; g++) {
        const bool is_beam = reader->has_tracks && strcmp(list->names[g], "beam") == 0;
        if (is_beam)
            continue;
        TRY(column_find(reader, "--group", list->names[g], &selection->groups[selection->group_count]));
        selection->group_count++;
    }
    return DRAPE_OK;
}

static Status add_extra(const Reader *reader, const char *flag, const char *name, Selection *selection)
{
    assert(selection->extra_count < COUNT_OF(selection->extras));
    TRY(column_find(reader, flag, name, &selection->extras[selection->extra_count]));
    selection->extra_count++;
    return DRAPE_OK;
}

/* A curve's default columns are those of a fit, whose value is one more coordinate. */
static Status choose_for_curve(const Reader *reader, Selection *selection)
{
    const char *parameter = reader->settings->parameter;
    if (parameter)
        TRY(error_locate(add_extra(reader, "--parameter", parameter, selection),
                         "--parameter takes uniform, chord, centripetal or a column"));
    if (selection->axes == 0) {
        if (reader->format->choose_defaults(reader, selection) != DRAPE_OK ||
            selection->axes >= MAX_COMPONENTS)
            return columns_refuse(reader, "cannot tell which columns make the curve", "--coords");
        selection->coordinates[selection->axes++] = selection->value;
    }
    if (selection->axes < 2 || selection->axes > MAX_COMPONENTS)
        return setting_blame(&reader->settings->coordinates_label, REFUSE("a curve has 2 or 3 coordinates"));
    selection->value = selection->coordinates[selection->axes - 1];
    return DRAPE_OK;
}

Status selection_make(const Reader *reader, const Frame *model, Selection *selection)
{
    const ReaderSettings *settings = reader->settings;
    assert(settings->sigma == NULL || settings->weight == NULL);
    *selection = (Selection){.value = NO_COLUMN, .sigma_or_weight = NO_COLUMN, .model = model};
    TRY(find_coordinates(reader, selection));
    TRY(column_find(reader, "--value", settings->value, &selection->value));
    TRY(column_find(reader, "--sigma", settings->sigma, &selection->sigma_or_weight));
    TRY(column_find(reader, "--weight", settings->weight, &selection->sigma_or_weight));
    TRY(find_groups(reader, selection));
    for (int k = 0; k < settings->coordinate_sigmas.count; k++)
        TRY(add_extra(reader, "--coord-sigma", settings->coordinate_sigmas.names[k], selection));
    for (int k = 0; k < settings->covariates.count; k++)
        TRY(add_extra(reader, "--covariate", settings->covariates.names[k], selection));
    for (int k = reader->table ? reader->table->extras : 0; k > 0; k--)
        selection->extras[selection->extra_count++] = reader->column_count - k;
    if (settings->is_curve)
        return choose_for_curve(reader, selection);
    if (selection->axes == 0 || (selection->value == NO_COLUMN && model == NULL))
        TRY(reader->format->choose_defaults(reader, selection));
    if (model && selection->axes != model->count)
        return REFUSE("%s: gives %d coordinates, and the model has %d; name them with --coords", reader->path,
                      selection->axes, model->count);
    return DRAPE_OK;
}

bool selection_takes(const Selection *selection, int column)
{
    for (int a = 0; a < selection->axes; a++)
        if (selection->coordinates[a] == column)
            return true;
    for (int g = 0; g < selection->group_count; g++)
        if (selection->groups[g] == column)
            return true;
    for (int k = 0; k < selection->extra_count; k++)
        if (selection->extras[k] == column)
            return true;
    return column == selection->value || column == selection->sigma_or_weight;
}
