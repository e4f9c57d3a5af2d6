/* The log. Everything that the library prints goes through it. Any rank may call these functions, and only
 * rank 0 prints. */
#pragma once

#include "base/core/status.h"

#include <stdbool.h>

typedef enum Verbosity { VERBOSITY_QUIET, VERBOSITY_NORMAL, VERBOSITY_VERBOSE } Verbosity;

/* Resets the log for a new call, and forgets the warnings so far. */
void log_configure(bool prints, Verbosity verbosity);
void log_set_verbosity(Verbosity verbosity);

/* Suppresses the summary until the next log_configure, for a command whose result goes to standard output. */
void log_hold_summary(bool suppresses);

/* Suppresses warnings, for a pilot fit, whose warnings would be repeated or irrelevant. */
void log_hold_warnings(bool suppresses);

void log_redirect(DrapeLogFunction *function, void *context);

/* Prints a command's result unchanged, even under --quiet. */
Status log_result(const char *text);

/* Each of these takes one line, without its line end. */
void log_summary(const char *format, ...) PRINTF_LIKE(1);
void log_warning(const char *format, ...) PRINTF_LIKE(1);
void log_note(const char *format, ...) PRINTF_LIKE(1);
void log_hint(const char *format, ...) PRINTF_LIKE(1);
void log_detail(const char *format, ...) PRINTF_LIKE(1);

/* The warnings since log_configure, each with its line end. Those that exceed a few kB are dropped. */
const char *log_warnings(void);

/* Names a step that consists of many tasks, and says how far it has come. NULL ends it. */
void log_step(const char *step, double fraction);
bool log_is_in_step(void);

/* Shows the progress of `task`, or of the step that it belongs to, with an estimate of the time that remains.
 * Nothing shows in the first seconds of a command. */
void log_progress(const char *task, double fraction);

/* Takes the progress bar off the terminal. */
void log_clear_progress(void);
