#include "model/model.h"

#include "base/memory.h"
#include "region/router.h"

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
}

Interval model_interval(const ModelHeader *header, int axis)
{
    const Axis *knots = &header->space.axes[axis];
    return (Interval){knots->low, knots->high,
                      knots->periodic ? knots->high - knots->low : frame_turn(&header->frame, axis)};
}

Status model_allocate(Model *model)
{
    model->box = model->partition.boxes[model->team.rank];
    for (int a = 0; a < MAX_AXES && box_volume(&model->box) > 0; a++) {
        const Axis *axis = &model->header.space.axes[a];
        model->box.high[a] = min64(model->box.high[a], axis->spans) + axis->degree;
    }
    return ALLOCATE(model->coefficients, box_volume(&model->box));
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
    TRY(router_create(&errand->router, &model->team, model->header.space.count));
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

static Status run_errand(const Model *model, const int *derivative, Errand *errand)
{
    const Space *space = &model->header.space;
    Router *router = &errand->router;
    TRY(router_send(router, errand->points, errand->owners, errand->count));
    TRY(team_agree(&model->team, RESERVE(errand->replies, errand->reply_capacity, router->received_count)));
    for (int64_t i = 0; i < router->received_count; i++)
        errand->replies[i] = space_evaluate(space, &model->box, model->coefficients,
                                            router->received + i * space->count, derivative);
    router_reply(router, errand->replies, errand->answers);
    return DRAPE_OK;
}

Status model_evaluate(const Model *model, const int derivative[MAX_AXES], int64_t count,
                      const double *const *coordinates, double *values)
{
    SCOPED(errand_free) Errand errand = {0};
    TRY(team_agree(&model->team, errand_create(&errand, model, min64(count, POINTS_PER_ROUND))));
    const int64_t longest = (int64_t)team_max(&model->team, (double)count);
    for (int64_t begin = 0; begin < longest; begin += POINTS_PER_ROUND) {
        const int64_t end = min64(begin + POINTS_PER_ROUND, count);
        address_points(model, coordinates, begin, end, &errand);
        TRY(run_errand(model, derivative, &errand));
        for (int64_t row = begin; row < end; row++)
            values[row] = NAN;
        for (int64_t i = 0; i < errand.count; i++)
            values[errand.rows[i]] = errand.answers[i];
    }
    return DRAPE_OK;
}

void model_free(Model *model)
{
    model_header_free(&model->header);
    partition_free(&model->partition);
    memory_release(&model->coefficients);
    team_free(&model->team);
}
