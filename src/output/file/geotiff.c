#include "output/file/geotiff.h"

#include "base/core/memory.h"

#include <stdio.h>
#include <unistd.h>

enum { MOST_BANDS = 65535, TAG_BOX = 1, TAG_VALUES };

static int64_t slice_count(const Lattice *lattice)
{
    return lattice->box.high[2] * lattice->box.high[3];
}

static Status check_lattice(const GeoTiff *tiff, const Frame *frame, int layer_count)
{
    const char *path = tiff->target->file.path;
    if (frame_spatial_axes(frame) < 2 || tiff->lattice->step[0] == 0 || tiff->lattice->step[1] == 0)
        return REFUSE("%s: a GeoTIFF needs the axes x and y, with nodes from --step; write .nc or .csv",
                      path);
    if (slice_count(tiff->lattice) * layer_count > MOST_BANDS)
        return REFUSE("%s: would need over %d bands; choose fewer times, or write .nc", path, MOST_BANDS);
    return DRAPE_OK;
}

static void name_bands(const GeoTiff *tiff, const Frame *frame, const Quantity *layer, int first_band)
{
    const Lattice *lattice = tiff->lattice;
    const Box slices = {.high = {1, 1, lattice->box.high[2], lattice->box.high[3]}};
    for (Cursor slice = box_points(&slices); slice.valid; cursor_next(&slice)) {
        SCOPED(text_free) Text name = {0};
        text_add(&name, "%s", layer->name);
        for (int a = 2; a < frame->count; a++) {
            text_add(&name, " %s=", frame_axis_name(frame, a));
            frame_describe_position(frame, a, lattice->nodes[a][slice.at[a]], &name);
        }
        raster_name_band(&tiff->raster, first_band + (int)slice.ordinal,
                         &(RasterBand){.name = text_string(&name), .units = layer->units});
    }
}

static Status create_file(GeoTiff *tiff, const Frame *frame, const Quantity *layers, int layer_count,
                          const char *history)
{
    const Lattice *lattice = tiff->lattice;
    const double *step = lattice->step;
    const int slices = (int)slice_count(lattice);
    const double top = lattice->nodes[1][0] + ((double)lattice->box.high[1] - 0.5) * step[1];
    SCOPED(text_free) Text wkt = {0};
    crs_add_compound_wkt(&frame->crs, &wkt);
    const RasterShape shape = {
        .width = lattice->box.high[0],
        .height = lattice->box.high[1],
        .bands = slices * layer_count,
        .geotransform = {lattice->nodes[0][0] - step[0] / 2, step[0], 0, top, 0, -step[1]},
        .crs = wkt.length == 0 && frame_is_in_degrees(frame) ? WGS_84 : text_string(&wkt),
        .vertical = frame->crs.vertical.wkt};
    const StagedFile *file = &tiff->target->file;
    TRY(raster_create(&tiff->raster, file->temporary, file->path, &shape, history));
    for (int layer = 0; layer < layer_count; layer++)
        name_bands(tiff, frame, &layers[layer], layer * slices);
    return DRAPE_OK;
}

Status geotiff_begin(GeoTiff *tiff, const Target *target, const Lattice *lattice, const Frame *frame,
                     const Quantity *layers, int layer_count, const char *history)
{
    const Comm *comm = target->comm;
    *tiff = (GeoTiff){.target = target, .lattice = lattice};
    TRY(check_lattice(tiff, frame, layer_count));
    return comm_agree(comm,
                      comm->rank == 0 ? create_file(tiff, frame, layers, layer_count, history) : DRAPE_OK);
}

static Status write_piece(const GeoTiff *tiff, int layer, const Box *piece, double *values)
{
    const Box *whole = &tiff->lattice->box;
    for (Cursor row = box_rows(piece); row.valid; cursor_next(&row)) {
        const int64_t band = layer * slice_count(tiff->lattice) + row.at[3] * whole->high[2] + row.at[2];
        const int64_t from_top = whole->high[1] - 1 - row.at[1];
        const Box window = {{piece->low[0], from_top}, {piece->high[0], from_top + 1, 1, 1}};
        TRY(raster_write(&tiff->raster, (int)band, &window, values + row.ordinal * box_extent(piece, 0)));
    }
    return DRAPE_OK;
}

Status geotiff_put(GeoTiff *tiff, int layer, const Box *piece, double *values)
{
    const Comm *comm = tiff->target->comm;
    const int64_t largest = (int64_t)comm_max(comm, (double)box_volume(piece));
    TRY(comm_agree(comm, RESERVE(tiff->received, tiff->capacity, comm->rank == 0 ? largest : 0)));
    if (comm->rank > 0) {
        MPI_Ssend(piece, sizeof *piece, MPI_BYTE, 0, TAG_BOX, comm->mpi);
        MPI_Send(values, (int)box_volume(piece), MPI_DOUBLE, 0, TAG_VALUES, comm->mpi);
        return comm_agree(comm, DRAPE_OK);
    }
    /* After a failure the other pieces are still received, or their senders would hang. */
    Status status = write_piece(tiff, layer, piece, values);
    for (int sender = 1; sender < comm->size; sender++) {
        Box theirs;
        MPI_Recv(&theirs, sizeof theirs, MPI_BYTE, sender, TAG_BOX, comm->mpi, MPI_STATUS_IGNORE);
        MPI_Recv(tiff->received, (int)largest, MPI_DOUBLE, sender, TAG_VALUES, comm->mpi, MPI_STATUS_IGNORE);
        if (status == DRAPE_OK)
            status = write_piece(tiff, layer, &theirs, tiff->received);
    }
    return comm_agree(comm, status);
}

/* GDAL puts what TIFF cannot hold in a second file, which would keep the temporary name. */
static bool remove_side_file(const GeoTiff *tiff)
{
    char path[PATH_MAX + 16];
    snprintf(path, sizeof path, "%s.aux.xml", tiff->target->file.temporary);
    return unlink(path) == 0;
}

static Status close_file(GeoTiff *tiff)
{
    const Status status = raster_close(&tiff->raster);
    if (remove_side_file(tiff) && status == DRAPE_OK)
        return REFUSE("%s: a GeoTIFF cannot hold the model's coordinate system; write .nc",
                      tiff->target->file.path);
    return status;
}

Status geotiff_finish(GeoTiff *tiff)
{
    const Comm *comm = tiff->target->comm;
    return comm_agree(comm, comm->rank == 0 ? close_file(tiff) : DRAPE_OK);
}

void geotiff_free(GeoTiff *tiff)
{
    if (tiff->raster.dataset) {
        raster_free(&tiff->raster);
        remove_side_file(tiff);
    }
    memory_release(&tiff->received);
}
