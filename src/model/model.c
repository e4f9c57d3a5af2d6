#include "model/model.h"

#include "base/core/memory.h"
#include "domain/router.h"
#include "geo/reference_label.h"
#include "model/sum_values.h"

enum { POINTS_PER_ROUND = 1 << 16 };

/* The points of one round that lie inside the region. */
typedef struct Errand {
    Router router;
    double *points;
    int *owners;
    int64_t *rows;
    double *answers;
    int64_t count;
    double *replies;
    int64_t reply_capacity;
} Errand;

void model_header_free(ModelHeader *header)
{
    space_free(&header->space);
    text_free(&header->command_line);
    text_free(&header->history);
    text_free(&header->statistics);
    text_free(&header->report);
    terms_free(&header->terms);
}

/* As in "change + season of height". The field of a covariate is per unit of that, which is not known. */
static void name_selection(ModelHeader *header)
{
    const Terms *terms = &header->terms;
    Quantity *value = &header->frame.value;
    const bool has_covariate = (header->selected_terms & ~terms_default_selection(terms)) != 0;
    const bool has_lead = model_header_selects(header, terms_lead(terms));
    if (!has_lead)
        reference_label_remove(value);
    if (!has_lead || has_covariate)
        value->standard_name[0] = '\0';
    if (has_covariate)
        value->units[0] = '\0';
    SCOPED(text_free) Text title = {0};
    for (int k = 0; k < terms->count; k++) {
        const Term *term = &terms->items[k];
        const char *kind = term->multiplier == MULTIPLIER_COVARIATE ? "derivative by " : "";
        if (model_header_selects(header, k) && term->multiplier != MULTIPLIER_SINE)
            text_add(&title, "%s%s%s", title.length > 0 ? " + " : "", kind, term->name);
    }
    const char *whole = value->long_name[0] ? value->long_name : value->name;
    text_add(&title, " of %s", whole[0] ? whole : "value");
    string_copy(value->long_name, NAME_CAPACITY, text_string(&title));
}

Status model_header_select(ModelHeader *header, unsigned selection)
{
    header->selected_terms = selection;
    if (selection != terms_default_selection(&header->terms))
        name_selection(header);
    bool has_time = false;
    for (int k = 0; k < header->terms.count; k++)
        has_time = has_time || (model_header_selects(header, k) && term_is_timed(&header->terms.items[k]));
    return has_time || header->terms.count == 0 ? DRAPE_OK : model_header_drop_time(header);
}

Status model_header_drop_time(ModelHeader *header)
{
    if (!header->space.timed)
        return DRAPE_OK;
    Space plane = header->terms.items[0].space;
    plane.count--;
    plane.timed = false;
    header->frame.count--;
    header->frame.timed = false;
    header->frame.dated = false;
    space_free(&header->space);
    return space_copy(&header->space, &plane);
}

Interval model_interval(const ModelHeader *header, int axis)
{
    const Axis *knots = &header->space.axes[axis];
    return (Interval){knots->low, knots->high,
                      knots->periodic ? knots->high - knots->low : frame_turn(&header->frame, axis)};
}

Status model_require_inside(const ModelHeader *header, int axis, double position)
{
    const Interval region = model_interval(header, axis);
    if (!isnan(interval_admit(&region, position)))
        return DRAPE_OK;
    SCOPED(text_free) Text extent = {0};
    SCOPED(text_free) Text place = {0};
    frame_describe_range(&header->frame, axis, region.low, region.high, &extent);
    frame_describe_position(&header->frame, axis, position, &place);
    return REFUSE("%s lies outside the model, which has %s; choose from there", text_string(&place),
                  text_string(&extent));
}

Status model_allocate(Model *model)
{
    model->box = model->partition.boxes[model->comm.rank];
    for (int a = 0; a < MAX_AXES && box_volume(&model->box) > 0; a++) {
        const Axis *axis = &model->header.space.axes[a];
        model->box.high[a] = min64(model->box.high[a], axis->spans) + axis->degree;
    }
    for (int k = 1; k < model->header.terms.count; k++) {
        ModelTerm *term = &model->terms[k];
        TRY(term_partition(&model->header.terms.items[k], &model->header.space, &model->partition,
                           model->comm.rank, &term->partition, &term->box));
        TRY(ALLOCATE(term->coefficients, box_volume(&term->box)));
    }
    return ALLOCATE(model->coefficients, box_volume(&model->box));
}

Box model_term_cells(const Model *model, int term)
{
    const Box all = space_cells(&model->header.terms.items[term].space);
    return box_intersection(&model_term(model, term).partition.boxes[model->comm.rank], &all);
}

double model_value_at(const Model *model, const double *point, const int orders[MAX_AXES])
{
    if (model->header.terms.count > 0)
        return sum_value_at(model, point, orders);
    return space_evaluate(&model->header.space, &model->box, model->coefficients, point, orders);
}

