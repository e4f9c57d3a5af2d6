#include "options/select_options.h"

#include "options/fit_options.h"

#include <stdio.h>
#include <string.h>

static Status split_tried(const Options *options, Option typed, Option fixed, Tried *list)
{
    *list = (Tried){.typed = typed, .fixed = fixed};
    TRY(option_exclude(options, typed, fixed));
    if (!option_given(options, typed))
        return DRAPE_OK;
    TRY(words_split(&list->entries, option_text(options, typed), ','));
    for (int k = 0; k < list->entries.count; k++) {
        if (list->entries.items[k][0] == '\0')
            return option_blame(options, typed,
                                REFUSE("has an empty entry; give one between each two commas"));
    }
    return DRAPE_OK;
}

static int entry_count(const Tried *list)
{
    return (int)max64(list->entries.count, 1);
}

Status select_options_create(SelectOptions *lists, const Options *options)
{
    const bool tries_spacings = option_given(options, OPTION_TRY_SPACING);
    const Option typed = tries_spacings ? OPTION_TRY_SPACING : OPTION_TRY_CELLS;
    int criterion = CRITERION_BIC;
    TRY(option_choice(options, OPTION_CRITERION, &criterion));
    *lists = (SelectOptions){.options = options, .criterion = (Criterion)criterion};
    TRY(option_exclude(options, OPTION_TRY_CELLS, OPTION_TRY_SPACING));
    TRY(option_exclude(options, typed, tries_spacings ? OPTION_CELLS : OPTION_SPACING));
    TRY(split_tried(options, typed, tries_spacings ? OPTION_SPACING : OPTION_CELLS, &lists->knots));
    TRY(split_tried(options, OPTION_TRY_DEGREE, OPTION_DEGREE, &lists->degrees));
    if (lists->knots.entries.count + lists->degrees.entries.count == 0)
        return REFUSE("there is nothing to compare; give --try-cells, --try-spacing or --try-degree");
    return DRAPE_OK;
}

/* Errors then name the entry as the user typed it. */
static Status set_entry(const Tried *list, int place, Options *options)
{
    if (list->entries.count == 0)
        return DRAPE_OK;
    const char *entry = list->entries.items[place];
    TRY(options_set(options, OPTION_SPECS[list->fixed].name, entry));
    for (char *c = options->values[list->fixed].items[0]; *c != '\0'; c++)
        if (*c == 'x' || *c == 'X')
            *c = ',';
    OptionAlias *alias = &options->aliases[options->alias_count++];
    alias->option = list->fixed;
    snprintf(alias->label.text, sizeof alias->label.text, "--%s %.80s", OPTION_SPECS[list->typed].name,
             entry);
    return DRAPE_OK;
}

/* The degree changes fastest. */
static Status options_of_candidate(const SelectOptions *lists, int which, Options *options)
{
    const int degrees = entry_count(&lists->degrees);
    *options = (Options){.command = COMMAND_SELECT};
    TRY(set_entry(&lists->knots, which / degrees, options));
    TRY(set_entry(&lists->degrees, which % degrees, options));
    return options_fill(options, lists->options);
}

/* The request outlives the candidate's own options, so its paths are taken from the user's. */
static Status parse_candidate(const SelectOptions *lists, int which, const Source *source,
                              FitRequest *request)
{
    SCOPED(options_free) Options options = {0};
    SCOPED(knot_plan_free) KnotPlan plan = {0};
    TRY(options_of_candidate(lists, which, &options));
    TRY(fit_options_parse(request, &options, source, NULL));
    request->settings.pseudo = option_text(lists->options, OPTION_PSEUDO);
    request->settings.covariance = option_text(lists->options, OPTION_COVARIANCE);
    TRY(knot_plan_create(&plan, &request->knots, &source->frame));
    if (lists->knots.entries.count == 0 || !knot_plan_is_listed(&plan))
        return DRAPE_OK;
    return option_blame(&options, lists->knots.typed,
                        REFUSE("has no axis to try, for --knots gives them all; leave one of the two out"));
}

Status select_options_parse(const SelectOptions *lists, const Source *source, ModelSelection *selection)
{
    const int count = entry_count(&lists->knots) * entry_count(&lists->degrees);
    TRY(comm_agree(source->comm, model_selection_create(selection, count, lists->criterion)));
    for (int k = 0; k < count; k++)
        TRY(parse_candidate(lists, k, source, &selection->requests[k]));
    return DRAPE_OK;
}

Status select_options_of_best(const SelectOptions *lists, const ModelSelection *selection, Options *options)
{
    TRY(options_of_candidate(lists, selection->best, options));
    options->command = COMMAND_FIT;
    words_free(&options->values[OPTION_OUTPUT]);
    if (!axis_plans_have_rule(selection->requests[selection->best].knots.axes, KNOTS_RESIDUAL))
        words_free(&options->values[OPTION_CRITERION]);
    if (option_given(options, OPTION_MODEL))
        TRY(options_set(options, "output", option_text(options, OPTION_MODEL)));
    for (Option option = 0; option < OPTION_COUNT; option++)
        if (!command_takes(COMMAND_FIT, option))
            words_free(&options->values[option]);
    return DRAPE_OK;
}

void select_options_free(SelectOptions *lists)
{
    words_free(&lists->knots.entries);
    words_free(&lists->degrees.entries);
}
