#include "estimate/observations/part_set.h"

#include "base/core/key_table.h"
#include "base/core/log.h"
#include "base/core/memory.h"
#include "base/mpi/interrupt.h"
#include "geo/frame_match.h"
#include "input/source/no_points.h"

#include <inttypes.h>
#include <string.h>

/* What has been seen of the parts so far. */
typedef struct Register {
    KeyTable marks;    /* their identities and digests */
    int *owners;       /* of each mark */
    const char *first; /* the first part that has knots */
} Register;

static void register_free(Register *seen)
{
    key_table_free(&seen->marks);
    free(seen->owners);
}

static Status note_mark(Register *seen, uint64_t mark, int part, int *earlier)
{
    const int64_t known = seen->marks.count;
    int64_t number = 0;
    TRY(key_table_add(&seen->marks, (int64_t)(mark >> 1), &number));
    seen->owners[number] = number < known ? seen->owners[number] : part;
    *earlier = seen->owners[number];
    return DRAPE_OK;
}

static Status check_new(Register *seen, const Words *paths, int part, const PartHeader *header)
{
    const char *path = paths->items[part];
    int earlier = part;
    TRY(note_mark(seen, header->identity, part, &earlier));
    if (earlier != part && same_file(path, paths->items[earlier]))
        return REFUSE("%s: is given twice, so its points would count double; give it once", path);
    if (earlier != part)
        return REFUSE("%s: is a copy of %s, so its points would count double; leave one out", path,
                      paths->items[earlier]);
    if (header->row_counts.points > 0)
        TRY(note_mark(seen, header->digest, part, &earlier));
    if (earlier != part)
        return REFUSE("%s: has the same points as %s, which would count double; leave one out", path,
                      paths->items[earlier]);
    return DRAPE_OK;
}

static bool axes_agree(const Axis *one, const Axis *other)
{
    bool agree =
        one->degree == other->degree && one->periodic == other->periodic && one->spans == other->spans;
    for (int64_t i = 0; agree && i <= one->spans; i++)
        agree = fabs(one->breaks[i] - other->breaks[i]) <= 1e-9 * (one->high - one->low) / (double)one->spans;
    return agree;
}

static bool systems_agree(const Crs *one, const Crs *other)
{
    return one->wkt[0] == '\0' || other->wkt[0] == '\0' || strcmp(one->wkt, other->wkt) == 0 ||
           (one->parameters[0] != '\0' && strcmp(one->parameters, other->parameters) == 0);
}

static bool terms_agree(const Terms *one, const Terms *other)
{
    bool agree = one->count == other->count && one->has_surface == other->has_surface &&
                 (!one->has_surface || one->epoch == other->epoch);
    for (int k = 0; agree && k < one->count; k++)
        for (int a = 0; agree && a < 2; a++)
            agree = axes_agree(&one->items[k].space.axes[a], &other->items[k].space.axes[a]);
    return agree;
}

static Status check_match(const PartHeader *all, const char *first, const PartHeader *header)
{
    const Frame *ours = &all->frame;
    const Frame *frame = &header->frame;
    if (frame->count != ours->count || frame->timed != ours->timed)
        return REFUSE("has other axes than %s; accumulate all parts with the same --coords", first);
    if (frame->dated != ours->dated || !calendars_agree(frame->calendar, ours->calendar))
        return REFUSE("its time is not on the scale of %s; accumulate all parts with --time-units", first);
    for (int a = 0; a < frame->count; a++) {
        if (!axes_agree(&header->space.axes[a], &all->space.axes[a])) {
            return REFUSE(
                "has other knots on %s than %s; accumulate all parts with the same region, knots and degree",
                frame_axis_name(frame, a), first);
        }
    }
    if (!terms_agree(&header->terms, &all->terms)) {
        return REFUSE(
            "has other terms than %s; accumulate all parts with the same --surface, --epoch and --season",
            first);
    }
    if (!systems_agree(&frame->crs, &ours->crs))
        return REFUSE("is in %s, and earlier parts in %s; accumulate all with the same --project",
                      crs_title(&frame->crs), crs_title(&ours->crs));
    if (verticals_differ(&frame->crs.vertical, &ours->crs.vertical)) {
        return REFUSE("is on the vertical datum %s, and earlier parts on %s; accumulate all with one "
                      "--project that names it, "
                      "or with --any-datum",
                      frame->crs.vertical.datum, ours->crs.vertical.datum);
    }
    for (int c = frame->crs.wkt[0] && ours->crs.wkt[0] ? 2 : 0; c <= frame->count; c++)
        TRY(frame_match_column(frame, "it", ours, "earlier parts", c));
    if (header->variance_is_known != all->variance_is_known) {
        return REFUSE("only one of it and %s states its noise, so their weights do not compare; accumulate "
                      "all parts with --noise or --sigma, or none",
                      first);
    }
    return DRAPE_OK;
}

