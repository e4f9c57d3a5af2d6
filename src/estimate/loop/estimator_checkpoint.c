#include "estimate/loop/estimator_checkpoint.h"

#include "base/core/memory.h"
#include "normal/block/unknowns_record.h"

#include <stdlib.h>
#include <string.h>

/* A verdict is stored as one number, row * VERDICT_KINDS + verdict. */
enum { VERDICT_KINDS = VERDICT_FINAL + 1 };

/* A single spline has only the first weights. */
static int stored_weights(const Estimator *estimator)
{
    return adjustment_sum(&estimator->adjustment) ? WEIGHT_COUNT : WEIGHT_OF_SHIFTS;
}

/* Reading makes room for the vector. */
static void list_copy(Record *record, const char *name, const char *groups_name, const Equations *equations,
                      double **vector)
{
    if (*vector || record_note(record, ALLOCATE(*vector, equations->layout.size)))
        record_unknowns(record, name, groups_name, equations, *vector);
}

static void list_sum(Record *record, Adjustment *adjustment)
{
    bool has_slopes = adjustment->sloped_unknowns != NULL;
    record_number(record, "shift_weight", &adjustment->shift_weight);
    record_numbers(record, "named_weights", adjustment->named_weights, MAX_NAMED_TERMS);
    record_flag(record, "has_slopes", &has_slopes);
    if (has_slopes)
        list_copy(record, "sloped", "sloped_groups", &adjustment->data.equations,
                  &adjustment->sloped_unknowns);
}

static void list_adjustment(Record *record, Adjustment *adjustment)
{
    const Equations *equations = &adjustment->data.equations;
    Convergence *convergence = &adjustment->convergence;
    record_unknowns(record, "coefficients", "biases", equations, adjustment->unknowns);
    if (adjustment_sum(adjustment))
        list_sum(record, adjustment);
    record_numbers(record, "smooth", adjustment->penalty.weights, PENALTY_COUNT);
    record_number(record, "kappa", &adjustment->penalty.kappa);
    record_number(record, "bias_weight", &adjustment->bias_weight);
    record_number(record, "step", &adjustment->step);
    record_number(record, "residual", &convergence->residual);
    record_number(record, "weight_sum", &adjustment->data.weight_sum);
    record_number(record, "wssr", &adjustment->misfit.weighted_squares);
    record_number(record, "median_residual", &adjustment->misfit.scales.median);
    convergence->iterations = record_count(record, "iterations", convergence->iterations, ANY_COUNT);
    adjustment->points = record_count(record, "points", adjustment->points, ANY_COUNT);
}

/* Format 1 kept the search apart from the rounds: "is_tuned" said that it had run with the present weights of
 * the points, or was about to. Its steps were of another method, so they are read and dropped. */
static void list_search_of_format_1(Record *record, Estimator *estimator)
{
    SmoothingSearch *search = &estimator->search;
    bool is_tuned = false;
    record_flag(record, "is_tuned", &is_tuned);
    record_flag(record, "weights_changed", &(bool){false});
    record_flag(record, "has_moved", &(bool){false});
    const bool is_solved = estimator->stage >= STAGE_SOLVED;
    search->course = (Course){0};
    search->is_balanced = search->searches > 0 && (is_solved || !is_tuned);
    estimator->searched_round = is_tuned && is_solved ? estimator->rounds : -1;
    estimator->may_outgrow_knots = false;
}

static void list_search(Record *record, Estimator *estimator)
{
    SmoothingSearch *search = &estimator->search;
    search->searches = record_choice(record, "tunings", search->searches, INT_MAX);
    record_number(record, "tuned_variance", &estimator->searched_variance);
    record_number(record, "tuned_weight_sum", &search->weight_sum);
    record_number(record, "tuned_edf", &search->edf);
    record_numbers(record, "pulls", search->course.pulls, stored_weights(estimator));
    record_numbers(record, "steps", search->course.steps, stored_weights(estimator));
    record_numbers(record, "strides", search->course.strides, stored_weights(estimator));
    record_flag(record, "has_converged", &search->has_converged);
    search->course.trials = record_count(record, "trials_under_way", search->course.trials, ANY_COUNT);
    search->trials = record_count(record, "trials", search->trials, ANY_COUNT);
    search->probes = record_count(record, "probes", search->probes, ANY_COUNT);
    search->limit = (Limit)record_choice(record, "limit", search->limit, LIMIT_ROBUSTNESS);
    if (record->format == 1) {
        list_search_of_format_1(record, estimator);
        return;
    }
    record_flag(record, "is_balanced", &search->is_balanced);
    record_number(record, "search_variance", &search->variance);
    record_number(record, "tension_edf", &search->tension_edf);
    estimator->searched_round =
        record_count(record, "rounds_to_last_trial", estimator->searched_round + 1, ANY_COUNT) - 1;
}

