/* Opening a Source: every input is checked once, by one rank. Declared in source.h. */
#include "base/core/log.h"
#include "base/core/memory.h"
#include "input/source/input_doubts.h"
#include "input/source/model_frame.h"
#include "input/source/region_skip.h"
#include "input/source/source_input.h"

#include <string.h>

enum { LEAST_FILES_IN_A_SHARE = 4 };

static Status check_against_model(const Source *source)
{
    const Frame *model = source->request.model;
    const Frame *input = &source->input_frame;
    if (input->dated && !model->dated) {
        return REFUSE(
            "%s: has dated time, and the model has none; give plain numbers, or fit with --time-units",
            source->reader.path);
    }
    if (input->dated && !calendars_agree(input->calendar, model->calendar))
        return REFUSE("%s: has the %s calendar, and the model the %s one; give the times as years",
                      source->reader.path, calendar_name(input->calendar), calendar_name(model->calendar));
    return DRAPE_OK;
}

static Status check_against_first(const Source *source)
{
    const Frame *first = &source->frame;
    const Frame *input = &source->input_frame;
    if (input->count != first->count) {
        return REFUSE("%s: gives %d coordinates, and %s gives %d; name them with --coords and --value",
                      source->reader.path, input->count, input_list_get(&source->inputs, 0).path,
                      first->count);
    }
    if (input->dated != first->dated || !calendars_agree(input->calendar, first->calendar))
        return REFUSE("%s: its time is not on the scale of %s; give --time-units, or use one calendar",
                      source->reader.path, input_list_get(&source->inputs, 0).path);
    if (source->input_has_sigma_or_weight != source->has_sigma_or_weight) {
        return REFUSE("%s: only one of it and %s brings its own sigma; name a column of each with --sigma",
                      source->reader.path, input_list_get(&source->inputs, 0).path);
    }
    return DRAPE_OK;
}

typedef struct Inspection {
    Remarks remarks;
    bool has_offer; /* the last input of this rank states something that the frame lacks */
    Offer offer;
} Inspection;

static Status examine_input(Source *source, int input, Remarks *remarks)
{
    remarks->input = input;
    remarks->path = source->reader.path;
    TRY(source_reconcile_input(source, remarks));
    input_doubts_remark(source, remarks);
    return DRAPE_OK;
}

static Status inspect_input(Source *source, int input, Inspection *inspection)
{
    TRY(source_open_input(source, input));
    source->facts[input].has_no_rows = source->reader.has_no_rows;
    if (source->reader.has_no_rows)
        return DRAPE_OK;
    TRY(source->request.model ? check_against_model(source) : check_against_first(source));
    inspection->offer = model_frame_offer(source);
    inspection->has_offer = model_frame_lacks(source, &inspection->offer);
    if (inspection->has_offer)
        return DRAPE_OK;
    TRY(examine_input(source, input, &inspection->remarks));
    const bool is_skipped = region_skips_input(source);
    source->facts[input] = (InputFacts){.length = max64(source->reader.bytes.length, 0),
                                        .rows_passed_over = is_skipped ? source->reader.rows : 0};
    /* One empty piece stays, to carry the count of its rows. */
    source->facts[input].end_piece = is_skipped ? 1 : source->reader.pieces;
    return DRAPE_OK;
}

/* Stops at the first input that adds to the frame, which then differs for those before it. */
static Status inspect_until_offer(Source *source, Inspection *inspection, bool *has_adopted)
{
    const Comm *comm = source->comm;
    const int count = source->request.path_count;
    memset(inspection, 0, sizeof *inspection);
    *has_adopted = false;
    for (int input = comm->rank; input - comm->rank < count && !*has_adopted; input += comm->size) {
        log_progress("opening", (double)input / count);
        TRY(comm_agree(comm, input < count ? inspect_input(source, input, inspection) : DRAPE_OK));
        const int offering = (int)comm_min(comm, inspection->has_offer ? comm->rank : comm->size);
        *has_adopted = offering < comm->size;
        if (*has_adopted)
            MPI_Bcast(&inspection->offer, sizeof inspection->offer, MPI_BYTE, offering, comm->mpi);
    }
    if (!*has_adopted)
        return DRAPE_OK;
    source->input = NO_INPUT;
    return comm_agree(comm, model_frame_adopt(source, &inspection->offer));
}

static void report_unread(const Source *source)
{
    const int count = source->request.path_count;
    int outside = 0;
    int rowless = 0;
    const char *first_rowless = NULL;
    for (int input = 0; input < count; input++) {
        outside += source->facts[input].rows_passed_over > 0;
        if (source->facts[input].has_no_rows && rowless++ == 0)
            first_rowless = input_list_get(&source->inputs, input).path;
    }
    if (outside > 0)
        log_detail("%d of %d inputs lie outside the region by their headers, and are not read", outside,
                   count);
    if (rowless > 0)
        log_warning("there are no rows in %d of %d inputs, such as %s", rowless, count, first_rowless);
}

static int64_t portion_start(Portion portion, int64_t total)
{
    return total * portion.number / portion.count;
}

static int64_t portion_end(Portion portion, int64_t total)
{
    return portion_start((Portion){portion.number + 1, portion.count}, total);
}