static void add_points(PartHeader *all, const PartHeader *header)
{
    const bool is_first = all->row_counts.points == 0;
    for (int k = 0; k <= header->frame.count; k++) {
        all->low[k] = is_first ? header->low[k] : fmin(all->low[k], header->low[k]);
        all->high[k] = is_first ? header->high[k] : fmax(all->high[k], header->high[k]);
    }
    all->offset = is_first ? header->offset : all->offset;
    all->common_weight = is_first || all->common_weight == header->common_weight ? header->common_weight : 0;
    all->rhs_count = is_first ? header->rhs_count : min64(all->rhs_count, header->rhs_count);
    all->digest += header->digest;
    all->weight_sum += header->weight_sum;
    const double shift = header->offset - all->offset;
    all->value_sum += header->value_sum + shift * header->weight_sum;
    all->squares += header->squares + shift * (2 * header->value_sum + shift * header->weight_sum);
}

static Status add_header(PartSet *parts, Register *seen, int part)
{
    const Words *paths = &parts->source->inputs.paths;
    PartHeader *all = &parts->all;
    SCOPED(part_header_free) PartHeader header = {0};
    TRY(part_read_header(&header, paths->items[part]));
    TRY(check_new(seen, paths, part, &header));
    if (header.frame.count > 0 && seen->first == NULL) {
        seen->first = paths->items[part];
        all->frame = header.frame;
        all->variance_is_known = header.variance_is_known;
        TRY(space_copy(&all->space, &header.space));
        TRY(terms_copy(&all->terms, &header.terms));
    }
    if (header.frame.count > 0)
        TRY(error_locate(check_match(all, seen->first, &header), "%s", paths->items[part]));
    if (all->frame.crs.wkt[0] == '\0' && header.frame.crs.wkt[0] != '\0')
        crs_take_horizontal(&all->frame.crs, &header.frame.crs);
    frame_complete(&all->frame, &header.frame);
    if (header.row_counts.points > 0)
        add_points(all, &header);
    all->row_counts = (RowCounts){all->row_counts.rows + header.row_counts.rows,
                                  all->row_counts.points + header.row_counts.points,
                                  all->row_counts.missing + header.row_counts.missing,
                                  all->row_counts.outside + header.row_counts.outside,
                                  all->row_counts.filtered + header.row_counts.filtered};
    return DRAPE_OK;
}

static Status read_headers(PartSet *parts)
{
    const int count = parts->source->inputs.paths.count;
    SCOPED(register_free) Register seen = {0};
    TRY(ALLOCATE(seen.owners, 2 * (int64_t)count));
    for (int part = 0; part < count; part++) {
        log_progress("opening", (double)part / count);
        TRY(add_header(parts, &seen, part));
    }
    if (parts->all.row_counts.points > 0)
        return DRAPE_OK;
    return no_points_refuse(parts->source, count == 1 ? source_name(parts->source) : "the parts",
                            &parts->all.row_counts);
}

Status part_set_open(PartSet *parts, Source *source, const Comm *comm, const Words *patterns)
{
    *source = (Source){.comm = comm};
    *parts = (PartSet){.source = source};
    TRY(input_list_open(&source->inputs, comm, patterns->items, patterns->count));
    source->request.path_count = source->inputs.paths.count;
    TRY(comm_agree(comm, read_headers(parts)));
    source->frame = parts->all.frame;
    return DRAPE_OK;
}

Status part_set_summarise(const PartSet *parts, PointSummary *summary)
{
    const PartHeader *all = &parts->all;
    const Comm *comm = parts->source->comm;
    TRY(comm_agree(comm, point_summary_create(
                             summary, &(PointShape){.axes = all->frame.count, .width = all->frame.count + 1},
                             comm->size)));
    memcpy(summary->low, all->low, sizeof summary->low);
    memcpy(summary->high, all->high, sizeof summary->high);
    summary->row_counts = all->row_counts;
    summary->weight_sum = all->weight_sum;
    summary->weighted_value_sum = all->value_sum + all->offset * all->weight_sum;
    summary->digest = all->digest;
    return DRAPE_OK;
}

Status part_set_sum(PartSet *parts, const Equations *equations, double offset)
{
    const Subdomain *subdomain = equations->subdomain;
    const Words *paths = &parts->source->inputs.paths;
    const PartHeader *all = &parts->all;
    const double shift = all->offset - offset;
    PartialNormals *partial = &parts->partial;
    TRY(partial_normals_create(partial, equations, all->rhs_count));
    partial->common_weight = all->common_weight;
    partial->squares = all->squares + shift * (2 * all->value_sum + shift * all->weight_sum);
    for (int part = 0; part < paths->count; part++) {
        log_progress("summing the parts", (double)part / paths->count);
        TRY(interrupt_check(subdomain->comm->mpi));
        TRY(part_add(paths->items[part], offset, partial));
    }
    for (int k = 0; k < equations_spline_count(equations); k++) {
        const Stencil *normal = k == 0 ? &partial->normal : &equations->sum->normals[k];
        TRY(stencil_share_owned(normal));
        stencil_trim(normal);
    }
    return DRAPE_OK;
}

void part_set_free(PartSet *parts)
{
    part_header_free(&parts->all);
    partial_normals_free(&parts->partial);
}