static void list_count_of_refinements(Record *record, void *context)
{
    int *refinements = context;
    *refinements = record->format == 1 ? 0 : record_choice(record, "refinements", *refinements, INT_MAX);
}

static void list_refinements(Record *record, void *context)
{
    record_checked(record, "refinements_checksum", list_count_of_refinements, context);
}

static void list_loss(Record *record, Estimator *estimator)
{
    Adjustment *adjustment = &estimator->adjustment;
    Weighting *weighting = &adjustment->data.weighting;

    /* Once the fit is finished, L1 has made way for Huber's loss, which gives its errors. */
    const bool was_replaced = estimator->stage == STAGE_FINISHED && weighting->loss != LOSS_SQUARES;
    const Loss present = was_replaced ? estimator->settings->loss : weighting->loss;
    const Loss loss = (Loss)record_choice(record, "loss", (int)present, LOSS_L1);
    record_number(record, "scale", &weighting->scale);
    record_number(record, "corner", &weighting->corner);
    if (loss == LOSS_SQUARES)
        return;
    if (record->pass == RECORD_READ)
        weighting->loss = loss;
    list_copy(record, "reference", "reference_biases", &adjustment->data.equations,
              &adjustment->weighed_unknowns);
}

static void list_group_factors(Record *record, Observations *data)
{
    double **factors = &data->weighting.group_factors;
    const int64_t groups = data->store->groups.count;
    const int64_t count = record_count(record, "group_factor_count", *factors ? groups : 0, groups);
    if (record->pass == RECORD_READ && count > 0)
        record_note(record, ALLOCATE(*factors, groups));
    record_list(record, "group_factors", *factors, count);
}

/* Each rank writes its own, and reads them all. */
static void list_verdicts(Record *record, Estimator *estimator)
{
    const Weighting *weighting = &estimator->adjustment.data.weighting;
    const int64_t most = estimator->adjustment.data.store->summary.row_counts.rows;
    const bool reads = record->pass == RECORD_READ;
    const int64_t own = weighting->shares_verdicts && record->comm->rank > 0 ? 0 : weighting->judged.count;
    const int64_t all =
        record_count(record, "verdict_count", reads ? 0 : comm_count(record->comm, own), most);
    const int64_t first = reads ? 0 : comm_count_before(record->comm, own);
    const Box whole = {.high = {all, 1, 1, 1}};
    const Box part = reads ? whole : (Box){{first}, {first + own, 1, 1, 1}};
    const Box checked = reads && record->comm->rank > 0 ? (Box){0} : part;
    SCOPED_MEMORY double *numbers = NULL;
    if (!record_note(record,
                     reads ? ALLOCATE(numbers, all) : comm_agree(record->comm, ALLOCATE(numbers, own))))
        return;
    for (int64_t slot = 0; slot < weighting->judged.slot_count && own > 0 && !reads; slot++) {
        const KeySlot *entry = &weighting->judged.slots[slot];
        if (entry->number_after > 0)
            numbers[entry->number_after - 1] =
                (double)(entry->key * VERDICT_KINDS + weighting->verdicts[entry->number_after - 1]);
    }
    record_array(record, &(RecordArray){.name = "verdicts",
                                        .axes = 1,
                                        .whole = whole,
                                        .own = checked,
                                        .held = part,
                                        .numbers = numbers,
                                        .planes = 1});
    if (reads) {
        estimator->saved_verdicts = matrix_of_vector(numbers, all);
        numbers = NULL;
    }
}

static void list_estimator(Record *record, void *context)
{
    Estimator *estimator = context;
    estimator->stage = (Stage)record_choice(record, "stage", estimator->stage, STAGE_FINISHED);
    estimator->rounds = record_count(record, "rounds", estimator->rounds, ANY_COUNT);
    record_number(record, "edf", &estimator->edf);
    list_refinements(record, &estimator->refinements);
    list_adjustment(record, &estimator->adjustment);
    list_search(record, estimator);
    list_loss(record, estimator);
    list_group_factors(record, &estimator->adjustment.data);
    list_verdicts(record, estimator);
}

