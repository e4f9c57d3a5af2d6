#include "estimate/statistics/snooping.h"

#include "base/core/memory.h"
#include "base/core/random.h"

/* Several blunders can lie within reach. */
static const double SAFETY = 2;

/* Without leverages: s, such that half of the worst w counts as explained. */
static const double ASSUMED_SWAY = 0.5;

/* A point whose verdict may change. */
typedef struct Suspect {
    int64_t row;
    int64_t place; /* of its cell, in the ghosted box */
    double size;   /* |w| */
    double leverage;
    bool is_rejected;
} Suspect;

typedef struct Search {
    WTests tests;
    const Screening *screening;
    Suspect *suspects;
    int64_t count;
    int64_t capacity;
    Status status;
    LocalVector worst; /* |w| near each cell */
    LocalVector pull;  /* s |w| */
} Search;

static void search_free(Search *search)
{
    w_tests_free(&search->tests);
    free(search->suspects);
    local_vector_free(&search->worst);
    local_vector_free(&search->pull);
}

static Status search_create(Search *search, const Adjustment *adjustment, const Cofactors *cofactors)
{
    TRY(local_vector_create(&search->worst, adjustment_subdomain(adjustment)));
    TRY(local_vector_create(&search->pull, adjustment_subdomain(adjustment)));
    return w_tests_create(&search->tests, adjustment, cofactors);
}

/* Correlated observations sway each other whatever their leverage. */
static double sway_of(const Search *search, const Suspect *suspect)
{
    if (observations_are_correlated(&search->tests.adjustment->data))
        return 1;
    return cofactors_exist(search->tests.cofactors) ? sqrt(suspect->leverage / (1 - suspect->leverage))
                                                    : ASSUMED_SWAY;
}

static Status add_suspect(Search *search, Suspect suspect)
{
    /* Two points that only check each other fail alike, and just one of them may go. */
    Random random = random_for(0, suspect.row);
    suspect.size *= 1 + 1e-5 * random_uniform(&random);
    TRY(RESERVE(search->suspects, search->capacity, search->count + 1));
    search->suspects[search->count++] = suspect;
    if (!suspect.is_rejected) {
        double *worst = search->worst.values + suspect.place;
        double *pull = search->pull.values + suspect.place;
        *worst = fmax(*worst, suspect.size);
        *pull = fmax(*pull, sway_of(search, &suspect) * suspect.size);
    }
    return DRAPE_OK;
}

static void add_cell(void *context, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    Search *search = context;
    const WTests *tests = &search->tests;
    const Observations *data = &tests->adjustment->data;
    const int64_t place = box_offset(&data->equations.subdomain->ghosted.box, cell);
    w_tests_run(&search->tests, cell, points);
    for (int64_t i = 0; i < points->count && search->status == DRAPE_OK; i++) {
        const double size = fabs(tests->tests[i]);
        const int64_t row = (int64_t)points->row[i];
        const bool is_rejected = tests->weights[i] == 0;
        const bool may_return = is_rejected && !observations_are_correlated(data) &&
                                !data->equations.subdomain->space->is_curve &&
                                size <= search->screening->pardon_below &&
                                weighting_verdict(&data->weighting, row) == VERDICT_REJECTED;
        if (may_return || (!is_rejected && size > search->screening->reject_above))
            search->status =
                add_suspect(search, (Suspect){row, place, size, tests->leverages[i], is_rejected});
    }
}

/* From the rank's own cells to the largest within reach. */
static Status spread(const Subdomain *subdomain, const LocalVector *vector)
{
    const GhostedBox *ghosted = &subdomain->ghosted;
    SCOPED_MEMORY double *owned = NULL;
    TRY(comm_agree(subdomain->comm, ALLOCATE(owned, subdomain_owned_count(subdomain))));
    box_copy(&ghosted->owned, &ghosted->box, vector->values, &ghosted->owned, owned);
    TRY(halo_exchange(ghosted, owned, vector->values));
    subdomain_spread_maxima(subdomain, vector->values);
    return DRAPE_OK;
}

/* A point of a curve goes with all its components, and does not return. */
static Status change_verdict(Weighting *weighting, const Suspect *suspect, int64_t *returned)
{
    const Space *space = weighting->subdomain->space;
    const int64_t rows = space->is_curve ? space->axes[COMPONENT_AXIS].size : 1;
    if (verdict_rejects(weighting_verdict(weighting, suspect->row)) != suspect->is_rejected)
        return DRAPE_OK;
    for (int64_t k = 0; k < rows; k++)
        TRY(weighting_change_verdict(weighting, suspect->row / rows * rows + k));
    *returned += suspect->is_rejected ? rows : -rows;
    return DRAPE_OK;
}

static Status judge(const Search *search, Weighting *weighting, Screening *screening, int64_t *returned)
{
    for (const Suspect *suspect = search->suspects; suspect < search->suspects + search->count; suspect++) {
        const double worst = search->worst.values[suspect->place];
        const double explained = SAFETY * sway_of(search, suspect) * search->pull.values[suspect->place];
        if (!suspect->is_rejected && suspect->size < worst &&
            suspect->size <= screening->reject_above + explained)
            continue;
        TRY(change_verdict(weighting, suspect, returned));
        screening->changes++;
        screening->highest_leverage = fmax(screening->highest_leverage, suspect->leverage);
    }
    return DRAPE_OK;
}

Status snooping_screen(Adjustment *adjustment, const Cofactors *cofactors, Screening *screening)
{
    const Subdomain *subdomain = adjustment_subdomain(adjustment);
    SCOPED(search_free) Search search = {.screening = screening};
    int64_t returned = 0;
    TRY(comm_agree(subdomain->comm, search_create(&search, adjustment, cofactors)));
    TRY(point_store_visit(adjustment->data.store, &(CellVisitor){add_cell, &search}, "testing the points"));
    TRY(comm_agree(subdomain->comm, search.status));
    TRY(spread(subdomain, &search.worst));
    TRY(spread(subdomain, &search.pull));
    TRY(comm_agree(subdomain->comm, judge(&search, &adjustment->data.weighting, screening, &returned)));
    TRY(weighting_share_verdicts(&adjustment->data.weighting));
    screening->changes = comm_count(subdomain->comm, screening->changes);
    screening->highest_leverage = comm_max(subdomain->comm, screening->highest_leverage);
    adjustment->points += comm_count(subdomain->comm, returned);
    return DRAPE_OK;
}
