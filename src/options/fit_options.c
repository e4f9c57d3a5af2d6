#include "options/fit_options.h"

#include "base/core/log.h"
#include "base/core/number.h"
#include "base/mpi/machine.h"
#include "options/knot_options.h"
#include "options/term_options.h"
#include "options/tls_options.h"

#include <string.h>

static const double DEFAULT_TOLERANCE = 1e-8;
static const double DEFAULT_ALPHA = 0.01;
enum { LEAST_SAMPLES = 8, MOST_SAMPLES = 100000 };

/* `words` are the rules that this weight allows. */
static Status parse_weight(const char *word, const char *words, Choices *choices, bool *is_chosen,
                           double *weight)
{
    *is_chosen = string_is_one_of(word, words);
    if (!*is_chosen) {
        return number_parse(word, weight) && *weight >= 0
                   ? DRAPE_OK
                   : REFUSE("'%s' is no weight; give a number of 0 or more, or %s", word, words);
    }
    const Rule rule = string_is_one_of(word, "auto")  ? RULE_REML
                      : string_is_one_of(word, "gcv") ? RULE_GCV
                                                      : RULE_LCURVE;
    if (choices->rule != RULE_GIVEN && (choices->rule != rule || is_chosen == &choices->kappa))
        return REFUSE("another weight is already chosen by %s; give one of the two a number",
                      rule_name(choices->rule));
    choices->rule = rule;
    *weight = 1;
    return DRAPE_OK;
}

static Status parse_penalty_weight(const char *word, PenaltyKind kind, FitSettings *settings)
{
    Choices *choices = &settings->choices;
    return parse_weight(word, "auto|gcv", choices, &choices->penalties[kind],
                        &settings->penalty.weights[kind]);
}

static bool frame_has_penalty(const Frame *frame, PenaltyKind kind)
{
    return penalty_applies(kind, frame_spatial_axes(frame), frame->timed);
}

static Status parse_term_weight(const char *name, const char *word, FitSettings *settings)
{
    const TermSettings *terms = &settings->terms;
    for (int k = 0; k < terms->named_count; k++) {
        if (strcmp(name, terms->named[k].name) != 0)
            continue;
        if (terms->named[k].spacing == 0)
            return REFUSE("%s is one number, and has no smoothing; give --covariate a spacing", name);
        return parse_weight(word, "auto", &settings->choices, &settings->choices.named[k],
                            &settings->named_weights[k]);
    }
    return REFUSE("there is no term '%s'; choose from space, tension, time and rate%s", name,
                  terms->named_count > 0 ? ", or name the season or a covariate" : "");
}

static Status parse_penalty(const char *text, const Frame *frame, bool *named, FitSettings *settings)
{
    SCOPED(words_free) Words sides = {0};
    TRY(words_split(&sides, text, '='));
    if (sides.count != 2)
        return REFUSE("give one weight, or name the terms, as in space=10,time=0.5");
    PenaltyKind kind = 0;
    while (kind < PENALTY_COUNT && !string_is_one_of(sides.items[0], PENALTY_NAMES[kind]))
        kind++;
    if (kind == PENALTY_COUNT)
        return parse_term_weight(sides.items[0], sides.items[1], settings);
    if (named[kind])
        return REFUSE("names %s twice; give it once", PENALTY_NAMES[kind]);
    named[kind] = true;
    TRY(parse_penalty_weight(sides.items[1], kind, settings));
    if (settings->penalty.weights[kind] == 0 || frame_has_penalty(frame, kind))
        return DRAPE_OK;
    if (frame->timed)
        return REFUSE("%s needs a spatial axis, and the only axis is time; use the term time",
                      PENALTY_NAMES[kind]);
    return REFUSE("%s needs a time axis, and the last coordinate is not known as one; give --time-units",
                  PENALTY_NAMES[kind]);
}

static Status parse_smoothing(const char *text, const Frame *frame, FitSettings *settings)
{
    if (strpbrk(text, "=,") == NULL) {
        const bool takes_all_penalties = string_is_one_of(text, "auto|gcv");
        for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++) {
            if (frame_has_penalty(frame, kind) &&
                (takes_all_penalties || kind == PENALTY_SPACE || kind == PENALTY_TIME))
                TRY(parse_penalty_weight(text, kind, settings));
        }
        return DRAPE_OK;
    }
    SCOPED(words_free) Words penalties = {0};
    bool named[PENALTY_COUNT] = {false};
    TRY(words_split(&penalties, text, ','));
    for (int i = 0; i < penalties.count; i++)
        TRY(parse_penalty(penalties.items[i], frame, named, settings));
    return DRAPE_OK;
}