Box model_cells(const Model *model)
{
    const Box all = space_cells(&model->header.space);
    return box_intersection(&model->partition.boxes[model->comm.rank], &all);
}

static void errand_free(Errand *errand)
{
    router_free(&errand->router);
    free(errand->points);
    free(errand->owners);
    free(errand->rows);
    free(errand->answers);
    free(errand->replies);
}

static Status errand_create(Errand *errand, const Model *model, int64_t capacity)
{
    TRY(router_create(&errand->router, &model->comm, model->header.space.count));
    TRY(ALLOCATE(errand->points, capacity * model->header.space.count));
    TRY(ALLOCATE(errand->owners, capacity));
    TRY(ALLOCATE(errand->rows, capacity));
    return ALLOCATE(errand->answers, capacity);
}

static void address_points(const Model *model, const double *const *coordinates, int64_t begin, int64_t end,
                           Errand *errand)
{
    const Space *space = &model->header.space;
    Interval region[MAX_AXES];
    for (int a = 0; a < space->count; a++)
        region[a] = model_interval(&model->header, a);
    errand->count = 0;
    for (int64_t row = begin; row < end; row++) {
        double *point = errand->points + errand->count * space->count;
        double cell[MAX_AXES] = {0};
        int a = 0;
        for (; a < space->count && !isnan(point[a] = interval_admit(&region[a], coordinates[a][row])); a++)
            cell[a] = (double)axis_span(&space->axes[a], point[a]);
        if (a < space->count)
            continue;
        errand->rows[errand->count] = row;
        errand->owners[errand->count++] = partition_owner(&model->partition, cell);
    }
}

/* Answers the points that came, and puts the answers for those that were sent in their rows. */
static void answer(Question *question, const void *context, Errand *errand, double *column)
{
    Router *router = &errand->router;
    for (int64_t i = 0; i < router->received_count; i++)
        errand->replies[i] = question(context, router->received + i * router->width);
    router_reply(router, errand->replies, errand->answers);
    for (int64_t i = 0; i < errand->count; i++)
        column[errand->rows[i]] = errand->answers[i];
}

Status model_ask(const Model *model, const Questions *questions, int64_t count,
                 const double *const *coordinates, double *const answers[2])
{
    const Comm *comm = &model->comm;
    SCOPED(errand_free) Errand errand = {0};
    TRY(comm_agree(comm, errand_create(&errand, model, min64(count, POINTS_PER_ROUND))));
    const int64_t longest = (int64_t)comm_max(comm, (double)count);
    for (int64_t begin = 0; begin < longest; begin += POINTS_PER_ROUND) {
        const int64_t end = min64(begin + POINTS_PER_ROUND, count);
        address_points(model, coordinates, begin, end, &errand);
        TRY(router_send(&errand.router, errand.points, errand.owners, errand.count));
        TRY(comm_agree(comm, RESERVE(errand.replies, errand.reply_capacity, errand.router.received_count)));
        for (int k = 0; k < 2 && questions->ask[k]; k++) {
            for (int64_t row = begin; row < end; row++)
                answers[k][row] = NAN;
            answer(questions->ask[k], questions->context, &errand, answers[k]);
        }
    }
    return DRAPE_OK;
}

typedef struct Derivative {
    const Model *model;
    const int *orders;
} Derivative;

static double value_at(const void *context, const double *point)
{
    const Derivative *derivative = context;
    return model_value_at(derivative->model, point, derivative->orders);
}

static double sigma_at(const void *context, const double *point)
{
    const Derivative *derivative = context;
    const Model *model = derivative->model;
    const PointFunctional functional = point_derivative(point, derivative->orders);
    if (model->header.terms.count > 0)
        return sigma_of_variance(sum_variance_at(model, &functional));
    return sigma_of_variance(
        covariance_at(&model->covariance, &model->header.space, point, derivative->orders));
}

Status model_evaluate(const Model *model, const int derivative[MAX_AXES], int64_t count,
                      const double *const *coordinates, double *values, double *sigmas)
{
    const Questions questions = {&(Derivative){model, derivative}, {value_at, sigmas ? sigma_at : NULL}};
    return model_ask(model, &questions, count, coordinates, (double *[]){values, sigmas});
}

void model_free(Model *model)
{
    model_header_free(&model->header);
    partition_free(&model->partition);
    memory_release(&model->coefficients);
    covariance_free(&model->covariance);
    for (int k = 1; k < MAX_TERMS; k++) {
        partition_free(&model->terms[k].partition);
        memory_release(&model->terms[k].coefficients);
    }
    sum_covariance_free(&model->sum_covariance);
    precision_free(&model->precision);
    data_mask_free(&model->data_mask);
    comm_free(&model->comm);
}
