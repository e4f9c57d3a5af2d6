#include "output/file/target.h"

#include "base/core/log.h"
#include "base/io/nc_writer.h"
#include "input/source/input_list.h"

#include <string.h>
#include <unistd.h>

static const struct {
    const char *extension;
    TargetFormat format;
} EXTENSIONS[] = {{".nc", TARGET_NETCDF},    {".nc4", TARGET_NETCDF}, {".tif", TARGET_GEOTIFF},
                  {".tiff", TARGET_GEOTIFF}, {".csv", TARGET_CSV},    {".json", TARGET_JSON},
                  {".html", TARGET_HTML},    {".htm", TARGET_HTML},   {".png", TARGET_PNG},
                  {".svg", TARGET_SVG},      {".pdf", TARGET_PDF}};

static Status choose_format(const char *path, unsigned formats, TargetFormat *format)
{
    SCOPED(text_free) Text allowed = {0};
    unsigned listed = 0;
    for (int i = 0; i < COUNT_OF(EXTENSIONS); i++) {
        *format = EXTENSIONS[i].format;
        if ((formats & *format) == 0)
            continue;
        if (string_ends_with(path, EXTENSIONS[i].extension))
            return DRAPE_OK;
        if ((listed & *format) == 0)
            text_add(&allowed, "%s%s", listed ? " or " : "", EXTENSIONS[i].extension);
        listed |= *format;
    }
    return REFUSE("%s: its extension picks the format, and this one is not supported here; end it in %s",
                  path, text_string(&allowed));
}

/* Whether a path, pattern or @list includes the file. A bad pattern or list is reported when the inputs are
 * opened. */
static bool names_file(char *input, const char *path)
{
    SCOPED(words_free) Words files = {0};
    if (input[0] == '@' && same_file(path, input + 1))
        return true;
    input_names_expand(&input, 1, &files);
    for (int i = 0; i < files.count; i++)
        if (same_file(path, files.items[i]))
            return true;
    return false;
}

static Status check_not_input(const Words *input_names, const char *path)
{
    for (int i = 0; i < input_names->count; i++) {
        if (names_file(input_names->items[i], path))
            return REFUSE("%s: is also an input, which would be lost; choose another name for the output",
                          path);
    }
    return DRAPE_OK;
}

Status target_create(Target *target, const Comm *comm, const TargetSettings *settings, unsigned formats)
{
    const char *path = settings->path;
    *target = (Target){.comm = comm, .format = TARGET_CSV};
    if (path == NULL || (strcmp(path, "-") == 0 && (formats & TARGET_CSV) != 0))
        return DRAPE_OK;
    if (settings->command_line)
        text_add(&target->command_line, "%s", settings->command_line);
    Status status = target->command_line.status;
    if (status == DRAPE_OK && comm->rank == 0 && settings->input_names)
        status = check_not_input(settings->input_names, path);
    TRY(comm_agree(comm, status));
    TRY(choose_format(path, formats, &target->format));
    target->is_file = true;
    return staged_create(&target->file, comm, path);
}

Status target_require_space(const Target *target, double bytes, const char *remedy)
{
    return target->is_file
               ? staged_require_space(&target->file, target->comm, bytes + NC_WRITER_OVERHEAD, remedy)
               : DRAPE_OK;
}

/* GDAL would show the statistics and overviews of the replaced raster for the new one. */
static void remove_side_files(const char *path)
{
    static const char *const endings[] = {".aux.xml", ".ovr", ".msk"};
    for (int i = 0; i < COUNT_OF(endings); i++) {
        SCOPED(text_free) Text side = {0};
        text_add(&side, "%s%s", path, endings[i]);
        if (side.status == DRAPE_OK)
            unlink(side.data);
    }
}

Status target_commit(Target *target)
{
    if (!target->is_file)
        return DRAPE_OK;
    TRY(staged_commit(&target->file, target->comm));
    if (target->format == TARGET_GEOTIFF && target->comm->rank == 0)
        remove_side_files(target->file.path);
    log_summary("wrote         %s", target->file.path);
    return DRAPE_OK;
}

void target_free(Target *target)
{
    staged_free(&target->file);
    text_free(&target->command_line);
}