static Status parse_regularisation(FitSettings *settings, const Options *options, const Frame *frame)
{
    const char *smooth = option_text(options, OPTION_SMOOTH);
    const char *kappa = option_text(options, OPTION_TIKHONOV);
    const char *prior = option_text(options, OPTION_PRIOR);
    Choices *choices = &settings->choices;
    settings->pseudo = option_text(options, OPTION_PSEUDO);
    if (smooth || (kappa == NULL && settings->pseudo == NULL))
        TRY(option_blame(options, OPTION_SMOOTH, parse_smoothing(smooth ? smooth : "auto", frame, settings)));
    if (kappa) {
        TRY(option_blame(
            options, OPTION_TIKHONOV,
            parse_weight(kappa, "lcurve|gcv", choices, &choices->kappa, &settings->penalty.kappa)));
    }
    if (prior && kappa == NULL)
        return option_blame(options, OPTION_PRIOR, REFUSE("is the prior of --tikhonov; give that too"));
    if (prior && !string_is_one_of(prior, "mean") && !number_parse(prior, &settings->prior))
        return option_blame(options, OPTION_PRIOR, REFUSE("give mean or a number"));
    TRY(option_require_with(options, OPTION_PSEUDO_NOISE, OPTION_PSEUDO));
    settings->widest = settings->penalty;
    for (PenaltyKind kind = 0;
         kind < PENALTY_RATE && settings->pseudo && string_is_one_of(settings->pseudo, "auto"); kind++)
        settings->widest.weights[kind] = frame_has_penalty(frame, kind);
    return option_positive(options, OPTION_PSEUDO_NOISE, &settings->pseudo_noise);
}

static Status parse_level(const Options *options, Option option, double *level)
{
    const char *text = option_text(options, option);
    if (text && !(number_parse(text, level) && *level >= 1e-300 && *level <= 0.5))
        return option_blame(options, option,
                            REFUSE("give the probability of a false alarm, above 0 and up to 0.5"));
    return DRAPE_OK;
}

static Status parse_groups(FitSettings *settings, const Options *options, bool is_grouped)
{
    const char *bias = option_text(options, OPTION_BIAS);
    settings->estimates_variances = option_switch(options, OPTION_VCE);
    settings->choices.bias = bias && string_is_one_of(bias, "auto");
    settings->bias = settings->choices.bias;
    if (bias && !settings->choices.bias &&
        !(number_parse(bias, &settings->bias) && settings->bias > 1e-40 && settings->bias < 1e40))
        return option_blame(options, OPTION_BIAS, REFUSE("give a standard deviation above 0, or auto"));
    if (!is_grouped && (bias || settings->estimates_variances))
        return REFUSE("--%s needs groups; name their column with --group, or give --group file",
                      bias ? "bias" : "vce");
    return DRAPE_OK;
}

static Status parse_tests(FitSettings *settings, const Options *options)
{
    enum { KNOWN, ESTIMATED };
    const bool has_noise = option_given(options, OPTION_SIGMA) || option_given(options, OPTION_NOISE) ||
                           option_given(options, OPTION_COVARIANCE);
    int variance = has_noise ? KNOWN : ESTIMATED;
    int loss = -1;
    TRY(option_choice(options, OPTION_VARIANCE, &variance));
    TRY(option_choice(options, OPTION_ROBUST, &loss));
    settings->variance_is_known = variance == KNOWN;
    settings->variance_is_given = option_given(options, OPTION_VARIANCE);
    settings->covariance = option_text(options, OPTION_COVARIANCE);
    settings->loss = (Loss)(LOSS_HUBER + loss);
    TRY(option_exclude(options, OPTION_COVARIANCE, OPTION_SIGMA));
    TRY(option_exclude(options, OPTION_COVARIANCE, OPTION_NOISE));
    TRY(option_exclude(options, OPTION_COVARIANCE, OPTION_WEIGHT));
    TRY(parse_level(options, OPTION_SNOOP, &settings->snoop_alpha));
    return parse_level(options, OPTION_ALPHA, &settings->alpha);
}

