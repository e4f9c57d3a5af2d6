#include "input/source/input_list.h"

#include "base/core/memory.h"
#include "base/io/text_document.h"
#include "input/table/scratch.h"

#include <glob.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool exists(const char *path)
{
    return access(path, F_OK) == 0;
}

static Status add_path(const char *path, Words *paths)
{
    if (paths->count == MAX_INPUTS)
        return REFUSE("there are over a million inputs; join the small ones into larger files");
    return words_add(paths, path);
}

static int compare_paths(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

/* The length of the longest start of a path that is a folder. */
static size_t existing_folder_length(const char *path)
{
    char folder[PATH_MAX];
    string_copy(folder, sizeof folder, path);
    for (char *slash = NULL; (slash = strrchr(folder, '/')) != NULL;) {
        *slash = '\0';
        if (exists(folder))
            return strlen(folder);
    }
    return 0;
}

/* Or a pattern in the folder "run [2020]" would match the files in "run 2". */
static void escape_folder(const char *name, Text *pattern)
{
    const size_t folder_length = existing_folder_length(name);
    for (size_t i = 0; i < folder_length; i++)
        text_add(pattern, "%s%c", strchr("*?[\\", name[i]) ? "\\" : "", name[i]);
    text_add(pattern, "%s", name + folder_length);
}

/* The name of a file or folder wins over its meaning as a pattern. */
static Status add_matches(const char *name, Words *paths)
{
    if (strpbrk(name, "*?[") == NULL || exists(name))
        return add_path(name, paths);
    SCOPED(globfree) glob_t matches = {0};
    SCOPED(text_free) Text pattern = {0};
    escape_folder(name, &pattern);
    TRY(pattern.status);
    if (glob(text_string(&pattern), GLOB_NOSORT | GLOB_MARK, NULL, &matches) == GLOB_NOSPACE)
        return FAIL("%s: there is no memory for the files that match", name);
    const int before = paths->count;
    for (size_t i = 0; i < matches.gl_pathc; i++)
        if (!string_ends_with(matches.gl_pathv[i], "/"))
            TRY(add_path(matches.gl_pathv[i], paths));
    if (paths->count == before)
        return REFUSE("%s: no file matches this pattern; check it with ls", name);
    qsort(paths->items + before, (size_t)(paths->count - before), sizeof *paths->items, compare_paths);
    return DRAPE_OK;
}

static Status add_existing(const char *name, Words *paths)
{
    if (strpbrk(name, "*?[") == NULL && !exists(name))
        return REFUSE("there is no file '%s'; check the path", name);
    return add_matches(name, paths);
}

/* Lists are written by hand beside the files, and by ls or find wherever those ran. */
static Status add_listed(const char *list, const char *name, Words *paths)
{
    const char *slash = strrchr(list, '/');
    SCOPED(text_free) Text beside = {0};
    if (slash && name[0] != '/')
        text_add(&beside, "%.*s%s", (int)(slash + 1 - list), list, name);
    if (beside.length > 0 && add_existing(text_string(&beside), paths) == DRAPE_OK)
        return DRAPE_OK;
    return add_existing(name, paths);
}

static bool is_stream(const char *path)
{
    struct stat facts;
    if (strcmp(path, "-") == 0 || strcmp(path, "/dev/stdin") == 0)
        return true;
    return stat(path, &facts) == 0 && S_ISFIFO(facts.st_mode);
}

static Status add_list(const char *list, Words *paths)
{
    SCOPED(document_free) Document document = {0};
    if (is_stream(list))
        return REFUSE("@%s: a list of inputs must be a file; save it first", list);
    TRY(document_read(&document, list, "list of inputs"));
    const int before = paths->count;
    for (char *line = NULL; (line = document_next_line(&document)) != NULL;) {
        const char *name = string_unquote(string_trim(line));
        if (line[strspn(line, " \t")] != '#' && name[0] != '\0')
            TRY(error_locate(add_listed(list, name, paths), "%s, line %d", list, document.line));
    }
    return paths->count > before ? DRAPE_OK : REFUSE("%s: lists no inputs; write one path a line", list);
}

Status input_names_expand(char *const *names, int count, Words *paths)
{
    for (int i = 0; i < count; i++) {
        const bool is_list = names[i][0] == '@' && !exists(names[i]);
        TRY(is_list ? add_list(names[i] + 1, paths) : add_matches(names[i], paths));
    }
    return DRAPE_OK;
}

enum { FILE_MARK = 'f', STREAM_MARK = 's' };

/* Each path after its mark, and with its terminator. */
static Status pack_paths(char *const *names, int count, Text *packed)
{
    SCOPED(words_free) Words paths = {0};
    TRY(input_names_expand(names, count, &paths));
    int standard_inputs = 0;
    for (int i = 0; i < paths.count; i++) {
        standard_inputs += strcmp(paths.items[i], "-") == 0;
        text_add(packed, "%c%s%c", is_stream(paths.items[i]) ? STREAM_MARK : FILE_MARK, paths.items[i], '\0');
    }
    if (standard_inputs > 1)
        return REFUSE("standard input can be read only once; give - once");
    return packed->status;
}

static Status unpack_paths(const Text *packed, InputList *list)
{
    int64_t capacity = 0;
    for (int64_t at = 0; at < packed->length; at += (int64_t)strlen(packed->data + at) + 1) {
        TRY(RESERVE(list->descriptors, capacity, list->paths.count + 1));
        list->descriptors[list->paths.count] = NO_DESCRIPTOR;
        TRY(words_add(&list->paths, packed->data + at + 1));
    }
    return DRAPE_OK;
}

Status input_list_open(InputList *list, const Comm *comm, char *const *names, int count)
{
    SCOPED(text_free) Text packed = {0};
    TRY(comm_agree(comm, comm->rank == 0 ? pack_paths(names, count, &packed) : DRAPE_OK));
    TRY(comm_share_text(comm, &packed));
    TRY(comm_agree(comm, unpack_paths(&packed, list)));
    const char *entry = packed.data;
    for (int i = 0; i < list->paths.count; i++) {
        if (entry[0] == STREAM_MARK)
            TRY(scratch_spool(comm, list->paths.items[i], &list->descriptors[i]));
        entry += strlen(entry) + 1;
    }
    return DRAPE_OK;
}

Input input_list_get(const InputList *list, int index)
{
    const char *path = list->paths.items[index];
    return (Input){strcmp(path, "-") == 0 ? "standard input" : path, list->descriptors[index]};
}

void input_list_free(InputList *list)
{
    for (int i = 0; i < list->paths.count; i++)
        if (list->descriptors[i] != NO_DESCRIPTOR)
            close(list->descriptors[i]);
    words_free(&list->paths);
    memory_release(&list->descriptors);
}

void input_list_keep(InputList *list, int first, int end)
{
    char **paths = list->paths.items;
    for (int i = 0; i < list->paths.count; i++) {
        if (i >= first && i < end) {
            paths[i - first] = paths[i];
            list->descriptors[i - first] = list->descriptors[i];
            continue;
        }
        free(paths[i]);
        if (list->descriptors[i] != NO_DESCRIPTOR)
            close(list->descriptors[i]);
    }
    list->paths.count = end - first;
}
