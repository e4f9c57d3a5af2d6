#include "model/presence.h"

#include "base/memory.h"
#include "model/model_file.h"

enum { BINS_PER_CELL = 8, LEAST_BINS = 512, MOST_BINS = 1 << 26 };

Status presence_create(Presence *presence, const Space *space)
{
    const int axes = presence_axes(space);
    double bins[2] = {1, 1};
    for (int a = 0; a < axes; a++)
        bins[a] =
            fmax(BINS_PER_CELL * (double)space->axes[a].spans, axes == 1 ? 32 * LEAST_BINS : LEAST_BINS);
    const double shrink = pow(fmin(MOST_BINS / (bins[0] * bins[1]), 1), 1.0 / axes);
    presence->words = (int64_t)ceil(shrink * bins[0] / BINS_PER_WORD);
    presence->rows = (int64_t)ceil(shrink * bins[1]);
    return ALLOCATE(presence->bits, presence->words * presence->rows);
}

void presence_unite(const Presence *presence, const Team *team)
{
    MPI_Allreduce(MPI_IN_PLACE, presence->bits, (int)(presence->words * presence->rows), MPI_UINT32_T,
                  MPI_BOR, team->comm);
}

int presence_define(const Presence *presence, NcWriter *writer)
{
    if (presence->bits == NULL)
        return 0;
    int dimensions[2];
    dimensions[0] = nc_writer_dimension(writer, "presence_word", presence->words);
    dimensions[1] = nc_writer_dimension(writer, "presence_row", presence->rows);
    const int variable = nc_writer_variable_as(writer, "presence", NC_UINT, 2, dimensions);
    nc_writer_text(writer, variable, "long_name", "bits of the bins that hold data");
    return variable;
}

Status presence_write(const Presence *presence, NcWriter *writer, int variable)
{
    if (presence->bits == NULL)
        return DRAPE_OK;
    const Box all = {.high = {presence->words, writer->team->rank == 0 ? presence->rows : 0, 1, 1}};
    SCOPED_MEMORY double *numbers = NULL;
    TRY(team_agree(writer->team, ALLOCATE(numbers, box_volume(&all))));
    for (int64_t i = 0; i < all.high[0] * all.high[1]; i++)
        numbers[i] = presence->bits[i];
    return nc_writer_put(writer, variable, 2, &all, numbers);
}

Status presence_read(Presence *presence, const NcFile *file)
{
    int variable = 0;
    int64_t lengths[2] = {0};
    if (nc_inq_varid(file->id, "presence", &variable) != NC_NOERR)
        return DRAPE_OK;
    if (!ncfile_lengths(file, variable, 2, lengths) || lengths[0] == 0 || lengths[1] == 0 ||
        lengths[0] > MOST_BINS / lengths[1])
        return model_file_refuse(file, "presence");
    *presence = (Presence){.words = lengths[0], .rows = lengths[1]};
    TRY(ALLOCATE(presence->bits, lengths[0] * lengths[1]));
    return ncfile_check(file, nc_get_var_uint(file->id, variable, presence->bits),
                        "read where its data were");
}

void presence_free(Presence *presence)
{
    memory_release(&presence->bits);
}
