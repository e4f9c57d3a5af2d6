#include "estimate/smoothing/search_state.h"

#include "base/core/log.h"

#include <math.h>
#include <string.h>

SmoothingSearch smoothing_search_of(const Choices *choices)
{
    return (SmoothingSearch){.choices = *choices, .edf = NAN, .variance = NAN, .tension_edf = NAN};
}

void smoothing_search_note(SmoothingSearch *search, const Adjustment *adjustment, double edf, double wssr,
                           double measure)
{
    search->trials++;
    if (search->note_count == MOST_TRIAL_NOTES) {
        search->note_count--;
        memmove(search->notes, search->notes + 1, (size_t)search->note_count * sizeof(TrialNote));
    }
    search->notes[search->note_count++] =
        (TrialNote){adjustment->penalty, adjustment->bias_weight, edf, wssr, measure};
}

void smoothing_search_warn(const SmoothingSearch *search)
{
    const char *rule = rule_name(search->choices.rule);
    if (search->trials > 0 && !search->has_converged)
        log_warning("the search for the smoothing stopped short after %d trials; its last weights are used",
                    (int)search->trials);
    if (search->limit == LIMIT_FLOOR) {
        log_warning(
            "%s asks for next to no smoothing, and was held at a floor: the data show no noise at this "
            "spacing, so the errors may be too small; for noisy data use fewer cells or give the weight",
            rule);
    }
    if (search->limit == LIMIT_ROBUSTNESS) {
        log_warning(
            "%s asks for less smoothing than lets --robust tell blunders from detail, and was held back; "
            "where points are sparse, blunders may remain",
            rule);
    }
    if (search->limit == LIMIT_CEILING) {
        log_warning("%s asks for more smoothing than these cells can take, and was held at a ceiling; fewer "
                    "cells would do",
                    rule);
    }
}
