#include "model/model_file.h"

#include "base/core/memory.h"
#include "domain/subdomain.h"
#include "geo/grid_mapping.h"
#include "model/damaged_model.h"

#include <string.h>

static double number_attribute(const NcFile *file, int variable, const char *name, double otherwise)
{
    ncfile_numbers(file->id, variable, name, &otherwise, 1);
    return otherwise;
}

/* Returns NetCDF's code. */
static int read_hyperslab(const NcFile *file, int variable, int rank, const Box *box, double *numbers)
{
    size_t start[MAX_AXES];
    size_t count[MAX_AXES];
    if (box_volume(box) == 0)
        return NC_NOERR;
    ncfile_hyperslab(box, rank, start, count);
    return nc_get_vara_double(file->id, variable, start, count, numbers);
}

bool model_file_recognise(const char *path)
{
    SCOPED(ncfile_free) NcFile file = {0};
    return ncfile_open(&file, path) == DRAPE_OK && number_attribute(&file, NC_GLOBAL, "drape_format", 0) > 0;
}

static void read_quantity(const NcFile *file, int variable, Quantity *quantity)
{
    char direction[8];
    ncfile_string(file->id, variable, "positive", direction, sizeof direction);
    quantity->direction = direction_find(direction);
    ncfile_string(file->id, variable, "source_name", quantity->name, NAME_CAPACITY);
    ncfile_string(file->id, variable, "units", quantity->units, NAME_CAPACITY);
    ncfile_string(file->id, variable, "long_name", quantity->long_name, NAME_CAPACITY);
    ncfile_string(file->id, variable, "source_standard_name", quantity->standard_name, NAME_CAPACITY);
}

static Status read_axis(const NcFile *file, int variable, const char *name, Axis *axis)
{
    const double degree = number_attribute(file, variable, "degree", -1);
    int64_t count = 0;
    if (!(degree >= 0 && degree <= MAX_DEGREE) || !ncfile_lengths(file, variable, 1, &count) ||
        count > 2 * (int64_t)MAX_SPANS)
        return refuse_damaged_model(file, name);
    SCOPED_MEMORY double *knots = NULL;
    TRY(ALLOCATE(knots, count + MAX_DEGREE));
    TRY(ncfile_check(file, nc_get_var_double(file->id, variable, knots), "read its knots"));
    const int64_t p = (int64_t)degree;
    const bool periodic = number_attribute(file, variable, "periodic", 0) != 0;
    if (axis_create(axis, knots + p, count - 2 * p, (int)p, periodic) != DRAPE_OK ||
        axis->spans + 2 * p + 1 != count)
        return refuse_damaged_model(file, name);
    for (int64_t i = 0; i < count; i++)
        if (!(fabs(knots[i] - axis->knots[i]) <= 1e-9 * (axis->high - axis->low)))
            return refuse_damaged_model(file, name);
    return DRAPE_OK;
}

static Status read_components(const NcFile *file, ModelHeader *header)
{
    int dimension = 0;
    size_t count = 0;
    if (nc_inq_dimid(file->id, "component", &dimension) != NC_NOERR)
        return DRAPE_OK;
    nc_inq_dimlen(file->id, dimension, &count);
    if (header->frame.count != 1 || header->frame.timed || count < 2 || count > MAX_COMPONENTS)
        return refuse_damaged_model(file, "component");
    header->frame.components = (int)count;
    header->frame.count++;
    return space_add_components(&header->space, (int)count);
}

static Status read_axes(const NcFile *file, ModelHeader *header)
{
    static const char *const names[MAX_AXES] = {"knots_x", "knots_y", "knots_level", "knots_time"};
    Frame *frame = &header->frame;
    for (int k = 0; k < MAX_AXES; k++) {
        int variable = 0;
        if (nc_inq_varid(file->id, names[k], &variable) != NC_NOERR)
            continue;
        TRY(read_axis(file, variable, names[k], &header->space.axes[frame->count]));
        read_quantity(file, variable, &frame->axes[frame->count++]);
        char calendar[32];
        ncfile_string(file->id, variable, "calendar", calendar, sizeof calendar);
        frame->timed = k == MAX_AXES - 1;
        frame->dated = frame->timed && calendar[0] != '\0';
        TRY(error_locate(calendar_find(calendar, &frame->calendar), "%s", file->path));
    }
    header->space.count = frame->count;
    header->space.timed = frame->timed;
    TRY(read_components(file, header));
    return frame->count > 0 ? space_complete(&header->space) : refuse_damaged_model(file, names[0]);
}

static Status find_coefficients(const NcFile *file, const Space *space, int *variable)
{
    int64_t lengths[MAX_AXES] = {0};
    bool sound = nc_inq_varid(file->id, "coefficients", variable) == NC_NOERR &&
                 ncfile_lengths(file, *variable, space->count, lengths);
    for (int a = 0; a < space->count; a++)
        sound = sound && lengths[a] == space->axes[a].spans + space->axes[a].degree;
    return sound ? DRAPE_OK : refuse_damaged_model(file, "coefficients");
}

