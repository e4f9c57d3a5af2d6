#include "geo/raster.h"

#include "geo/module_gdal.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

static const void *table;

static const GdalModule *gdal(void)
{
    return table;
}

/* GDAL takes some relative names for addresses or connections, and an absolute path of a real file never. */
static Status resolve(const char *path, const char *name, char absolute[PATH_MAX])
{
    TRY(error_locate(module_load("gdal", "GDAL", &table), "%s, as a raster", name));
    if (realpath(path, absolute) == NULL)
        return REFUSE("%s: cannot open: %s; check the path", name, strerror(errno));
    if (strncmp(absolute, "/vsi", 4) == 0)
        return REFUSE("%s: GDAL keeps paths that start with /vsi for itself; move the file", name);
    return DRAPE_OK;
}

Status raster_open(Raster *raster, const char *path, const char *name)
{
    char absolute[PATH_MAX];
    Complaint complaint;
    *raster = (Raster){.name = name};
    TRY(resolve(path, name, absolute));
    raster->dataset = gdal()->open(absolute, &raster->shape, &complaint);
    if (raster->dataset == NULL && complaint.text[0] == '\0')
        return REFUSE("%s: is not text, NetCDF, LAS or a known raster; convert it to one of them", name);
    if (raster->dataset == NULL)
        return REFUSE("%s: cannot open the raster: %s; fetch or make it again", name, complaint.text);
    if (raster->shape.bands == 0)
        return REFUSE("%s: has no bands of its own; take one out with gdal_translate", name);
    if (raster->shape.is_warped) {
        return REFUSE(
            "%s: is placed by ground control points or a sensor model, and its cells form no regular grid; "
            "resample it with gdalwarp",
            name);
    }
    return DRAPE_OK;
}

RasterBand raster_band(const Raster *raster, int band)
{
    return gdal()->band(raster->dataset, band);
}

Status raster_read(const Raster *raster, int band, const Box *window, double *values)
{
    Complaint complaint;
    if (gdal()->read(raster->dataset, band, window, values, &complaint))
        return DRAPE_OK;
    return REFUSE(
        "%s: cannot read its cells: %s; the file is damaged or cut short, so fetch or make it again",
        raster->name, complaint.text);
}

static Status check_written(const Raster *raster, bool written, const Complaint *complaint)
{
    return written
               ? DRAPE_OK
               : FAIL("%s: cannot write: %s; check that its disk has room", raster->name, complaint->text);
}

Status raster_create(Raster *raster, const char *path, const char *name, const RasterShape *shape,
                     const char *history)
{
    char absolute[PATH_MAX];
    Complaint complaint;
    *raster = (Raster){.name = name, .shape = *shape};
    TRY(resolve(path, name, absolute));
    raster->dataset = gdal()->create(absolute, shape, history, &complaint);
    return check_written(raster, raster->dataset != NULL, &complaint);
}

void raster_name_band(const Raster *raster, int band, const RasterBand *description)
{
    gdal()->name_band(raster->dataset, band, description);
}

Status raster_write(const Raster *raster, int band, const Box *window, double *values)
{
    Complaint complaint;
    return check_written(raster, gdal()->write(raster->dataset, band, window, values, &complaint),
                         &complaint);
}

Status raster_close(Raster *raster)
{
    Complaint complaint;
    const bool closed = gdal()->close(raster->dataset, &complaint);
    raster->dataset = NULL;
    return check_written(raster, closed, &complaint);
}

void raster_free(Raster *raster)
{
    Complaint ignored;
    if (raster->dataset)
        gdal()->close(raster->dataset, &ignored);
    raster->dataset = NULL;
}
