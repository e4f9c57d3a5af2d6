/* The usual INI libraries cut lines at 200 bytes, which a list of knots soon passes. */
#include "base/job_file.h"

#include "base/memory.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

enum { LARGEST_JOB_FILE = 64 << 20 };

typedef struct JobFile {
    const char *path;
    Options *options;
    bool in_other_section; /* under the [name] of another command */
} JobFile;

static void add_as_utf8(Text *text, uint32_t code)
{
    static const unsigned char leads[] = {0, 0xC0, 0xE0, 0xF0};
    const int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    char bytes[4] = {(char)(leads[more] | code >> 6 * more)};
    for (int i = 1; i <= more; i++)
        bytes[i] = (char)(0x80 | (code >> 6 * (more - i) & 0x3F));
    text_add_bytes(text, bytes, more + 1);
}

/* Windows PowerShell writes UTF-16, with a byte-order mark. Anything else stays as it is. */
static void decode_utf16(Text *content)
{
    const unsigned char *bytes = (const unsigned char *)text_string(content);
    const int low = bytes[0] == 0xFE;
    if (content->length < 2 || bytes[low] != 0xFF || bytes[1 - low] != 0xFE)
        return;
    Text decoded = {.status = content->status};
    uint32_t plane = 0; /* what the first half of a surrogate pair gives */
    for (int64_t i = 2; i + 1 < content->length; i += 2) {
        const uint32_t unit = bytes[i + low] + 256U * bytes[i + 1 - low];
        const bool starts_pair = (unit & 0xFC00) == 0xD800;
        if (!starts_pair)
            add_as_utf8(&decoded, plane ? plane + (unit & 0x3FF) : unit);
        plane = starts_pair ? 0x10000 + ((unit & 0x3FF) << 10) : 0;
    }
    text_free(content);
    *content = decoded;
}

static Status read_whole(const char *path, Text *content)
{
    FILE *file = fopen(path, "rb");
    if (file == NULL)
        return REFUSE("%s: cannot open the job file: %s; check the path", path, strerror(errno));
    char block[4096];
    for (size_t count = 0;
         content->length <= LARGEST_JOB_FILE && (count = fread(block, 1, sizeof block, file)) > 0;)
        text_add_bytes(content, block, (int64_t)count);
    const int code = ferror(file) ? errno : 0;
    fclose(file);
    if (code != 0)
        return REFUSE("%s: cannot read the job file: %s; check the path", path, strerror(code));
    if (content->length > LARGEST_JOB_FILE)
        return REFUSE("%s: is over 64 MB, so it is no job file; check the path", path);
    decode_utf16(content);
    if ((int64_t)strlen(text_string(content)) < content->length)
        return REFUSE("%s: is not text; save the job file as UTF-8 text", path);
    return content->status;
}

/* The length of the blank at `text`, or 0. Lines copied from a web page bring no-break spaces. */
static int blank_length(const char *text)
{
    return strncmp(text, "\xC2\xA0", 2) == 0 ? 2 : isspace((unsigned char)*text) != 0;
}

static char *trim(char *text)
{
    while (blank_length(text) > 0)
        text += blank_length(text);
    char *end = text;
    for (char *c = text; *c;) {
        const int blank = blank_length(c);
        c += blank > 0 ? blank : 1;
        end = blank > 0 ? end : c;
    }
    *end = '\0';
    return text;
}

/* A comment starts with # or ; at the start of the line or after a blank, outside a quoted value. */
static void drop_comment(char *line)
{
    for (char *c = line; *c; c++) {
        const bool starts_word =
            c == line || blank_length(c - 1) == 1 || (c - line > 1 && blank_length(c - 2) == 2);
        char *closing = (*c == '"' || *c == '\'') && (starts_word || c[-1] == '=') ? strchr(c + 1, *c) : NULL;
        if (closing) {
            c = closing;
        } else if (starts_word && (*c == '#' || *c == ';')) {
            *c = '\0';
            return;
        }
    }
}

static char *unquote(char *value)
{
    const size_t length = strlen(value);
    if (length < 2 || (value[0] != '"' && value[0] != '\'') || value[length - 1] != value[0])
        return value;
    value[length - 1] = '\0';
    return value + 1;
}

static Status set_option(const JobFile *job, char *name, const char *value)
{
    for (char *c = name; *c; c++)
        *c = (char)(*c == '_' ? '-' : tolower((unsigned char)*c));
    name += strspn(name, "-");
    bool is_path = job->options->command != COMMAND_SIMULATE;
    if (strcmp(name, "input") != 0) {
        Option option = OPTION_HELP;
        TRY(option_find(job->options->command, name, &option));
        if (option == OPTION_CONFIG)
            return REFUSE("a job file cannot name another; copy its lines here");
        is_path =
            OPTION_SPECS[option].is_path && !(option == OPTION_PSEUDO && value && strcmp(value, "auto") == 0);
    }
    const char *slash = strrchr(job->path, '/');
    if (!is_path || slash == NULL || value == NULL || value[0] == '\0' || value[0] == '/' ||
        strcmp(value, "-") == 0)
        return options_set(job->options, name, value);
    SCOPED(text_free) Text path = {0};
    text_add(&path, "%.*s%s", (int)(slash + 1 - job->path), job->path, value);
    TRY(path.status);
    return options_set(job->options, name, text_string(&path));
}

static Status read_line(JobFile *job, char *line)
{
    drop_comment(line);
    line = trim(line);
    if (line[0] == '[' && string_ends_with(line, "]")) {
        line[strlen(line) - 1] = '\0';
        const char *section = trim(line + 1);
        job->in_other_section = false;
        for (Command c = 0; c < COMMAND_COUNT; c++)
            if (string_is_one_of(section, COMMAND_SPECS[c].name))
                job->in_other_section = c != job->options->command;
        return DRAPE_OK;
    }
    if (line[0] == '\0' || job->in_other_section)
        return DRAPE_OK;
    char *equals = strchr(line, '=');
    if (equals)
        *equals = '\0';
    char *name = trim(line);
    if (name[0] == '\0' || strpbrk(name, " \t"))
        return REFUSE("is not of the form 'name = value'; start a comment with #");
    return set_option(job, name, equals ? unquote(trim(equals + 1)) : NULL);
}

static Status read_job_file(const char *path, Options *options)
{
    SCOPED(text_free) Text content = {0};
    TRY(read_whole(path, &content));
    JobFile job = {.path = path, .options = options};
    char *line = content.data;
    if (line && strncmp(line, "\xEF\xBB\xBF", 3) == 0)
        line += 3;
    for (int number = 1; line && *line; number++) {
        char *end = line + strcspn(line, "\r\n");
        char *next = end + (end[0] != '\0') + (end[0] == '\r' && end[1] == '\n');
        *end = '\0';
        TRY(error_locate(read_line(&job, line), "%s, line %d", path, number));
        line = next;
    }
    return DRAPE_OK;
}

Status job_file_apply(const Options *given, Options *complete)
{
    complete->command = given->command;
    TRY(options_fill(complete, given));
    if (!option_given(given, OPTION_CONFIG))
        return DRAPE_OK;
    SCOPED(options_free) Options from_file = {.command = given->command};
    TRY(read_job_file(option_text(given, OPTION_CONFIG), &from_file));
    return options_fill(complete, &from_file);
}