static void choose_pieces(Source *source, int64_t all)
{
    const SourceRequest *request = &source->request;
    const Portion share = request->share.count > 0 ? request->share : (Portion){0, 1};
    source->first_piece = portion_start(share, all);
    source->piece_range = portion_end(share, all) - source->first_piece;
    source->piece_count =
        request->most_pieces > 0 ? min64(request->most_pieces, source->piece_range) : source->piece_range;
    source->rounds = divide_up(source->piece_count, source->comm->size);
}

/* The ranks share the work of opening the inputs, which may be thousands. */
static Status inspect_inputs(Source *source, const NeededRegion *region)
{
    const Comm *comm = source->comm;
    const int count = source->request.path_count;
    Inspection inspection;
    region_skip_start(source, region);
    TRY(comm_agree(comm, ALLOCATE(source->facts, count)));
    TRY(comm_agree(comm, ALLOCATE(source->stamps, count)));
    for (bool has_adopted = true; has_adopted;)
        TRY(inspect_until_offer(source, &inspection, &has_adopted));
    remarks_report(&inspection.remarks, comm);
    MPI_Allreduce(MPI_IN_PLACE, source->facts, count * (int)(sizeof(InputFacts) / sizeof(int64_t)),
                  MPI_INT64_T, MPI_SUM, comm->mpi);
    for (int input = 1; input < count; input++)
        source->facts[input].end_piece += source->facts[input - 1].end_piece;
    report_unread(source);
    choose_pieces(source, source->facts[count - 1].end_piece);
    return DRAPE_OK;
}

/* The first input sets the frame, and the coordinate system unless an option or the model has. */
static Status open_first(Source *source)
{
    Reprojection *reprojection = &source->reprojection;
    TRY(source_open_input(source, 0));
    for (int input = 1; input < source->request.path_count && source->reader.has_no_rows; input++)
        TRY(source_open_input(source, input));
    if (source->reader.has_no_rows && source->request.may_have_no_rows)
        return DRAPE_OK;
    source->has_no_points = source->reader.has_no_rows;
    if (source->reader.has_no_rows)
        return REFUSE("none of the %d inputs has any rows; check how they were made",
                      source->request.path_count);
    if (reprojection->is_unreadable) {
        log_warning("%s: its coordinate system cannot be used, so it is passed over; --crs names another",
                    source->reader.path);
    }
    TRY(model_frame_start(source));
    source->has_sigma_or_weight = source->input_has_sigma_or_weight;
    if (source->reader.has_tracks && !source_is_grouped(source))
        source->grouping.by_input = source->request.settings.groups_tracks;
    return DRAPE_OK;
}

static Status list_inputs(Source *source)
{
    SourceRequest *request = &source->request;
    TRY(input_list_open(&source->inputs, source->comm, request->paths, request->path_count));
    const int count = source->inputs.paths.count;
    /* Whole files spare each share the opening of all the others. */
    if (request->share.count > 0 && count >= LEAST_FILES_IN_A_SHARE * request->share.count) {
        input_list_keep(&source->inputs, (int)portion_start(request->share, count),
                        (int)portion_end(request->share, count));
        request->share = (Portion){0};
    }
    request->paths = source->inputs.paths.items;
    request->path_count = source->inputs.paths.count;
    return request->path_count > 0 ? DRAPE_OK : REFUSE("there is no input; name a file");
}

Status source_find_frame(Source *source, const Comm *comm, const SourceRequest *request)
{
    *source = (Source){.comm = comm, .request = *request, .input = NO_INPUT};
    grouping_create(&source->grouping, &request->settings);
    TRY(comm_agree(comm, reprojection_create(&source->reprojection, &request->settings, request->model)));
    if (request->like)
        source->reprojection.target = frame_system(request->like);
    if (request->table == NULL)
        TRY(list_inputs(source));
    TRY(comm_agree(comm, comm->rank == 0 || request->table ? open_first(source) : DRAPE_OK));
    comm_share(comm, &source->frame, sizeof source->frame);
    comm_share(comm, &source->reprojection.target, sizeof source->reprojection.target);
    comm_share(comm, &source->has_sigma_or_weight, sizeof source->has_sigma_or_weight);
    comm_share(comm, source->others, sizeof source->others);
    comm_share(comm, &source->extras, sizeof source->extras);
    comm_share(comm, &source->grouping.by_input, sizeof source->grouping.by_input);
    return DRAPE_OK;
}

Status source_inspect(Source *source, const NeededRegion *region)
{
    const Comm *comm = source->comm;
    if (source->request.table == NULL)
        return source->frame.count > 0 ? inspect_inputs(source, region) : DRAPE_OK;
    source->rounds = (int64_t)comm_max(comm, (double)source->reader.pieces);
    if (comm_any(comm, source->input_frame.count != source->frame.count))
        return REFUSE("the table has other columns on some ranks; give all ranks the same");
    Remarks remarks = {0};
    TRY(comm_agree(comm, comm->rank == 0 ? examine_input(source, 0, &remarks) : DRAPE_OK));
    remarks_report(&remarks, comm);
    return DRAPE_OK;
}

Status source_open(Source *source, const Comm *comm, const SourceRequest *request)
{
    TRY(source_find_frame(source, comm, request));
    return source_inspect(source, &(NeededRegion){.is_known = false});
}
