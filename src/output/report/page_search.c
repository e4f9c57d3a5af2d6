/* The picture of the search for the smoothing. Declared in page.h. */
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

/* Puts a dot on each point of a line. */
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

/* The trials that have a score, by rising kappa. */
typedef struct Scan {
    TrialNote notes[MOST_TRIAL_NOTES];
    int64_t count;
    int64_t chosen;
} Scan;

static void scan_create(Scan *scan, const SmoothingSearch *search, double kappa)
{
    *scan = (Scan){0};
    for (int k = 0; k < search->note_count; k++)
        if (!isnan(search->notes[k].measure))
            scan->notes[scan->count++] = search->notes[k];
    qsort(scan->notes, (size_t)scan->count, sizeof *scan->notes, compare_kappas);
    for (int64_t i = 0; i < scan->count; i++)
        if (scan->notes[i].penalty.kappa <= kappa)
            scan->chosen = i;
}

typedef enum ScanCurve { SCAN_L_CURVE, SCAN_GCV, SCAN_EDF } ScanCurve;

static Status draw_scan_curve(const Scan *scan, ScanCurve curve, Panel *panel)
{
    static const char *const titles[] = {
        [SCAN_L_CURVE] = "|c − c₀|", [SCAN_GCV] = "GCV score", [SCAN_EDF] = "edf"};
    Drawing *line = NULL;
    panel->scales[0] =
        scale_named(curve == SCAN_L_CURVE ? "norm of the weighted residuals" : "κ", "", SCALE_LOG);
    panel->scales[1] = scale_named(titles[curve], "", curve == SCAN_EDF ? SCALE_PLAIN : SCALE_LOG);
    TRY(panel_add(panel, DRAWING_LINE, distinct_colour(0), "trials", scan->count, &line));
    for (int64_t i = 0; i < scan->count; i++) {
        const TrialNote *note = &scan->notes[i];
        line->x[i] = curve == SCAN_L_CURVE ? sqrt(note->wssr) : note->penalty.kappa;
        line->y[i] = curve == SCAN_EDF ? note->edf : note->measure;
    }
    TRY(add_dots(panel, line));
    return scan->count > 0 ? mark_choice(panel, line, scan->chosen) : DRAPE_OK;
}

/* On the left the rule's own curve, and on the right the edf. */
static Status draw_scan(const SmoothingSearch *search, const Penalty *chosen, Panel *panels)
{
    Scan scan;
    scan_create(&scan, search, chosen->kappa);
    TRY(draw_scan_curve(&scan, search->choices.rule == RULE_LCURVE ? SCAN_L_CURVE : SCAN_GCV, &panels[0]));
    return draw_scan_curve(&scan, SCAN_EDF, &panels[1]);
}

/* What a path shows: the weight of a PenaltyKind, or one of these. */
enum { PATH_BIAS = PENALTY_COUNT, PATH_EDF };

/* The weights have different units, so each is shown against its last value. */
static double path_value(const TrialNote *note, const TrialNote *last, int path)
{
    if (path == PATH_EDF)
        return note->edf;
    if (path == PATH_BIAS)
        return note->bias_weight / last->bias_weight;
    return note->penalty.weights[path] / last->penalty.weights[path];
}

static Status draw_path(const SmoothingSearch *search, int path, const char *label, Panel *panel)
{
    const int count = search->note_count;
    Drawing *line = NULL;
    TRY(panel_add(panel, DRAWING_LINE, path == PATH_EDF ? INK : distinct_colour(path), label, count, &line));
    for (int k = 0; k < count; k++) {
        line->x[k] = k + 1;
        line->y[k] = path_value(&search->notes[k], &search->notes[count - 1], path);
    }
    return add_dots(panel, line);
}

static Status draw_steps(const SmoothingSearch *search, Panel *panels)
{
    panels[0].scales[0] = scale_named("trial", "", SCALE_WHOLE);
    panels[0].scales[1] = scale_named("weight over the chosen one", "", SCALE_LOG);
    panels[1].scales[0] = panels[0].scales[0];
    panels[1].scales[1] = scale_named("edf", "", SCALE_PLAIN);
    for (int kind = 0; kind < PENALTY_COUNT; kind++)
        if (search->choices.penalties[kind])
            TRY(draw_path(search, kind, PENALTY_NAMES[kind], &panels[0]));
    if (search->choices.bias)
        TRY(draw_path(search, PATH_BIAS, "bias", &panels[0]));
    return draw_path(search, PATH_EDF, "", &panels[1]);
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
