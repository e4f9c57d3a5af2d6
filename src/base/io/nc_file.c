#include "base/io/nc_file.h"

#include "base/core/memory.h"
#include "base/core/number.h"
#include "base/io/nc_classic.h"

#include <errno.h>
#include <limits.h>
#include <string.h>

bool ncfile_recognise(const unsigned char *head, int64_t length)
{
    if (length >= 4 && memcmp(head, "CDF", 3) == 0 && (head[3] == 1 || head[3] == 2 || head[3] == 5))
        return true;
    if (length >= 4 && memcmp(head, "\x89HDF", 4) == 0)
        return true;
    /* HDF5 allows a user block before its signature. */
    for (int64_t at = 512; at + 8 <= length; at *= 2)
        if (memcmp(head + at, "\x89HDF\r\n\x1a\n", 8) == 0)
            return true;
    return false;
}

Status ncfile_open_as(NcFile *file, const char *path, const char *name)
{
    *file = (NcFile){.path = name};
    /* An absolute path is never taken for a URL. */
    char absolute[PATH_MAX];
    if (realpath(path, absolute) == NULL)
        return REFUSE("%s: cannot open: %s; check the path", name, strerror(errno));
    TRY(nc_classic_check_length(path, name));
    const int code = nc_open(absolute, NC_NOWRITE, &file->id);
    if (code == NC_ENOTNC)
        return REFUSE("%s: is not a NetCDF file; check the path", name);
    if (code > 0)
        return REFUSE("%s: cannot open: %s; check the path", name, nc_strerror(code));
    TRY(ncfile_check(file, code, "open"));
    file->is_open = true;
    return DRAPE_OK;
}

Status ncfile_open(NcFile *file, const char *path)
{
    return ncfile_open_as(file, path, path);
}

void ncfile_free(NcFile *file)
{
    if (file->is_open)
        nc_close(file->id);
    file->is_open = false;
}

Status ncfile_check(const NcFile *file, int code, const char *action)
{
    if (code == NC_NOERR)
        return DRAPE_OK;
    if (file->is_output)
        return FAIL("%s: cannot %s: %s; check that its disk has room", file->path, action, nc_strerror(code));
    return REFUSE("%s: cannot %s: %s; the file is damaged or cut short, so fetch or make it again",
                  file->path, action, nc_strerror(code));
}

bool ncfile_text(int group, int variable, const char *name, Text *text)
{
    nc_type type = NC_NAT;
    size_t length = 0;
    if (nc_inq_att(group, variable, name, &type, &length) != NC_NOERR)
        return false;
    char *string = NULL;
    if (type == NC_STRING && length == 1 && nc_get_att_string(group, variable, name, &string) == NC_NOERR) {
        text_add(text, "%s", string ? string : "");
        nc_free_string(1, &string);
        return true;
    }
    SCOPED_MEMORY char *letters = NULL;
    if (type != NC_CHAR || ALLOCATE(letters, (int64_t)length + 1) != DRAPE_OK ||
        nc_get_att_text(group, variable, name, letters) != NC_NOERR)
        return false;
    text_add(text, "%s", letters);
    return true;
}

void ncfile_string(int group, int variable, const char *name, char *string, size_t capacity)
{
    SCOPED(text_free) Text text = {0};
    ncfile_text(group, variable, name, &text);
    while (text.length > 0 && text.data[text.length - 1] == ' ')
        text_resize(&text, text.length - 1);
    string_copy(string, capacity, text_string(&text));
}

int ncfile_numbers(int group, int variable, const char *name, double *numbers, int capacity)
{
    SCOPED(text_free) Text text = {0};
    if (ncfile_text(group, variable, name, &text))
        return number_scan(text_string(&text), '.', numbers) != NULL;
    size_t length = 0;
    SCOPED_MEMORY double *all = NULL;
    if (nc_inq_attlen(group, variable, name, &length) != NC_NOERR ||
        ALLOCATE(all, (int64_t)length) != DRAPE_OK ||
        nc_get_att_double(group, variable, name, all) != NC_NOERR)
        return 0;
    const int count = (int)min64((int64_t)length, capacity);
    memcpy(numbers, all, (size_t)count * sizeof *all);
    return count;
}

void ncfile_hyperslab(const Box *box, int rank, size_t *start, size_t *count)
{
    for (int a = 0; a < rank; a++) {
        start[rank - 1 - a] = (size_t)box->low[a];
        count[rank - 1 - a] = (size_t)box_extent(box, a);
    }
}

bool ncfile_lengths(const NcFile *file, int variable, int rank, int64_t *lengths)
{
    int found_rank = 0;
    int dimensions[MAX_AXES];
    if (nc_inq_varndims(file->id, variable, &found_rank) != NC_NOERR || found_rank != rank ||
        nc_inq_vardimid(file->id, variable, dimensions) != NC_NOERR)
        return false;
    for (int a = 0; a < rank; a++) {
        size_t length = 0;
        nc_inq_dimlen(file->id, dimensions[rank - 1 - a], &length);
        lengths[a] = (int64_t)length;
    }
    return true;
}
