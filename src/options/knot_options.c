#include "options/knot_options.h"

#include "base/core/memory.h"

typedef struct KnotParser {
    KnotSettings *knots;
    const Options *options;
    const Frame *frame;
} KnotParser;

static Status parse_degrees(const KnotParser *parser)
{
    SCOPED(words_free) Words words = {0};
    TRY(option_per_axis(parser->options, OPTION_DEGREE, frame_named_axes(parser->frame), &words));
    for (int a = 0; a < parser->frame->count; a++) {
        int64_t degree = 3;
        if (a < words.count)
            TRY(option_blame(parser->options, OPTION_DEGREE,
                             parse_integer(words.items[a], 0, MAX_DEGREE, &degree)));
        parser->knots->axes[a].degree = (int)degree;
    }
    return DRAPE_OK;
}

static Status parse_periodic(const KnotParser *parser, const char *list)
{
    SCOPED(words_free) Words names = {0};
    TRY(words_split(&names, list, ','));
    for (int i = 0; i < names.count; i++) {
        int a = 0;
        TRY(frame_find_axis(parser->frame, names.items[i], &a));
        parser->knots->axes[a].periodic = true;
    }
    return DRAPE_OK;
}

/* The ends of the breakpoints are the region, so any region that is given must agree with them. */
static Status parse_breaks(const KnotParser *parser, const char *text)
{
    int a = 0;
    int64_t count = 0;
    SCOPED_MEMORY double *breaks = NULL;
    TRY(frame_parse_positions(parser->frame, text, &a, &breaks, &count));
    AxisPlan *axis = &parser->knots->axes[a];
    if (axis->breaks)
        return REFUSE("names %s twice; give all its breakpoints in one list",
                      frame_axis_name(parser->frame, a));
    SCOPED(axis_free) Axis trial = {0};
    TRY(axis_create(&trial, breaks, count, axis->degree, axis->periodic));
    const double slack = interval_slack(&(Interval){trial.low, trial.high, 0});
    if (parser->frame->components > 0 && (trial.low != 0 || trial.high != 1))
        return REFUSE("the parameter of a curve runs from 0 to 1; start and end the list with those");
    if (isfinite(axis->low) && (fabs(axis->low - trial.low) > slack || fabs(axis->high - trial.high) > slack))
        return REFUSE("its ends differ from --region, which has %s from %.15g to %.15g; make them equal",
                      frame_axis_name(parser->frame, a), axis->low, axis->high);
    axis->low = trial.low;
    axis->high = trial.high;
    axis->break_count = count;
    axis->breaks = breaks;
    breaks = NULL;
    return DRAPE_OK;
}

static Status parse_rule(const char *word, KnotRule *rule)
{
    static const char *const names[] = {"uniform", "quantile", "residual", "optimal"};
    for (*rule = KNOTS_UNIFORM; *rule <= KNOTS_OPTIMAL; ++*rule)
        if (string_is_one_of(word, names[*rule]))
            return DRAPE_OK;
    return REFUSE("'%s' is not supported; choose from uniform|quantile|residual|optimal", word);
}

/* An axis that has its breakpoints keeps them. */
static Status parse_placement(const KnotParser *parser)
{
    SCOPED(words_free) Words words = {0};
    bool is_asked = false;
    TRY(option_per_axis(parser->options, OPTION_PLACEMENT, frame_named_axes(parser->frame), &words));
    for (int a = 0; a < words.count; a++) {
        KnotRule rule = KNOTS_UNIFORM;
        TRY(option_blame(parser->options, OPTION_PLACEMENT, parse_rule(words.items[a], &rule)));
        parser->knots->axes[a].rule = parser->knots->axes[a].breaks ? KNOTS_UNIFORM : rule;
        is_asked = is_asked || rule != KNOTS_UNIFORM;
    }
    if (is_asked && !axis_plans_have_rule(parser->knots->axes, KNOTS_QUANTILE))
        return option_blame(parser->options, OPTION_PLACEMENT,
                            REFUSE("has nothing to place beside --knots; give one of the two"));
    if (is_asked && option_given(parser->options, OPTION_SPACING)) {
        return option_blame(
            parser->options, OPTION_PLACEMENT,
            REFUSE("makes uneven cells, which have no --spacing; give their number with --cells"));
    }
    return DRAPE_OK;
}