static Status read_tiling(const NcFile *file, int variable, const Space *space, Tiling *tiling)
{
    double spans[MAX_AXES] = {1, 1, 1, 1};
    int64_t lengths[MAX_AXES] = {1, 1, 1, 1};
    if (ncfile_numbers(file->id, variable, "tile_spans", spans, MAX_AXES) != space->count ||
        !ncfile_lengths(file, variable, space->count, lengths))
        return refuse_damaged_model(file, "covariance");
    for (int a = 0; a < MAX_AXES; a++) {
        if (!(spans[a] >= 1 && spans[a] <= MAX_SPANS))
            return refuse_damaged_model(file, "covariance");
        tiling->spans[a] = (int64_t)spans[a];
    }
    const Box cells = space_cells(space);
    const Box entries = tiling_entries(tiling, space, &cells);
    return memcmp(entries.high, lengths, sizeof lengths) == 0 ? DRAPE_OK
                                                              : refuse_damaged_model(file, "covariance");
}

/* From the file itself, or from the first group of a sum. */
static Status open_spline(ModelFile *file, const NcFile *group)
{
    ModelHeader *header = &file->header;
    TRY(read_axes(group, header));
    TRY(find_coefficients(group, &header->space, &file->coefficients));
    read_quantity(group, file->coefficients, &header->frame.value);
    file->has_covariance = nc_inq_varid(group->id, "covariance", &file->covariance) == NC_NOERR;
    return file->has_covariance ? read_tiling(group, file->covariance, &header->space, &file->tiling)
                                : DRAPE_OK;
}

/* ---- Sums of terms ---- */

static NcFile group_of(const ModelFile *file, int term)
{
    return (NcFile){.path = file->file.path, .id = file->groups[term]};
}

/* The other splines cover the plane of the first. */
static Status read_plane(const NcFile *group, const Space *first, Space *space)
{
    static const char *const names[] = {"knots_x", "knots_y"};
    int variable = 0;
    space->count = 2;
    for (int a = 0; a < 2; a++) {
        Axis *axis = &space->axes[a];
        if (nc_inq_varid(group->id, names[a], &variable) != NC_NOERR)
            return refuse_damaged_model(group, names[a]);
        TRY(read_axis(group, variable, names[a], axis));
        if (axis->periodic || axis->low != first->axes[a].low || axis->high != first->axes[a].high)
            return refuse_damaged_model(group, names[a]);
    }
    TRY(space_complete(space));
    return find_coefficients(group, space, &variable);
}

static Status read_term(const NcFile *group, Term *term)
{
    const double multiplier = number_attribute(group, NC_GLOBAL, "multiplier", -1);
    if (!(multiplier >= MULTIPLIER_ONE && multiplier <= MULTIPLIER_COVARIATE))
        return refuse_damaged_model(group, "multiplier");
    *term = (Term){.multiplier = (Multiplier)multiplier,
                   .weight = -1,
                   .mean = number_attribute(group, NC_GLOBAL, "covariate_mean", 0)};
    ncfile_string(group->id, NC_GLOBAL, "term", term->name, sizeof term->name);
    return DRAPE_OK;
}

static Status open_sum(ModelFile *file)
{
    ModelHeader *header = &file->header;
    Terms *terms = &header->terms;
    int count = 0;
    if (nc_inq_grps(file->file.id, &count, NULL) != NC_NOERR || count < 1 || count > MAX_TERMS)
        return refuse_damaged_model(&file->file, "groups");
    nc_inq_grps(file->file.id, NULL, file->groups);
    const NcFile first = group_of(file, 0);
    TRY(open_spline(file, &first));
    terms->epoch = number_attribute(&file->file, NC_GLOBAL, "epoch", NAN);
    terms->has_surface = !isnan(terms->epoch);
    if (space_spatial_axes(&header->space) != 2 || terms_lead(terms) >= count)
        return refuse_damaged_model(&file->file, "groups");
    for (int k = 0; k < count; k++) {
        const NcFile group = group_of(file, k);
        TRY(read_term(&group, &terms->items[terms->count++]));
        Space *space = &terms->items[k].space;
        TRY(k == 0 ? space_copy(space, &header->space) : read_plane(&group, &header->space, space));
    }
    header->selected_terms = terms_default_selection(terms);
    file->has_covariance = number_attribute(&file->file, NC_GLOBAL, "local_samples", 0) > 0;
    return DRAPE_OK;
}

static Status read_box(const NcFile *group, const char *name, int rank, const Box *box, double *numbers)
{
    int64_t lengths[MAX_AXES];
    int variable = 0;
    if (nc_inq_varid(group->id, name, &variable) != NC_NOERR ||
        !ncfile_lengths(group, variable, rank, lengths))
        return refuse_damaged_model(group, name);
    return ncfile_check(group, read_hyperslab(group, variable, rank, box, numbers), "read its terms");
}

