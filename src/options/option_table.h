/* Every command and option, declared once. Parsing, job files, --help and the manual all read
 * these tables. */
#pragma once

#include <stdbool.h>

typedef enum Command {
    COMMAND_FIT,
    COMMAND_SELECT,
    COMMAND_CURVE,
    COMMAND_ACCUMULATE,
    COMMAND_SOLVE,
    COMMAND_EVAL,
    COMMAND_GRID,
    COMMAND_INTEGRATE,
    COMMAND_DIFF,
    COMMAND_PLOT,
    COMMAND_CONVERT,
    COMMAND_INFO,
    COMMAND_SIMULATE,
    COMMAND_COUNT
} Command;

typedef enum Option {
    OPTION_COORDS,
    OPTION_VALUE,
    OPTION_SIGMA,
    OPTION_NOISE,
    OPTION_WEIGHT,
    OPTION_COVARIANCE,
    OPTION_VARIANCE,
    OPTION_TLS,
    OPTION_COORD_NOISE,
    OPTION_COORD_SIGMA,
    OPTION_GROUP,
    OPTION_BIAS,
    OPTION_SHIFT,
    OPTION_VCE,
    OPTION_TIME_UNITS,
    OPTION_WHERE,
    OPTION_CRS,
    OPTION_PROJECT,
    OPTION_VALUE_UNITS,
    OPTION_POSITIVE,
    OPTION_ANY_DATUM,
    OPTION_ALLOW_EMPTY,
    OPTION_NODATA,
    OPTION_SKIP,
    OPTION_SEPARATOR,
    OPTION_DECIMAL,
    OPTION_DATE_ORDER,
    OPTION_ENCODING,
    OPTION_REGION,
    OPTION_CELLS,
    OPTION_SPACING,
    OPTION_KNOTS,
    OPTION_PLACEMENT,
    OPTION_DEGREE,
    OPTION_PERIODIC,
    OPTION_SURFACE,
    OPTION_EPOCH,
    OPTION_SEASON,
    OPTION_COVARIATE,
    OPTION_REFERENCE,
    OPTION_PARAMETER,
    OPTION_CLOSED,
    OPTION_PIN_ENDS,
    OPTION_ORTHOGONAL,
    OPTION_SMOOTH,
    OPTION_TIKHONOV,
    OPTION_PRIOR,
    OPTION_PSEUDO,
    OPTION_PSEUDO_NOISE,
    OPTION_SNOOP,
    OPTION_ROBUST,
    OPTION_ALPHA,
    OPTION_ERRORS,
    OPTION_SAMPLES,
    OPTION_SOLVER,
    OPTION_TOLERANCE,
    OPTION_KERNEL,
    OPTION_MEMORY,
    OPTION_DRY_RUN,
    OPTION_CHECKPOINT,
    OPTION_CHECKPOINT_INTERVAL,
    OPTION_SHARE,
    OPTION_TRY_CELLS,
    OPTION_TRY_SPACING,
    OPTION_TRY_DEGREE,
    OPTION_CRITERION,
    OPTION_MODEL,
    OPTION_STEP,
    OPTION_PIXEL,
    OPTION_AT,
    OPTION_LIKE,
    OPTION_DERIVATIVE,
    OPTION_SINCE,
    OPTION_PREDICTION,
    OPTION_CONFIDENCE,
    OPTION_TERMS,
    OPTION_MASK,
    OPTION_MASK_CRS,
    OPTION_MASK_NAME,
    OPTION_MAX_DISTANCE,
    OPTION_MAX_SIGMA,
    OPTION_SCALE,
    OPTION_SHOW,
    OPTION_DATA,
    OPTION_COLOURS,
    OPTION_RANGE,
    OPTION_TITLE,
    OPTION_FORM,
    OPTION_LOCAL,
    OPTION_POINTS,
    OPTION_SEED,
    OPTION_TRUTH,
    OPTION_JSON,
    OPTION_OUTPUT,
    OPTION_REPORT,
    OPTION_RESIDUALS,
    OPTION_CONFIG,
    OPTION_QUIET,
    OPTION_VERBOSE,
    OPTION_HELP,
    OPTION_COUNT
} Option;

typedef struct OptionSpec {
    const char *name;
    const char *argument; /* NULL for a switch */
    unsigned commands;    /* a bit for each Command that takes it */
    char letter;
    bool repeatable;
    bool is_path;       /* in a job file it is relative to that file */
    bool leaves_result; /* a fit gives the same model whatever it says */
    const char *help;
} OptionSpec;

typedef struct CommandSpec {
    const char *name;
    const char *usage;
    const char *purpose;
    const char *description;
    const char *examples; /* one a line */
} CommandSpec;

extern const OptionSpec OPTION_SPECS[OPTION_COUNT];
extern const CommandSpec COMMAND_SPECS[COMMAND_COUNT];

static inline bool command_takes(Command command, Option option)
{
    return (OPTION_SPECS[option].commands & (1U << command)) != 0;
}

static inline bool option_is_common(Option option)
{
    return OPTION_SPECS[option].commands == (1U << COMMAND_COUNT) - 1;
}
