/* Declared in page.h. */
#include "output/report/page.h"

#include <stdlib.h>
#include <string.h>

static const double PANEL_HEIGHT = 140;

static int compare_kappas(const void *one, const void *other)
{
    const double a = ((const TrialNote *)one)->penalty.kappa;
    const double b = ((const TrialNote *)other)->penalty.kappa;
    return (a > b) - (a < b);
}

/* A line with a dot at each trial, of which the caller fills the former. */
static Status add_dots(Panel *panel, const Drawing *line)
{
    Drawing *dots = NULL;
    TRY(panel_add(panel, DRAWING_DOTS, line->colour, "", line->count, &dots));
    memcpy(dots->x, line->x, (size_t)line->count * sizeof(double));
    memcpy(dots->y, line->y, (size_t)line->count * sizeof(double));
    return DRAPE_OK;
}

static Status mark_choice(Panel *panel, const Drawing *line, int64_t chosen)
{
    Drawing *mark = NULL;
    TRY(panel_add(panel, DRAWING_RINGS, distinct_colour(1), "chosen", 1, &mark));
    mark->x[0] = line->x[chosen];
    mark->y[0] = line->y[chosen];
    return DRAPE_OK;
}

/* On the left the rule's own curve, and on the right the edf. */
static Status draw_scan(const SmoothingSearch *search, const Penalty *chosen, Panel *panels)
{
    const bool is_l_curve = search->choices.rule == RULE_LCURVE;
    TrialNote notes[MOST_TRIAL_NOTES];
    int64_t count = 0;
    int64_t best = 0;
    for (int k = 0; k < search->note_count; k++)
        if (!isnan(search->notes[k].measure))
            notes[count++] = search->notes[k];
    qsort(notes, (size_t)count, sizeof *notes, compare_kappas);
    for (int k = 0; k < 2; k++) {
        const bool shows_norms = k == 0 && is_l_curve;
        Drawing *line = NULL;
        panels[k].scales[0] =
            scale_named(shows_norms ? "norm of the weighted residuals" : "κ", "", SCALE_LOG);
        panels[k].scales[1] = scale_named(k == 1       ? "edf"
                                          : is_l_curve ? "|c − c₀|"
                                                       : "GCV score",
                                          "", k == 1 ? SCALE_PLAIN : SCALE_LOG);
        TRY(panel_add(&panels[k], DRAWING_LINE, distinct_colour(0), "trials", count, &line));
        for (int64_t i = 0; i < count; i++) {
            line->x[i] = shows_norms ? sqrt(notes[i].wssr) : notes[i].penalty.kappa;
            line->y[i] = k == 1 ? notes[i].edf : notes[i].measure;
            best = notes[i].penalty.kappa <= chosen->kappa ? i : best;
        }
        TRY(add_dots(&panels[k], line));
        if (count > 0)
            TRY(mark_choice(&panels[k], line, best));
    }
    return DRAPE_OK;
}

/* The weights have different units, so each is shown against its last value. */
static Status draw_steps(const SmoothingSearch *search, Panel *panels)
{
    const int count = search->note_count;
    const TrialNote *last = &search->notes[count - 1];
    panels[0].scales[0] = panels[1].scales[0] = scale_named("trial", "", SCALE_WHOLE);
    panels[0].scales[1] = scale_named("weight over the chosen one", "", SCALE_LOG);
    panels[1].scales[1] = scale_named("edf", "", SCALE_PLAIN);
    for (int kind = 0; kind <= PENALTY_COUNT + 1; kind++) {
        const bool is_edf = kind > PENALTY_COUNT;
        Drawing *line = NULL;
        if (!is_edf && !(kind == PENALTY_COUNT ? search->choices.bias : search->choices.penalties[kind]))
            continue;
        TRY(panel_add(&panels[is_edf], DRAWING_LINE, is_edf ? INK : distinct_colour(kind),
                      is_edf                  ? ""
                      : kind == PENALTY_COUNT ? "bias"
                                              : PENALTY_NAMES[kind],
                      count, &line));
        for (int k = 0; k < count; k++) {
            const TrialNote *note = &search->notes[k];
            line->x[k] = k + 1;
            line->y[k] = is_edf                  ? note->edf
                         : kind == PENALTY_COUNT ? note->bias_weight / last->bias_weight
                                                 : note->penalty.weights[kind] / last->penalty.weights[kind];
        }
        TRY(add_dots(&panels[is_edf], line));
    }
    return DRAPE_OK;
}

Status search_picture(const SmoothingSearch *search, const Penalty *chosen, Picture *picture,
                      const char **caption)
{
    TRY(picture_create(picture, 2, 2));
    TRY(search->choices.kappa ? draw_scan(search, chosen, picture->panels)
                              : draw_steps(search, picture->panels));
    for (Panel *panel = picture->panels; panel < picture->panels + 2; panel++) {
        panel_enclose(panel);
        scale_pad(panel->scales, 0.03);
        panel->width = 0.47 * PAGE_WIDTH;
        panel->height = PANEL_HEIGHT;
    }
    if (!search->choices.kappa) {
        *caption = "The weights at each trial, and the effective number of coefficients (edf) that they "
                   "leave. Both should level off.";
    } else if (search->choices.rule == RULE_LCURVE) {
        *caption =
            "The L-curve, whose sharpest corner is chosen, and the effective number of coefficients (edf).";
    } else {
        *caption = "The score of cross-validation, whose least value is chosen, and the effective number of "
                   "coefficients (edf).";
    }
    return DRAPE_OK;
}
