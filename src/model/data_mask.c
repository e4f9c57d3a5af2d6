#include "model/data_mask.h"

#include "base/core/memory.h"
#include "model/damaged_model.h"

enum { BINS_PER_CELL = 8, LEAST_BINS = 512, MOST_BINS = 1 << 26 };

Status data_mask_create(DataMask *data_mask, const Space *space)
{
    const int axes = data_mask_axes(space);
    double bins[2] = {1, 1};
    for (int a = 0; a < axes; a++)
        bins[a] =
            fmax(BINS_PER_CELL * (double)space->axes[a].spans, axes == 1 ? 32 * LEAST_BINS : LEAST_BINS);
    const double shrink = pow(fmin(MOST_BINS / (bins[0] * bins[1]), 1), 1.0 / axes);
    data_mask->words = (int64_t)ceil(shrink * bins[0] / BINS_PER_WORD);
    data_mask->rows = (int64_t)ceil(shrink * bins[1]);
    return ALLOCATE(data_mask->bits, data_mask->words * data_mask->rows);
}

void data_mask_unite(const DataMask *data_mask, const Comm *comm)
{
    MPI_Allreduce(MPI_IN_PLACE, data_mask->bits, (int)(data_mask->words * data_mask->rows), MPI_UINT32_T,
                  MPI_BOR, comm->mpi);
}

int data_mask_define(const DataMask *data_mask, NcWriter *writer)
{
    if (data_mask->bits == NULL)
        return 0;
    int dimensions[2];
    dimensions[0] = nc_writer_dimension(writer, "presence_word", data_mask->words);
    dimensions[1] = nc_writer_dimension(writer, "presence_row", data_mask->rows);
    const int variable = nc_writer_variable_as(writer, "presence", NC_UINT, 2, dimensions);
    nc_writer_text(writer, variable, "long_name", "bits of the bins that hold data");
    return variable;
}

Status data_mask_write(const DataMask *data_mask, NcWriter *writer, int variable)
{
    if (data_mask->bits == NULL)
        return DRAPE_OK;
    const Box all = {.high = {data_mask->words, writer->comm->rank == 0 ? data_mask->rows : 0, 1, 1}};
    SCOPED_MEMORY double *numbers = NULL;
    TRY(comm_agree(writer->comm, ALLOCATE(numbers, box_volume(&all))));
    for (int64_t i = 0; i < all.high[0] * all.high[1]; i++)
        numbers[i] = data_mask->bits[i];
    return nc_writer_put(writer, variable, 2, &all, numbers);
}

Status data_mask_read(DataMask *data_mask, const NcFile *file)
{
    int variable = 0;
    int64_t lengths[2] = {0};
    if (nc_inq_varid(file->id, "presence", &variable) != NC_NOERR)
        return DRAPE_OK;
    if (!ncfile_lengths(file, variable, 2, lengths) || lengths[0] == 0 || lengths[1] == 0 ||
        lengths[0] > MOST_BINS / lengths[1])
        return refuse_damaged_model(file, "presence");
    *data_mask = (DataMask){.words = lengths[0], .rows = lengths[1]};
    TRY(ALLOCATE(data_mask->bits, lengths[0] * lengths[1]));
    return ncfile_check(file, nc_get_var_uint(file->id, variable, data_mask->bits),
                        "read where its data were");
}

void data_mask_free(DataMask *data_mask)
{
    memory_release(&data_mask->bits);
}
