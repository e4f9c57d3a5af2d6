#include "base/core/log.h"

#include "base/core/clock.h"

#include <errno.h>
#include <math.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { BAR_WIDTH = 30 };
static const double FIRST_PROGRESS_SECONDS = 2;
static const double LEAST_TELLING_GAIN = 0.02;
static const double BAR_SECONDS = 0.1;
static const double LINE_SECONDS = 5;

/* Since when something has been under way, and how far it had come then. */
typedef struct Pace {
    const char *name; /* NULL if nothing is */
    double start_seconds;
    double start_fraction;
    double fraction;
    double end_seconds; /* foreseen, or 0 */
} Pace;

static struct {
    bool prints;
    bool suppresses_summary;
    bool suppresses_warnings;
    Verbosity verbosity;
    DrapeLogFunction *function;
    void *context;
    double next_progress;
    Pace step;
    Pace task;
    bool bar_shown;
    char warnings[MESSAGE_CAPACITY];
} state = {.prints = true, .verbosity = VERBOSITY_NORMAL};

void log_configure(bool prints, Verbosity verbosity)
{
    state.prints = prints;
    state.suppresses_summary = false;
    state.verbosity = verbosity;
    state.warnings[0] = '\0';
    state.step = (Pace){0};
    state.task = (Pace){0};
    state.next_progress = clock_seconds() + FIRST_PROGRESS_SECONDS;
}

void log_set_verbosity(Verbosity verbosity)
{
    state.verbosity = verbosity;
}

void log_hold_summary(bool suppresses)
{
    state.suppresses_summary = suppresses;
}

void log_hold_warnings(bool suppresses)
{
    state.suppresses_warnings = suppresses;
}

void log_redirect(DrapeLogFunction *function, void *context)
{
    state.function = function;
    state.context = context;
}

void log_clear_progress(void)
{
    if (state.bar_shown)
        fputs("\r\033[K", stderr);
    state.bar_shown = false;
}

static bool emit(DrapeChannel channel, const char *text)
{
    if (!state.prints)
        return true;
    if (state.function) {
        state.function(channel, text, state.context);
        return true;
    }
    log_clear_progress();
    FILE *stream = channel == DRAPE_RESULT ? stdout : stderr;
    return fputs(text, stream) >= 0 && fflush(stream) == 0;
}

/* If the reader of a pipe has exited, as head does, the command must still write its output files. */
static void emit_ignoring_sigpipe(DrapeChannel channel, const char *text)
{
    struct sigaction earlier;
    sigaction(SIGPIPE, &(struct sigaction){.sa_handler = SIG_IGN}, &earlier);
    emit(channel, text);
    sigaction(SIGPIPE, &earlier, NULL);
}

__attribute__((format(printf, 4, 0))) static void
emit_line(Verbosity needed, DrapeChannel channel, const char *prefix, const char *format, va_list arguments)
{
    if (state.verbosity < needed)
        return;
    char body[MESSAGE_CAPACITY];
    char line[MESSAGE_CAPACITY + 64];
    vsnprintf(body, sizeof body, format, arguments);
    snprintf(line, sizeof line, "%s%s\n", prefix, body);
    emit_ignoring_sigpipe(channel, line);
}

Status log_result(const char *text)
{
    if (!emit(DRAPE_RESULT, text))
        return FAIL("standard output: cannot write: %s", strerror(errno));
    return DRAPE_OK;
}

void log_summary(const char *format, ...)
{
    if (state.suppresses_summary)
        return;
    va_list arguments;
    va_start(arguments, format);
    emit_line(VERBOSITY_NORMAL, DRAPE_RESULT, "", format, arguments);
    va_end(arguments);
}

static void keep_warning(const char *line)
{
    const size_t used = strlen(state.warnings);
    if (used + strlen(line) + 1 < sizeof state.warnings)
        memcpy(stpcpy(state.warnings + used, line), "\n", 2);
}

