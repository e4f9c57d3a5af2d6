/* Everything that the library prints. Only rank 0 prints, so any rank may call these. */
#pragma once

#include "base/core/status.h"

#include <stdbool.h>

typedef enum Verbosity { VERBOSITY_QUIET, VERBOSITY_NORMAL, VERBOSITY_VERBOSE } Verbosity;

/* Starts afresh, without the warnings so far. */
void log_configure(bool prints, Verbosity verbosity);
void log_set_verbosity(Verbosity verbosity);
/* For a command whose result takes standard output, until the log is configured again. */
void log_hold_summary(bool suppresses);

/* For a preliminary fit, whose warnings would be repeated or beside the point. */
void log_hold_warnings(bool suppresses);

void log_redirect(DrapeLogFunction *function, void *context);

/* What the user asked for, as it stands; --quiet does not hold it back. */
Status log_result(const char *text);

/* Each of these takes one line, without its line end. */
void log_summary(const char *format, ...) PRINTF_LIKE(1);
void log_warning(const char *format, ...) PRINTF_LIKE(1);
void log_hint(const char *format, ...) PRINTF_LIKE(1);
void log_detail(const char *format, ...) PRINTF_LIKE(1);

/* The warnings since the log was configured, each with its line end, as far as a few kB hold them. */
const char *log_warnings(void);

/* Shows how far `task` has come, once the command has run long enough for anyone to wonder. */
void log_progress(const char *task, double fraction);

/* Takes the progress bar off the terminal. */
void log_clear_progress(void);
