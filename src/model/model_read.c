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

bool model_file_recognise(const char *path)
{
    SCOPED(ncfile_free) NcFile file = {0};
    return ncfile_open(&file, path) == DRAPE_OK && number_attribute(&file, NC_GLOBAL, "drape_format", 0) > 0;
}

static void read_quantity(const NcFile *file, int variable, Quantity *quantity)
{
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

static Status find_coefficients(ModelFile *file)
{
    const Space *space = &file->header.space;
    int64_t lengths[MAX_AXES] = {0};
    bool sound = nc_inq_varid(file->file.id, "coefficients", &file->coefficients) == NC_NOERR &&
                 ncfile_lengths(&file->file, file->coefficients, space->count, lengths);
    for (int a = 0; a < space->count; a++)
        sound = sound && lengths[a] == space->axes[a].spans + space->axes[a].degree;
    if (!sound)
        return refuse_damaged_model(&file->file, "coefficients");
    read_quantity(&file->file, file->coefficients, &file->header.frame.value);
    return DRAPE_OK;
}

static Status find_covariance(ModelFile *file)
{
    const Space *space = &file->header.space;
    file->has_covariance = nc_inq_varid(file->file.id, "covariance", &file->covariance) == NC_NOERR;
    if (!file->has_covariance)
        return DRAPE_OK;
    double spans[MAX_AXES] = {1, 1, 1, 1};
    int64_t lengths[MAX_AXES] = {1, 1, 1, 1};
    if (ncfile_numbers(file->file.id, file->covariance, "tile_spans", spans, MAX_AXES) != space->count ||
        !ncfile_lengths(&file->file, file->covariance, space->count, lengths))
        return refuse_damaged_model(&file->file, "covariance");
    for (int a = 0; a < MAX_AXES; a++) {
        if (!(spans[a] >= 1 && spans[a] <= MAX_SPANS))
            return refuse_damaged_model(&file->file, "covariance");
        file->tiling.spans[a] = (int64_t)spans[a];
    }
    const Box cells = space_cells(space);
    const Box entries = tiling_entries(&file->tiling, space, &cells);
    return memcmp(entries.high, lengths, sizeof lengths) == 0
               ? DRAPE_OK
               : refuse_damaged_model(&file->file, "covariance");
}

Status model_file_open(ModelFile *file, const char *path)
{
    TRY(ncfile_open(&file->file, path));
    const double format = number_attribute(&file->file, NC_GLOBAL, "drape_format", 0);
    if (format == 0)
        return REFUSE("%s: is not a model; name a file that 'drape fit' wrote", path);
    if (format != MODEL_FORMAT)
        return REFUSE("%s: has model format %g, which is newer than this drape; upgrade it", path, format);
    TRY(read_axes(&file->file, &file->header));
    grid_mapping_restore(&file->file, &file->header.frame.crs);
    ncfile_text(file->file.id, NC_GLOBAL, "options", &file->header.command_line);
    ncfile_text(file->file.id, NC_GLOBAL, "history", &file->header.history);
    ncfile_text(file->file.id, NC_GLOBAL, "statistics", &file->header.statistics);
    TRY(find_coefficients(file));
    return find_covariance(file);
}

Status model_file_read(const ModelFile *file, int variable, const Box *box, double *numbers)
{
    size_t start[MAX_AXES];
    size_t count[MAX_AXES];
    if (box_volume(box) == 0)
        return DRAPE_OK;
    ncfile_hyperslab(box, file->header.space.count, start, count);
    return ncfile_check(&file->file, nc_get_vara_double(file->file.id, variable, start, count, numbers),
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
    TRY(model_file_read(&file, file.coefficients, &model->box, model->coefficients));
    if (parts & PART_DATA_MASK)
        TRY(data_mask_read(&model->data_mask, &file.file));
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
