#include "options/curve_options.h"

#include "base/core/number.h"

static Status check_options(const Options *options)
{
    const char *loss = option_text(options, OPTION_ROBUST);
    const char *errors = option_text(options, OPTION_ERRORS);
    if (option_switch(options, OPTION_CLOSED) && option_switch(options, OPTION_PIN_ENDS))
        return REFUSE("--closed and --pin-ends do not go together, for a closed curve has no ends");
    if (errors && string_is_one_of(errors, "sampled"))
        return option_blame(options, OPTION_ERRORS,
                            REFUSE("those of a curve are always exact; leave it out"));
    if (option_switch(options, OPTION_ORTHOGONAL) &&
        (option_given(options, OPTION_SNOOP) || (loss && string_is_one_of(loss, "l1"))))
        return REFUSE("--orthogonal and %s do not go together; give --robust tukey or huber",
                      option_given(options, OPTION_SNOOP) ? "--snoop" : "--robust l1");
    return DRAPE_OK;
}

static bool smooths(const Options *options)
{
    const char *text = option_text(options, OPTION_SMOOTH);
    double weight = 0;
    return text && !(number_parse(text, &weight) && weight == 0);
}

/* Without smoothing, generous even knots would follow the noise. */
Status curve_complete_options(const Options *given, Options *options)
{
    const char *cells = option_text(given, OPTION_CELLS);
    const bool has_knots = option_given(given, OPTION_SPACING) || option_given(given, OPTION_KNOTS) ||
                           option_given(given, OPTION_PLACEMENT);
    const bool counts_cells = cells ? string_is_one_of(cells, "auto") : !smooths(given);
    *options = (Options){.command = given->command};
    TRY(check_options(given));
    TRY(options_fill(options, given));
    if (!option_given(given, OPTION_SMOOTH))
        TRY(options_set(options, "smooth", "0"));
    return counts_cells && !has_knots ? options_set(options, "placement", "optimal") : DRAPE_OK;
}

CurveSettings curve_options_settings(const Options *options)
{
    const char *rule = option_text(options, OPTION_PARAMETER);
    CurveSettings settings = {.rule = PARAMETER_CHORD,
                              .is_closed = option_switch(options, OPTION_CLOSED),
                              .pins_ends = option_switch(options, OPTION_PIN_ENDS),
                              .is_orthogonal = option_switch(options, OPTION_ORTHOGONAL)};
    if (rule && string_is_one_of(rule, "uniform"))
        settings.rule = PARAMETER_UNIFORM;
    if (rule && string_is_one_of(rule, "centripetal"))
        settings.rule = PARAMETER_CENTRIPETAL;
    return settings;
}