typedef struct Claim {
    Weighting *weighting;
    Matrix verdicts;
    Status status;
} Claim;

static int compare_rows(const void *one, const void *other)
{
    const double difference =
        floor(*(const double *)one / VERDICT_KINDS) - floor(*(const double *)other / VERDICT_KINDS);
    return (difference > 0) - (difference < 0);
}

static void claim_cell(void *context, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    (void)cell;
    Claim *claim = context;
    for (int64_t i = 0; i < points->count; i++) {
        const double key = points->row[i] * VERDICT_KINDS;
        const double *found =
            bsearch(&key, claim->verdicts.data, (size_t)claim->verdicts.rows, sizeof key, compare_rows);
        for (int change = 0; found && change < *found - key && claim->status == DRAPE_OK; change++)
            claim->status = weighting_change_verdict(claim->weighting, (int64_t)points->row[i]);
    }
}

/* Only a pass tells which rows a rank has now. */
static Status claim_verdicts(Observations *data, Matrix verdicts)
{
    Claim claim = {&data->weighting, verdicts, DRAPE_OK};
    if (verdicts.rows == 0)
        return DRAPE_OK;
    qsort(verdicts.data, (size_t)verdicts.rows, sizeof(double), compare_rows);
    TRY(point_store_visit(data->store, &(CellVisitor){claim_cell, &claim}, "finding the outliers again"));
    TRY(comm_agree(data->store->subdomain->comm, claim.status));
    return weighting_share_verdicts(&data->weighting);
}

/* Makes the local copies of an earlier fit again, by taking it for the present one. */
static Status refer_again(Adjustment *adjustment, const double *earlier, Status (*refer)(Adjustment *))
{
    const Equations *equations = &adjustment->data.equations;
    const size_t bytes = (size_t)equations->layout.size * sizeof *earlier;
    if (earlier == NULL)
        return DRAPE_OK;
    SCOPED_MEMORY double *present = NULL;
    TRY(equations_new_vectors(equations, 1, &present));
    memcpy(present, adjustment->unknowns, bytes);
    memcpy(adjustment->unknowns, earlier, bytes);
    TRY(adjustment_share_unknowns(adjustment));
    TRY(refer(adjustment));
    memcpy(adjustment->unknowns, present, bytes);
    return DRAPE_OK;
}

static Status complete_halos(Adjustment *adjustment)
{
    TRY(refer_again(adjustment, adjustment->weighed_unknowns, adjustment_refer_weights));
    TRY(refer_again(adjustment, adjustment->sloped_unknowns, adjustment_refer_slopes));
    return adjustment_share_unknowns(adjustment);
}

Status estimator_checkpoint_find_refinements(Checkpoint *checkpoint, const FitSettings *settings,
                                             const PointSummary *summary, int *refinements)
{
    *refinements = -1;
    if (!checkpoint_is_on(checkpoint))
        return DRAPE_OK;
    /* Verdicts go by the row, so for them the order of the points matters too. */
    checkpoint->data = summary->digest + (settings->snoop_alpha > 0 ? summary->order_digest : 0);
    return checkpoint_peek_state(checkpoint, list_refinements, refinements);
}

Status estimator_checkpoint_restore(Estimator *estimator)
{
    Adjustment *adjustment = &estimator->adjustment;
    Checkpoint *checkpoint = adjustment->checkpoint;
    if (!checkpoint_is_on(checkpoint))
        return DRAPE_OK;
    int refinements = 0;
    TRY(estimator_checkpoint_find_refinements(checkpoint, estimator->settings,
                                              &adjustment->data.store->summary, &refinements));
    checkpoint->state = list_estimator;
    checkpoint->state_context = estimator;
    if (refinements != estimator->refinements)
        return DRAPE_OK;
    TRY(checkpoint_load_state(checkpoint, &estimator->has_resumed));
    if (!estimator->has_resumed)
        return DRAPE_OK;
    TRY(complete_halos(adjustment));
    TRY(claim_verdicts(&adjustment->data, estimator->saved_verdicts));
    matrix_free(&estimator->saved_verdicts);
    return DRAPE_OK;
}
