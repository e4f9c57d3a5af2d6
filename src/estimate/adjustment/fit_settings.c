#include "estimate/adjustment/fit_settings.h"

enum { SAMPLES_OF_A_PART = 32, SAMPLES_OF_A_PART_OF_A_SUM = 96 };

const char *rule_name(Rule rule)
{
    static const char *const names[] = {"given", "REML", "GCV", "L-curve"};
    return names[rule];
}

const char *error_method_name(ErrorMethod method)
{
    static const char *const names[] = {"auto", "exact", "sampled", "none"};
    return names[method];
}

void settings_for_part(FitSettings *settings)
{
    settings->only_sums = true;
    settings->penalty = (Penalty){0};
    settings->widest = settings->penalty;
    settings->choices = (Choices){0};
    if (settings->samples == 0)
        settings->samples =
            term_settings_ask_for_sum(&settings->terms) ? SAMPLES_OF_A_PART_OF_A_SUM : SAMPLES_OF_A_PART;
}

Status settings_for_partial_normals(FitSettings *settings, bool variance_is_known, int64_t samples)
{
    settings->stored_samples = samples;
    if (!settings->variance_is_given)
        settings->variance_is_known = variance_is_known;
    if (settings->samples <= samples)
        return DRAPE_OK;
    return REFUSE("--samples %d: the parts provide for %d; accumulate them all with as many --samples",
                  (int)settings->samples, (int)samples);
}
