#include "input/table/selection.h"

#include "base/core/memory.h"

#include <string.h>

static Status find_coordinates(const Reader *reader, Selection *selection)
{
    const char *list = option_text(reader->options, OPTION_COORDS);
    if (list == NULL)
        return DRAPE_OK;
    SCOPED(words_free) Words names = {0};
    TRY(words_split(&names, list, ','));
    if (names.count > MAX_AXES)
        return REFUSE("--coords %s: a model has at most %d axes", list, MAX_AXES);
    for (int a = 0; a < names.count; a++) {
        TRY(column_find(reader, OPTION_COORDS, names.items[a], &selection->coordinates[a]));
        for (int b = 0; b < a; b++)
            if (selection->coordinates[a] == selection->coordinates[b])
                return REFUSE("--coords %s: names one column twice; give each axis its own", list);
    }
    selection->axes = names.count;
    return DRAPE_OK;
}

static Status find_groups(const Reader *reader, Selection *selection)
{
    const char *list = option_text(reader->options, OPTION_GROUP);
    if (list == NULL)
        return DRAPE_OK;
    SCOPED(words_free) Words names = {0};
    TRY(words_split(&names, list, ','));
    if (names.count > MAX_GROUP_COLUMNS)
        return REFUSE("--group %s: takes at most %d columns", list, MAX_GROUP_COLUMNS);
    for (int g = 0; g < names.count; g++) {
        const char *name = names.items[g];
        const bool is_beam = reader->has_tracks && strcmp(name, "beam") == 0;
        if (strcmp(name, "file") != 0 && !is_beam)
            TRY(column_find(reader, OPTION_GROUP, name, &selection->groups[selection->group_count++]));
    }
    return DRAPE_OK;
}

/* An axis whose column is 0 is exact. */
static Status find_coordinate_sigmas(const Reader *reader, Selection *selection)
{
    const char *list = option_text(reader->options, OPTION_COORD_SIGMA);
    SCOPED(words_free) Words names = {0};
    if (list)
        TRY(words_split(&names, list, ','));
    for (int a = 0; a < names.count && a < MAX_AXES; a++) {
        if (strcmp(names.items[a], "0") != 0)
            TRY(column_find(reader, OPTION_COORD_SIGMA, names.items[a],
                            &selection->extras[selection->extra_count++]));
    }
    return DRAPE_OK;
}

/* A curve's default columns are those of a fit, whose value is one more coordinate. */
static Status choose_for_curve(const Reader *reader, Selection *selection)
{
    const char *parameter = option_text(reader->options, OPTION_PARAMETER);
    if (parameter && !string_is_one_of(parameter, "uniform|chord|centripetal") &&
        column_find(reader, OPTION_PARAMETER, parameter, &selection->extras[selection->extra_count++]) !=
            DRAPE_OK)
        return error_locate(DRAPE_BAD_INPUT, "--parameter takes uniform, chord, centripetal or a column");
    if (selection->axes == 0) {
        if (reader->format->choose_defaults(reader, selection) != DRAPE_OK ||
            selection->axes >= MAX_COMPONENTS)
            return columns_refuse(reader, "cannot tell which columns make the curve", "--coords");
        selection->coordinates[selection->axes++] = selection->value;
    }
    if (selection->axes < 2 || selection->axes > MAX_COMPONENTS)
        return option_blame(reader->options, OPTION_COORDS, REFUSE("a curve has 2 or 3 coordinates"));
    selection->value = selection->coordinates[selection->axes - 1];
    return DRAPE_OK;
}

Status selection_make(const Reader *reader, const Frame *model, Selection *selection)
{
    const Options *options = reader->options;
    const Option spread = option_given(options, OPTION_WEIGHT) ? OPTION_WEIGHT : OPTION_SIGMA;
    *selection = (Selection){.value = NO_COLUMN, .spread = NO_COLUMN, .model = model};
    TRY(find_coordinates(reader, selection));
    TRY(column_find(reader, OPTION_VALUE, option_text(options, OPTION_VALUE), &selection->value));
    TRY(column_find(reader, spread, option_text(options, spread), &selection->spread));
    TRY(find_groups(reader, selection));
    TRY(find_coordinate_sigmas(reader, selection));
    for (int k = reader->table ? reader->table->extras : 0; k > 0; k--)
        selection->extras[selection->extra_count++] = reader->column_count - k;
    if (options->command == COMMAND_CURVE)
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
    return column == selection->value || column == selection->spread;
}