static Status check_placement(const KnotParser *parser)
{
    const Options *options = parser->options;
    int criterion = CRITERION_BIC;
    for (int a = 0; a < parser->frame->count; a++) {
        const AxisPlan *axis = &parser->knots->axes[a];
        if (axis->rule >= KNOTS_RESIDUAL && axis->cells > MOST_FREE_CELLS) {
            return option_blame(
                options, OPTION_CELLS,
                REFUSE("knots are inserted one by one up to %d cells; give fewer, or --placement quantile",
                       MOST_FREE_CELLS));
        }
        if (axis->rule == KNOTS_OPTIMAL && axis->degree == 0) {
            return option_blame(options, OPTION_PLACEMENT,
                                REFUSE("cannot move the steps of degree 0 on %s; give residual for that axis",
                                       frame_axis_name(parser->frame, a)));
        }
    }
    TRY(option_choice(options, OPTION_CRITERION, &criterion));
    parser->knots->criterion = (Criterion)criterion;
    if (option_given(options, OPTION_CRITERION) && options->command != COMMAND_SELECT &&
        !axis_plans_have_rule(parser->knots->axes, KNOTS_RESIDUAL)) {
        return option_blame(
            options, OPTION_CRITERION,
            REFUSE("belongs to --cells auto; give that, with --placement optimal or residual"));
    }
    return DRAPE_OK;
}

static Status parse_even_knots(const KnotParser *parser)
{
    const Options *options = parser->options;
    SCOPED(words_free) Words cells = {0};
    SCOPED(words_free) Words spacings = {0};
    TRY(option_exclude(options, OPTION_CELLS, OPTION_SPACING));
    TRY(option_per_axis(options, OPTION_CELLS, frame_named_axes(parser->frame), &cells));
    TRY(option_per_axis(options, OPTION_SPACING, frame_named_axes(parser->frame), &spacings));
    for (int a = 0; a < frame_named_axes(parser->frame); a++) {
        AxisPlan *axis = &parser->knots->axes[a];
        if (cells.count > 0 && string_is_one_of(cells.items[a], "auto")) {
            if (axis->rule < KNOTS_RESIDUAL && axis->breaks == NULL) {
                return option_blame(options, OPTION_CELLS,
                                    REFUSE("auto counts the knots as they are inserted; add --placement "
                                           "optimal or residual, or leave --cells out"));
            }
        } else if (cells.count > 0) {
            TRY(option_blame(options, OPTION_CELLS,
                             parse_integer(cells.items[a], 1, MAX_SPANS, &axis->cells)));
        } else if (spacings.count > 0) {
            TRY(option_blame(options, OPTION_SPACING,
                             frame_parse_length(parser->frame, a, spacings.items[a], &axis->spacing)));
        }
    }
    return DRAPE_OK;
}

static void plan_curve(const KnotParser *parser)
{
    const int components = parser->frame->components;
    parser->knots->axes[0] = (AxisPlan){.high = 1,
                                        .degree = parser->knots->axes[0].degree,
                                        .periodic = option_switch(parser->options, OPTION_CLOSED)};
    parser->knots->axes[COMPONENT_AXIS] = (AxisPlan){.high = components, .cells = components};
}

static Status parse_region(const KnotParser *parser)
{
    const char *text = option_text(parser->options, OPTION_REGION);
    double low[MAX_AXES] = {-INFINITY, -INFINITY, -INFINITY, -INFINITY};
    double high[MAX_AXES] = {INFINITY, INFINITY, INFINITY, INFINITY};
    TRY(option_blame(parser->options, OPTION_REGION, frame_parse_region(parser->frame, text, low, high)));
    for (int a = 0; a < MAX_AXES; a++)
        parser->knots->axes[a] = (AxisPlan){.low = low[a], .high = high[a]};
    return DRAPE_OK;
}

static SettingLabel label_cells(const Options *options)
{
    static const Option rivals[] = {OPTION_SPACING, OPTION_CELLS, OPTION_KNOTS};
    for (int i = 0; i < COUNT_OF(rivals); i++)
        if (option_given(options, rivals[i]))
            return option_label(options, rivals[i]);
    return (SettingLabel){"with the default --cells"};
}

Status knot_options_parse(KnotSettings *knots, const Options *options, const Frame *frame)
{
    const KnotParser parser = {knots, options, frame};
    *knots = (KnotSettings){.cells_label = label_cells(options)};
    TRY(parse_region(&parser));
    TRY(parse_degrees(&parser));
    if (frame->components > 0)
        plan_curve(&parser);
    const Words *periodic = &options->values[OPTION_PERIODIC];
    for (int i = 0; i < periodic->count; i++)
        TRY(option_blame(options, OPTION_PERIODIC, parse_periodic(&parser, periodic->items[i])));
    const Words *lists = &options->values[OPTION_KNOTS];
    for (int i = 0; i < lists->count; i++)
        TRY(option_blame(options, OPTION_KNOTS, parse_breaks(&parser, lists->items[i])));
    TRY(parse_placement(&parser));
    TRY(parse_even_knots(&parser));
    return check_placement(&parser);
}