void log_warning(const char *format, ...)
{
    if (state.suppresses_warnings)
        return;
    char line[MESSAGE_CAPACITY];
    va_list arguments;
    va_start(arguments, format);
    emit_line(VERBOSITY_QUIET, DRAPE_NOTICE, "drape: warning: ", format, arguments);
    va_end(arguments);
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    keep_warning(line);
}

const char *log_warnings(void)
{
    return state.warnings;
}

void log_note(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    emit_line(VERBOSITY_NORMAL, DRAPE_NOTICE, "note: ", format, arguments);
    va_end(arguments);
}

void log_hint(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    emit_line(VERBOSITY_NORMAL, DRAPE_NOTICE, "hint: ", format, arguments);
    va_end(arguments);
}

static const char *time_stamp(void)
{
    static char stamp[32];
    const time_t now = time(NULL);
    struct tm local;
    strftime(stamp, sizeof stamp, "[%Y-%m-%d %H:%M:%S] ", localtime_r(&now, &local));
    return stamp;
}

void log_detail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    emit_line(VERBOSITY_VERBOSE, DRAPE_NOTICE, time_stamp(), format, arguments);
    va_end(arguments);
}

static void draw_bar(const char *label, double fraction, const char *remainder)
{
    char bar[BAR_WIDTH + 1] = "";
    for (int i = 0; i < BAR_WIDTH; i++)
        bar[i] = i < fraction * BAR_WIDTH ? '#' : '.';
    fprintf(stderr, "\r%s [%s] %3.0f%%%s\033[K", label, bar, 100 * fraction, remainder);
    state.bar_shown = true;
}

/* Foresees the end from the mean pace so far. A fraction that falls starts the work anew. */
static void update_pace(Pace *pace, const char *name, double fraction)
{
    const double now = clock_seconds();
    fraction = fmin(fmax(fraction, 0), 1);
    if (pace->name == NULL || strcmp(pace->name, name) != 0 || fraction < pace->fraction)
        *pace = (Pace){.name = name, .start_seconds = now, .start_fraction = fraction};
    pace->fraction = fraction;
    const double gain = fraction - pace->start_fraction;
    if (gain >= LEAST_TELLING_GAIN)
        pace->end_seconds = now + (now - pace->start_seconds) * (1 - fraction) / gain;
}

static void describe_remainder(const Pace *pace, char *text, size_t capacity)
{
    const double seconds = pace->end_seconds - clock_seconds();
    if (seconds < 1)
        text[0] = '\0';
    else if (seconds < 90)
        snprintf(text, capacity, ", about %.0f s left", seconds);
    else if (seconds < 90 * 60)
        snprintf(text, capacity, ", about %.0f min left", seconds / 60);
    else
        snprintf(text, capacity, ", about %.0f h left", seconds / 3600);
}

void log_step(const char *step, double fraction)
{
    if (step)
        update_pace(&state.step, step, fraction);
    else
        state.step = (Pace){0};
}

bool log_is_in_step(void)
{
    return state.step.name != NULL;
}

void log_progress(const char *task, double fraction)
{
    if (!state.prints || state.verbosity == VERBOSITY_QUIET)
        return;
    update_pace(&state.task, task, fraction);
    if (clock_seconds() < state.next_progress)
        return;
    const bool on_terminal = state.function == NULL && isatty(STDERR_FILENO);
    const Pace *pace = state.step.name ? &state.step : &state.task;
    char label[128];
    char remainder[64];
    state.next_progress = clock_seconds() + (on_terminal ? BAR_SECONDS : LINE_SECONDS);
    if (state.step.name)
        snprintf(label, sizeof label, "%s (%s)", state.step.name, task);
    else
        snprintf(label, sizeof label, "%s", task);
    describe_remainder(pace, remainder, sizeof remainder);
    if (on_terminal) {
        draw_bar(label, pace->fraction, remainder);
        return;
    }
    char line[256];
    snprintf(line, sizeof line, "%s%s: %.0f%%%s\n", time_stamp(), label, 100 * pace->fraction, remainder);
    emit_ignoring_sigpipe(DRAPE_NOTICE, line);
}
