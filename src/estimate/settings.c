#include "estimate/settings.h"

#include "base/machine.h"
#include "base/number.h"

#include <string.h>

static const double DEFAULT_TOLERANCE = 1e-8;

static Status parse_weight(const char *word, double *weight)
{
    if (string_is_one_of(word, "auto|gcv|lcurve"))
        return REFUSE("choosing the weight from the data is not supported; give a number");
    if (!number_parse(word, weight) || *weight < 0)
        return REFUSE("'%s' is no weight; give a number of 0 or more", word);
    return DRAPE_OK;
}

static Status parse_term(const char *text, const Frame *frame, bool *named, Penalty *penalty)
{
    SCOPED(words_free) Words sides = {0};
    TRY(words_split(&sides, text, '='));
    if (sides.count != 2)
        return REFUSE("give one weight, or name the terms, as in space=10,time=0.5");
    Term term = 0;
    while (term < TERM_COUNT && !string_is_one_of(sides.items[0], TERM_NAMES[term]))
        term++;
    if (term == TERM_COUNT)
        return REFUSE("there is no term '%s'; choose from space, tension, time and rate", sides.items[0]);
    if (named[term])
        return REFUSE("names %s twice; give it once", TERM_NAMES[term]);
    named[term] = true;
    TRY(parse_weight(sides.items[1], &penalty->weights[term]));
    if (penalty->weights[term] == 0 || term_applies(term, frame->count - frame->timed, frame->timed))
        return DRAPE_OK;
    if (frame->timed)
        return REFUSE("%s needs a spatial axis, and the only axis is time; use the term time",
                      TERM_NAMES[term]);
    return REFUSE("%s needs a time axis, and the last coordinate is not known as one; give --time-units",
                  TERM_NAMES[term]);
}

static Status parse_smoothing(const char *text, const Frame *frame, Penalty *penalty)
{
    if (strpbrk(text, "=,") == NULL) {
        double weight = 0;
        TRY(parse_weight(text, &weight));
        penalty->weights[TERM_SPACE] = frame->count > frame->timed ? weight : 0;
        penalty->weights[TERM_TIME] = frame->timed ? weight : 0;
        return DRAPE_OK;
    }
    SCOPED(words_free) Words terms = {0};
    bool named[TERM_COUNT] = {false};
    TRY(words_split(&terms, text, ','));
    for (int i = 0; i < terms.count; i++)
        TRY(parse_term(terms.items[i], frame, named, penalty));
    return DRAPE_OK;
}

static Status parse_regularisation(Settings *settings, const Options *options, const Frame *frame)
{
    const char *smooth = option_text(options, OPTION_SMOOTH);
    const char *kappa = option_text(options, OPTION_TIKHONOV);
    const char *prior = option_text(options, OPTION_PRIOR);
    if (smooth == NULL && kappa == NULL)
        return REFUSE(
            "no regularisation is chosen; give --smooth L (0 for plain least squares) or --tikhonov K");
    if (smooth)
        TRY(option_blame(options, OPTION_SMOOTH, parse_smoothing(smooth, frame, &settings->penalty)));
    if (kappa)
        TRY(option_blame(options, OPTION_TIKHONOV, parse_weight(kappa, &settings->penalty.kappa)));
    if (prior && kappa == NULL)
        return option_blame(options, OPTION_PRIOR, REFUSE("is the prior of --tikhonov; give that too"));
    if (prior && !string_is_one_of(prior, "mean") && !number_parse(prior, &settings->prior))
        return option_blame(options, OPTION_PRIOR, REFUSE("give mean or a number"));
    return DRAPE_OK;
}

static Status select_kernels(const Options *options)
{
    int choice = 0;
    TRY(option_choice(options, OPTION_KERNEL, &choice));
    return option_blame(options, OPTION_KERNEL,
                        kernels_select(choice == 0 ? "auto" : option_text(options, OPTION_KERNEL)));
}

Status settings_parse(Settings *settings, const Team *team, const Options *options, const Frame *frame)
{
    *settings = (Settings){.prior = NAN,
                           .tolerance = DEFAULT_TOLERANCE,
                           .memory = machine_memory_per_rank(team),
                           .memory_is_given = option_given(options, OPTION_MEMORY)};
    int method = METHOD_AUTO;
    int errors = 0;
    TRY(option_choice(options, OPTION_ERRORS, &errors));
    TRY(option_choice(options, OPTION_SOLVER, &method));
    settings->method = (Method)method;
    TRY(option_positive(options, OPTION_TOLERANCE, &settings->tolerance));
    if (settings->tolerance >= 1)
        return option_blame(options, OPTION_TOLERANCE, REFUSE("give a number below 1, such as 1e-8"));
    TRY(option_bytes(options, OPTION_MEMORY, &settings->memory));
    TRY(parse_regularisation(settings, options, frame));
    return team_agree(team, select_kernels(options));
}
