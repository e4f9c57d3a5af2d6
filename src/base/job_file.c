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
    if ((int64_t)strlen(text_string(content)) < content->length)
        return REFUSE("%s: is binary or UTF-16; save the job file as UTF-8 text", path);
    return content->status;
}

static char *trim(char *text)
{
    while (isspace((unsigned char)*text))
        text++;
    for (char *end = text + strlen(text); end > text && isspace((unsigned char)end[-1]);)
        *--end = '\0';
    return text;
}

/* A comment starts with # or ; at the start of the line or after a blank, outside a quoted value. */
static void drop_comment(char *line)
{
    for (char *c = line; *c; c++) {
        const bool starts_word = c == line || isspace((unsigned char)c[-1]);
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
        is_path = OPTION_SPECS[option].is_path;
    }
    const char *slash = strrchr(job->path, '/');
    if (!is_path || slash == NULL || value == NULL || value[0] == '\0' || value[0] == '/')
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
