/* The usual INI libraries cut lines at 200 bytes, which a list of knots soon passes. */
#include "options/job_file.h"

#include "base/core/log.h"
#include "base/io/text_document.h"

#include <ctype.h>
#include <string.h>

typedef struct JobFile {
    const char *path;
    Options *options;
    bool in_other_section; /* under the [name] of another command */
    bool in_own_section;
} JobFile;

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

/* A fit's job file serves accumulate and solve too, and each passes over what only the other takes. */
static bool belongs_to_other_step(Command command, const char *name)
{
    const Command other = command == COMMAND_SOLVE ? COMMAND_ACCUMULATE : COMMAND_SOLVE;
    if (command != COMMAND_SOLVE && command != COMMAND_ACCUMULATE)
        return false;
    if (command == COMMAND_SOLVE && strcmp(name, "input") == 0)
        return true;
    Option option = OPTION_HELP;
    if (option_find(other, name, &option) != DRAPE_OK)
        return false;
    /* The output of such a file is the model. */
    return !command_takes(command, option) || (command == COMMAND_ACCUMULATE && option == OPTION_OUTPUT);
}

static Status set_option(const JobFile *job, char *name, const char *value)
{
    for (char *c = name; *c; c++)
        *c = (char)(*c == '_' ? '-' : tolower((unsigned char)*c));
    name += strspn(name, "-");
    if (!job->in_own_section && belongs_to_other_step(job->options->command, name))
        return DRAPE_OK;
    bool is_path = job->options->command != COMMAND_SIMULATE;
    if (strcmp(name, "input") != 0) {
        Option option = OPTION_HELP;
        TRY(option_find(job->options->command, name, &option));
        if (option == OPTION_CONFIG)
            return REFUSE("a job file cannot name another; copy its lines here");
        is_path = OPTION_SPECS[option].is_path &&
                  !(option == OPTION_PSEUDO && value && string_is_one_of(value, "auto"));
    }
    const char *slash = strrchr(job->path, '/');
    const int list_mark = value && value[0] == '@' && string_is_one_of(name, "input|pseudo");
    if (!is_path || slash == NULL || value == NULL || value[0] == '\0' || value[list_mark] == '/' ||
        strcmp(value, "-") == 0)
        return options_set(job->options, name, value);
    SCOPED(text_free) Text path = {0};
    text_add(&path, "%.*s%.*s%s", list_mark, value, (int)(slash + 1 - job->path), job->path,
             value + list_mark);
    TRY(path.status);
    return options_set(job->options, name, text_string(&path));
}

static Status read_line(JobFile *job, char *line)
{
    drop_comment(line);
    line = string_trim(line);
    if (line[0] == '[' && string_ends_with(line, "]")) {
        line[strlen(line) - 1] = '\0';
        const char *section = string_trim(line + 1);
        const Command own = job->options->command;
        const bool is_step_of_fit = own == COMMAND_ACCUMULATE || own == COMMAND_SOLVE;
        job->in_own_section = string_is_one_of(section, COMMAND_SPECS[own].name);
        job->in_other_section = false;
        for (Command c = 0; c < COMMAND_COUNT; c++)
            if (string_is_one_of(section, COMMAND_SPECS[c].name))
                job->in_other_section = c != own && !(c == COMMAND_FIT && is_step_of_fit);
        return DRAPE_OK;
    }
    if (line[0] == '\0' || job->in_other_section)
        return DRAPE_OK;
    char *equals = strchr(line, '=');
    if (equals)
        *equals = '\0';
    char *name = string_trim(line);
    if (name[0] == '\0' || strpbrk(name, " \t"))
        return REFUSE("is not of the form 'name = value'; start a comment with #");
    return set_option(job, name, equals ? string_unquote(string_trim(equals + 1)) : NULL);
}

static Status read_job_file(const char *path, Options *options)
{
    SCOPED(document_free) Document document = {0};
    TRY(document_read(&document, path, "job file"));
    JobFile job = {.path = path, .options = options};
    for (char *line = NULL; (line = document_next_line(&document)) != NULL;)
        TRY(error_locate(read_line(&job, line), "%s, line %d", path, document.line));
    return DRAPE_OK;
}

/* People take conditions to add up, and would lose the file's filter of quality unawares. */
static void warn_of_dropped_conditions(const Words *given, const Words *from_file)
{
    for (int i = 0; i < from_file->count && given->count > 0; i++) {
        bool is_repeated = false;
        for (int k = 0; k < given->count; k++)
            is_repeated = is_repeated || strcmp(given->items[k], from_file->items[i]) == 0;
        if (!is_repeated)
            log_warning("--where replaces the job file's '%s'; repeat that to keep it", from_file->items[i]);
    }
}

Status job_file_apply(const Options *given, Options *complete)
{
    complete->command = given->command;
    TRY(options_fill(complete, given));
    if (!option_given(given, OPTION_CONFIG))
        return DRAPE_OK;
    SCOPED(options_free) Options from_file = {.command = given->command};
    TRY(read_job_file(option_text(given, OPTION_CONFIG), &from_file));
    /* A forecast must not replace the report of the real job. */
    if (option_switch(given, OPTION_DRY_RUN))
        words_free(&from_file.values[OPTION_REPORT]);
    warn_of_dropped_conditions(&given->values[OPTION_WHERE], &from_file.values[OPTION_WHERE]);
    return options_fill(complete, &from_file);
}