static Status parse_errors(FitSettings *settings, const Options *options)
{
    int errors = ERRORS_AUTO;
    TRY(option_choice(options, OPTION_ERRORS, &errors));
    TRY(option_integer(options, OPTION_SAMPLES, LEAST_SAMPLES, MOST_SAMPLES, &settings->samples));
    const bool is_correlated = option_given(options, OPTION_COVARIANCE);
    if (settings->samples > 0 && errors != ERRORS_AUTO && errors != ERRORS_SAMPLED)
        return option_blame(options, OPTION_SAMPLES,
                            REFUSE("belongs to --errors sampled; give that instead"));
    errors = settings->samples > 0 ? ERRORS_SAMPLED : errors;
    if (is_correlated && errors == ERRORS_SAMPLED)
        return REFUSE("--covariance and sampled errors do not go together; its errors are always exact");
    settings->stores_errors = errors != ERRORS_NONE;
    const bool tests_need_errors = settings->snoop_alpha > 0 || option_given(options, OPTION_RESIDUALS) ||
                                   options->command == COMMAND_SELECT ||
                                   option_switch(options, OPTION_PIN_ENDS);
    errors = errors == ERRORS_NONE && tests_need_errors ? ERRORS_AUTO : errors;
    settings->errors = is_correlated && errors == ERRORS_AUTO ? ERRORS_EXACT : (ErrorMethod)errors;
    return DRAPE_OK;
}

static Status select_kernels(const Options *options)
{
    int choice = 0;
    TRY(option_choice(options, OPTION_KERNEL, &choice));
    return option_blame(options, OPTION_KERNEL,
                        kernels_select(choice == 0 ? "auto" : option_text(options, OPTION_KERNEL)));
}

static Status parse_settings(FitSettings *settings, const PartSet *parts, const Source *source,
                             const Options *options)
{
    const Comm *comm = source->comm;
    *settings = (FitSettings){.prior = NAN,
                              .alpha = DEFAULT_ALPHA,
                              .tolerance = DEFAULT_TOLERANCE,
                              .memory = machine_memory_per_rank(comm),
                              .memory_is_given = option_given(options, OPTION_MEMORY)};
    int method = METHOD_AUTO;
    TRY(option_choice(options, OPTION_SOLVER, &method));
    settings->method = (Method)method;
    TRY(option_positive(options, OPTION_TOLERANCE, &settings->tolerance));
    if (settings->tolerance >= 1)
        return option_blame(options, OPTION_TOLERANCE, REFUSE("give a number below 1, such as 1e-8"));
    TRY(option_bytes(options, OPTION_MEMORY, &settings->memory));
    TRY(term_options_parse(settings, options, source, parts ? &parts->all.terms : NULL));
    TRY(parse_regularisation(settings, options, &source->frame));
    TRY(term_options_check(settings, options));
    TRY(parse_groups(settings, options, source_is_grouped(source)));
    if (settings->estimates_variances && settings->pseudo && settings->pseudo_noise == 0)
        return REFUSE("--vce rescales the weights of the points, so --pseudo has no default noise; give "
                      "--pseudo-noise");
    TRY(parse_tests(settings, options));
    TRY(parse_errors(settings, options));
    return comm_agree(comm, select_kernels(options));
}

static Status check_placement(const FitRequest *request, const Options *options)
{
    const AxisPlan *axes = request->knots.axes;
    if (axis_plans_have_rule(axes, KNOTS_RESIDUAL) && request->settings.covariance) {
        return option_blame(options, OPTION_PLACEMENT,
                            REFUSE("cannot follow the correlated residuals of --covariance; place the knots "
                                   "in a fit without it, and give them with --knots"));
    }
    if (axis_plans_have_rule(axes, KNOTS_QUANTILE) && request->knots.criterion == CRITERION_OMT &&
        !request->settings.variance_is_known)
        return REFUSE("--criterion omt needs a known variance; give --noise or --sigma");
    return DRAPE_OK;
}

Status fit_options_parse(FitRequest *request, const Options *options, const Source *source, PartSet *parts)
{
    *request = (FitRequest){
        .purpose = option_switch(options, OPTION_DRY_RUN) ? PURPOSE_FORECAST : PURPOSE_MODEL, .parts = parts};
    TRY(knot_options_parse(&request->knots, options, &source->frame));
    TRY(parse_settings(&request->settings, request->parts, source, options));
    TRY(tls_options_parse(&request->tls, options, source));
    TRY(check_placement(request, options));
    options_describe(options, &request->command_line);
    return comm_agree(source->comm, request->command_line.status);
}

/* A search for knots tests its steps at --alpha too. */
void fit_options_warn_of_idle(const Options *options, const Fit *fit)
{
    const Option even = option_given(options, OPTION_CELLS) ? OPTION_CELLS : OPTION_SPACING;
    if (option_given(options, OPTION_ALPHA) && !settings_test_model(&fit->settings) &&
        !knot_plan_follows_residuals(&fit->knots))
        log_warning("--alpha is the level of the model test, and there is none; it needs --noise or --sigma, "
                    "without --vce");
    if (option_given(options, even) && knot_plan_is_listed(&fit->knots))
        log_warning("--%s is not used, for --knots gives every axis", OPTION_SPECS[even].name);
}