static Status read_folded(Model *model, const ModelFile *file)
{
    const int lead = terms_lead(&model->header.terms);
    const Space *space = &model->header.terms.items[lead].space;
    const NcFile group = group_of(file, lead);
    const Box cells = model_term_cells(model, lead);
    Covariance *folded = &model->sum_covariance.folded;
    Tiling tiling;
    int variable = 0;
    if (nc_inq_varid(group.id, "covariance", &variable) != NC_NOERR)
        return DRAPE_OK;
    TRY(read_tiling(&group, variable, space, &tiling));
    TRY(covariance_create(folded, &tiling, space, &cells));
    return read_box(&group, "covariance", space->count, &folded->box, folded->entries);
}

static Status read_sum_covariance(Model *model, const ModelFile *file)
{
    const Terms *terms = &model->header.terms;
    const double joint = number_attribute(&file->file, NC_GLOBAL, "joint_samples", -1);
    const double local = number_attribute(&file->file, NC_GLOBAL, "local_samples", -1);
    if (!(joint >= 0 && local > 0 && joint + local < INT32_MAX))
        return refuse_damaged_model(&file->file, "samples");
    Box boxes[MAX_TERMS];
    for (int k = 0; k < terms->count; k++)
        boxes[k] = model_term(model, k).box;
    TRY(sum_covariance_create(&model->sum_covariance, terms, boxes, (int64_t)joint, (int64_t)local));
    for (int k = 0; k < terms->count; k++) {
        const NcFile group = group_of(file, k);
        const TermSamples *samples = &model->sum_covariance.terms[k];
        const Box box = term_samples_box(&samples->box, samples->count);
        if (samples->count > 0)
            TRY(read_box(&group, "samples", 1 + terms->items[k].space.count, &box, samples->values));
    }
    return read_folded(model, file);
}

static Status read_sum(Model *model, const ModelFile *file, unsigned parts)
{
    for (int k = 0; k < model->header.terms.count; k++) {
        const NcFile group = group_of(file, k);
        const ModelTerm part = model_term(model, k);
        TRY(read_box(&group, "coefficients", model->header.terms.items[k].space.count, &part.box,
                     part.coefficients));
    }
    return file->has_covariance && (parts & PART_COVARIANCE) ? read_sum_covariance(model, file) : DRAPE_OK;
}

/* ---- Any model ---- */

Status model_file_open(ModelFile *file, const char *path)
{
    TRY(ncfile_open(&file->file, path));
    const double format = number_attribute(&file->file, NC_GLOBAL, "drape_format", 0);
    if (format == 0)
        return REFUSE("%s: is not a model; name a file that 'drape fit' wrote", path);
    if (format != SPLINE_FORMAT && format != SUM_FORMAT)
        return REFUSE("%s: has model format %g, which is newer than this drape; upgrade it", path, format);
    TRY(format == SUM_FORMAT ? open_sum(file) : open_spline(file, &file->file));
    grid_mapping_restore(&file->file, &file->header.frame.crs);
    ncfile_text(file->file.id, NC_GLOBAL, "options", &file->header.command_line);
    ncfile_text(file->file.id, NC_GLOBAL, "history", &file->header.history);
    ncfile_text(file->file.id, NC_GLOBAL, "statistics", &file->header.statistics);
    return DRAPE_OK;
}

Status model_file_read(const ModelFile *file, int variable, const Box *box, double *numbers)
{
    const int result = read_hyperslab(&file->file, variable, file->header.space.count, box, numbers);
    return ncfile_check(&file->file, result,
                        variable == file->coefficients ? "read its coefficients" : "read its covariance");
}

void model_file_free(ModelFile *file)
{
    ncfile_free(&file->file);
    model_header_free(&file->header);
}

static Status read_own_part(Model *model, const char *path, unsigned parts)
{
    SCOPED(model_file_free) ModelFile file = {0};
    TRY(model_file_open(&file, path));
    const Space *space = &file.header.space;
    const Box whole = space_coefficients(space);
    TRY(partition_create(&model->partition, &whole, model->comm.size, subdomain_cut_axes(space), NULL, 0));
    /* The model takes the header over; the file only needs to remember how many axes there are. */
    model->header = file.header;
    file.header = (ModelHeader){.space.count = model->header.space.count};
    TRY(model_allocate(model));
    if (parts & PART_DATA_MASK)
        TRY(data_mask_read(&model->data_mask, &file.file));
    if (model->header.terms.count > 0)
        return read_sum(model, &file, parts);
    TRY(model_file_read(&file, file.coefficients, &model->box, model->coefficients));
    if (parts & PART_EQUATIONS)
        TRY(precision_read(&model->precision, &file.file, &model->comm, &model->header.space,
                           &model->partition.boxes[model->comm.rank]));
    if (!file.has_covariance || (parts & PART_COVARIANCE) == 0)
        return DRAPE_OK;
    const Box cells = model_cells(model);
    TRY(covariance_create(&model->covariance, &file.tiling, &model->header.space, &cells));
    return model_file_read(&file, file.covariance, &model->covariance.box, model->covariance.entries);
}

Status model_read_parts(Model *model, const char *path, unsigned parts)
{
    return comm_agree(&model->comm, read_own_part(model, path, parts));
}

Status model_read(Model *model, const char *path)
{
    return model_read_parts(model, path, PART_COVARIANCE | PART_EQUATIONS | PART_DATA_MASK);
}
