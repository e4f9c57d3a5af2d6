/* The report of a fit as one page for people: the verdict, and then the pictures behind it. */
#pragma once

#include "output/report/page_terms.h"
#include "output/report/report.h"
#include "picture/digest.h"
#include "picture/view.h"

/* What the pictures show. */
typedef struct Exhibits {
    bool are_drawn;   /* false in a drape without Cairo */
    Digest residuals; /* of no points, for a sum of parts */
    View view;
    View rate; /* of a model through time, without any season */
    TermViews terms;
    Picture curve;
} Exhibits;

/* For a fit whose model is filled. Collective. */
Status exhibits_gather(Exhibits *exhibits, Fit *fit);

void exhibits_free(Exhibits *exhibits);

/* Not collective, like the next. */
Status page_write(const Fit *fit, const FitStatistics *statistics, const RunFacts *run, Exhibits *exhibits,
                  Text *page);

/* The L-curve, the score of cross-validation, or the path of the weights. */
Status search_picture(const SmoothingSearch *search, const Penalty *chosen, Picture *picture,
                      const char **caption);
