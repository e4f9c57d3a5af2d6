#include "options/option_table.h"

#include <stddef.h>

enum {
    SELECT = 1 << COMMAND_SELECT,
    FIT = 1 << COMMAND_FIT | SELECT, /* select fits too */
    SUMS = 1 << COMMAND_FIT,
    CURVE = 1 << COMMAND_CURVE,
    ACCUMULATE = 1 << COMMAND_ACCUMULATE,
    SOLVE = 1 << COMMAND_SOLVE,
    LONG_RUNS = 1 << COMMAND_FIT | SOLVE,
    EVAL = 1 << COMMAND_EVAL,
    DIFF = 1 << COMMAND_DIFF,
    GRID = 1 << COMMAND_GRID | DIFF, /* diff writes a grid too */
    INTEGRATE = 1 << COMMAND_INTEGRATE,
    PLOT = 1 << COMMAND_PLOT,
    FIELDS = GRID | PLOT,
    PRODUCTS = EVAL | FIELDS | INTEGRATE,
    CONVERT = 1 << COMMAND_CONVERT,
    INFO = 1 << COMMAND_INFO,
    SIMULATE = 1 << COMMAND_SIMULATE,
    READERS = ACCUMULATE | CURVE | FIT | EVAL | INFO | PLOT,
    ALL = ACCUMULATE | SOLVE | CURVE | CONVERT | FIT | PRODUCTS | INFO | SIMULATE
};

const OptionSpec OPTION_SPECS[OPTION_COUNT] = {
    [OPTION_COORDS] =
        {"coords", "A,B,..", FIT | CURVE | EVAL | PLOT | ACCUMULATE,
         .help = "The coordinates, time last: columns by name or number from 1, or NetCDF variables."},
    [OPTION_VALUE] =
        {"value", "V", FIT | EVAL | PLOT | ACCUMULATE,
         .help = "The column or variable to fit. For eval, the NetCDF variable at whose points to evaluate."},
    [OPTION_SIGMA] = {"sigma", "COL", FIT | CURVE | ACCUMULATE,
                      .help = "The standard deviation of each point; its weight is 1 / sigma^2."},
    [OPTION_NOISE] = {"noise", "S", FIT | CURVE | ACCUMULATE,
                      .help = "One standard deviation for all points, added in quadrature to any --sigma."},
    [OPTION_WEIGHT] = {"weight", "COL", FIT | CURVE | ACCUMULATE,
                       .help = "The weight of each point. A point of weight 0 counts as filtered."},
    [OPTION_COVARIANCE] =
        {"covariance", "FILE", FIT,
         .help = "The full covariance of the values, with a row for each input row: a square "
                 "text matrix, or the NetCDF variable covariance. At most 10000 rows and 5000 coefficients.",
         .is_path = true},
    [OPTION_VARIANCE] = {"variance", "known|estimated", FIT | CURVE | SOLVE,
                         .help = "Whether tests and errors trust the weights, or scale them by sigma0. "
                                 "Default: known with --sigma, --noise or --covariance."},
    [OPTION_TLS] = {"tls", NULL, FIT,
                    .help =
                        "Total least squares: the coordinates are observations too. Alone, it gives them the "
                        "noise of the value, so that the errors are orthogonal to the graph. --covariance "
                        "then covers each coordinate in turn and the values, and may be singular."},
    [OPTION_COORD_NOISE] = {"coord-noise", "S,..", FIT,
                            .help =
                                "For --tls, the standard deviation of each coordinate; 0 for an exact one."},
    [OPTION_COORD_SIGMA] = {"coord-sigma", "COL,..", FIT,
                            .help = "The same for each point, added in quadrature to any --coord-noise: a "
                                    "column for each axis, or 0."},
    [OPTION_GROUP] = {"group", "COL,..|file", FIT,
                      .help =
                          "What tells tracks, surveys or missions apart: some columns, the input file, or "
                          "both. An ATL06 file has a group for each beam; 'beam' joins those of all files."},
    [OPTION_BIAS] = {"bias", "S|auto", FIT,
                     .help =
                         "Give each group an offset, with a prior of mean 0 and this standard deviation."},
    [OPTION_SHIFT] = {"shift", "S|auto", SUMS,
                      .help = "Give each group a horizontal shift, with a prior of mean 0 and this standard "
                              "deviation on each axis."},
    [OPTION_VCE] = {"vce", NULL, FIT, .help = "Estimate a variance factor for each group."},
    [OPTION_TIME_UNITS] = {"time-units", "UNITS", FIT | EVAL | PLOT | ACCUMULATE,
                           .help = "The last coordinate is dated time: 'year', 'yyyymmdd', or CF style, as "
                                   "in 'seconds since 2000-01-01'."},
    [OPTION_WHERE] =
        {"where", "EXPR", FIT | CURVE | EVAL | ACCUMULATE,
         .help = "Keep the rows where NAME OP NUMBER holds, with ==, !=, <, <=, > or >=; or NAME==a,b,c.",
         .repeatable = true},
    [OPTION_CRS] = {"crs", "CRS", FIT | CURVE | EVAL | INFO | ACCUMULATE,
                    .help = "The coordinate system of inputs that name none: a code such as EPSG:4326, WKT "
                            "or a PROJ string. Longitude comes first."},
    [OPTION_PROJECT] = {"project", "CRS", FIT | CURVE | EVAL | ACCUMULATE,
                        .help = "The coordinate system to fit in, which --region and the knots then use. "
                                "Default: the first input's."},
    [OPTION_VALUE_UNITS] =
        {"value-units", "U", FIT | ACCUMULATE,
         .help = "The unit of the model's values, and of inputs that state none; others are converted. "
                 "Default: the first that an input states."},
    [OPTION_POSITIVE] =
        {"positive", "up|down", FIT | ACCUMULATE,
         .help =
             "Whether the model holds heights or depths. Inputs that state the other direction change sign. "
             "Default: the first that an input states."},
    [OPTION_ANY_DATUM] = {"any-datum", NULL, FIT | CURVE | EVAL | DIFF | ACCUMULATE,
                          .help = "Take heights as they stand, whatever vertical datums the inputs state."},
    [OPTION_ALLOW_EMPTY] = {"allow-empty", NULL, LONG_RUNS,
                            .help = "If there is no usable point, warn, write nothing and exit with status "
                                    "0, as a batch of tiles needs."},
    [OPTION_NODATA] = {"nodata", "V", READERS, .help = "One more marker of a missing value.",
                       .repeatable = true},
    [OPTION_SKIP] = {"skip", "N", READERS, .help = "Lines to pass over at the start of a text file."},
    [OPTION_SEPARATOR] = {"separator", "comma|semicolon|tab|bar|blank", READERS,
                          .help = "What separates the fields of a text file. Default: detected."},
    [OPTION_DECIMAL] =
        {"decimal", "point|comma", READERS,
         .help =
             "The decimal mark of a text file; the other mark may then group thousands. Default: detected."},
    [OPTION_DATE_ORDER] =
        {"date-order", "dmy|mdy|ymd", READERS,
         .help = "How a text file means dates such as 03/04/2020. Default: what a day above 12 shows."},
    [OPTION_ENCODING] =
        {"encoding", "NAME", READERS,
         .help =
             "The code page of a text file, as in cp1251 or shift_jis. Default: Unicode, or else cp1252."},
    [OPTION_REGION] = {"region", "x0/x1[/y0/y1[/..]]", FIT | FIELDS | INTEGRATE | ACCUMULATE,
                       .help =
                           "A closed box. Axes left out take the extent of the data, or that of the model. "
                           "Longitudes are wrapped into it."},
    [OPTION_CELLS] =
        {"cells", "N,..", FIT | CURVE | ACCUMULATE,
         .help = "The number of cells on each axis; they are even unless --placement says otherwise."},
    [OPTION_SPACING] =
        {"spacing", "D,..", FIT | CURVE | ACCUMULATE,
         .help = "Even knots this far apart, from the low edge; the high edge moves up to a whole cell. "
                 "A length may have a unit, as in 2km, and time in years takes 3mo, 30d or 6h."},
    [OPTION_KNOTS] =
        {"knots", "AXIS=b0,b1,..", FIT | CURVE | ACCUMULATE,
         .help = "The breakpoints of one axis, ends included. A repeated one lowers the continuity there.",
         .repeatable = true},
    [OPTION_PLACEMENT] = {"placement", "uniform|quantile|residual|optimal", FIT | CURVE,
                          .help =
                              "Where the --cells go, on each axis or on all: evenly; with equal counts of "
                              "points; one by one where the squared residuals are; the same, and moved by "
                              "Gauss-Newton. The last two take --cells auto, which is their default."},
    [OPTION_DEGREE] = {"degree", "P,..", FIT | CURVE | ACCUMULATE,
                       .help = "The degree on each axis, 0 to 10. Default: 3."},
    [OPTION_PERIODIC] = {"periodic", "AXIS", FIT | ACCUMULATE,
                         .help = "The region's extent on this axis is its period.", .repeatable = true},
    [OPTION_SURFACE] = {"surface", "D|auto", SUMS | ACCUMULATE,
                        .help = "Add a static surface with knots D apart. --spacing and --cells then "
                                "describe the change, which is zero at the epoch."},
    [OPTION_EPOCH] = {"epoch", "T", SUMS | ACCUMULATE,
                      .help = "The time for which --surface stands. Default: the middle of the region."},
    [OPTION_SEASON] =
        {"season", "D|auto", SUMS | ACCUMULATE,
         .help = "Add the cosine and the sine of the year, each times a spline with knots D apart."},
    [OPTION_COVARIATE] =
        {"covariate", "COL[:D]", SUMS,
         .help = "Add this column, less its mean, times a spline with knots D apart, or times one number.",
         .repeatable = true},
    [OPTION_REFERENCE] =
        {"reference", "RASTER", FIT | ACCUMULATE | EVAL | 1 << COMMAND_GRID | PLOT,
         .help =
             "A known surface, such as a DEM or a geoid, as a raster or GRID.nc?VARIABLE. A fit takes it off "
             "the values, and a product adds it back. Points that it does not cover count as outside.",
         .is_path = true},
    [OPTION_PARAMETER] =
        {"parameter", "uniform|chord|centripetal|COL", CURVE,
         .help =
             "The steps of the parameter from point to point: equal, as their distances, or as the roots of "
             "those. Or a column, which is scaled to [0, 1] unless it about fills that. Default: chord."},
    [OPTION_CLOSED] = {"closed", NULL, CURVE,
                       .help = "Go on from the last point to the first, as smoothly as anywhere."},
    [OPTION_PIN_ENDS] = {"pin-ends", NULL, CURVE, .help = "Start at the first point and end at the last."},
    [OPTION_ORTHOGONAL] =
        {"orthogonal", NULL, CURVE,
         .help = "Move each parameter to the point's foot on the curve, and so minimise the true distances."},
    [OPTION_SMOOTH] =
        {"smooth", "auto|gcv|L|TERM=L,..", FIT | CURVE | SOLVE,
         .help = "The weights of the penalties space, tension, time and rate. auto estimates them by REML, "
                 "gcv by cross-validation, and TERM=auto one of them. L alone sets space and time; 0 is "
                 "plain least squares. Terms that are not named get 0. Default: auto, or 0 with --tikhonov "
                 "or --pseudo."},
    [OPTION_TIKHONOV] =
        {"tikhonov", "K|lcurve|gcv", FIT | CURVE | SOLVE,
         .help =
             "Adds K |c - c0|^2, which draws the coefficients c to the prior c0. lcurve and gcv choose K."},
    [OPTION_PRIOR] = {"prior", "mean|NUMBER", FIT | SOLVE,
                      .help = "c0 for --tikhonov. Default: the weighted mean of the values."},
    [OPTION_PSEUDO] = {"pseudo", "FILE|auto", FIT | SOLVE,
                       .help = "Pseudo-observations: a file of coordinates and values, or auto to "
                               "interpolate one into each empty cell.",
                       .is_path = true},
    [OPTION_PSEUDO_NOISE] =
        {"pseudo-noise", "S", FIT | SOLVE,
         .help = "Their standard deviation. Default: one that makes them far weaker than the data."},
    [OPTION_SNOOP] = {"snoop", "ALPHA", FIT | CURVE,
                      .help = "Remove the points that fail the w-test at this level, such as 0.001, and "
                              "refit until none is left."},
    [OPTION_ROBUST] = {"robust", "huber|tukey|l1", FIT | CURVE,
                       .help = "Give points with large residuals less weight; tukey gives blunders none."},
    [OPTION_ALPHA] =
        {"alpha", "A", FIT | CURVE | DIFF | SOLVE,
         .help = "The level of the overall model test, or of the test of a difference. Default: 0.01."},
    [OPTION_ERRORS] =
        {"errors", "auto|exact|sampled|none", FIT | CURVE | PRODUCTS | SOLVE,
         .help = "How the errors are found. Default: auto, exact where that is affordable. From a model, "
                 "exact and sampled refuse one that has no errors, and none saves their time."},
    [OPTION_SAMPLES] = {"samples", "N", FIT | ACCUMULATE | SOLVE,
                        .help = "How many samples sampled errors take, or a part provides for. Default: by "
                                "the size of the model, and 32 for a part."},
    [OPTION_SOLVER] = {"solver", "auto|direct|multigrid", FIT | INTEGRATE | SOLVE, .leaves_result = true,
                       .help = "Default: auto, the quicker one that fits in memory."},
    [OPTION_TOLERANCE] = {"tolerance", "T", CONVERT | FIT | INTEGRATE | SOLVE,
                          .help = "The relative preconditioned residual at which multigrid stops. Default: "
                                  "1e-8; for the errors of integrate 0.01. For convert, the relative "
                                  "precision of the numbers, by which it judges the joints; default 1e-14."},
    [OPTION_KERNEL] =
        {"kernel", "auto|avx512|avx2|portable|reference", FIT | CURVE | ACCUMULATE | SOLVE,
         .leaves_result = true,
         .help = "The instruction set of the inner loops. Default: auto, the widest that the processor has."},
    [OPTION_MEMORY] =
        {"memory", "SIZE", FIT | CURVE | ACCUMULATE | SOLVE, .leaves_result = true,
         .help =
             "The limit for each rank, as in 800M or 4G. Points that do not fit are read again on each pass. "
             "Default: a rank's share of what Slurm, the control group or the machine allows."},
    [OPTION_DRY_RUN] = {"dry-run", NULL, LONG_RUNS, .leaves_result = true,
                        .help =
                            "Fit nothing, but print the sizes, the method, the memory and a Slurm request."},
    [OPTION_CHECKPOINT] = {"checkpoint", "DIR", LONG_RUNS, .is_path = true, .leaves_result = true,
                           .help = "Save progress in this folder, and go on from what is there. SIGUSR1 or "
                                   "SIGTERM then save it, and end the run with status 75."},
    [OPTION_CHECKPOINT_INTERVAL] = {"checkpoint-interval", "DURATION", LONG_RUNS, .leaves_result = true,
                                    .help = "The least time between saves, as in 90s or 10min. Default: so "
                                            "that saving takes 2 % of the time."},
    [OPTION_SHARE] = {"share", "K/N", ACCUMULATE,
                      .help = "Take only share K of N of the inputs, as a task of a job array would."},
    [OPTION_TRY_CELLS] = {"try-cells", "N,..", SELECT,
                          .help = "The numbers of cells to try. 20x10 gives each axis its own."},
    [OPTION_TRY_SPACING] = {"try-spacing", "D,..", SELECT,
                            .help = "The spacings to try. 500x500x3mo gives each axis its own."},
    [OPTION_TRY_DEGREE] = {"try-degree", "P,..", SELECT,
                           .help = "The degrees to try with each of those. 3x3x1 gives each axis its own."},
    [OPTION_CRITERION] = {"criterion", "bic|aic|gcv|omt", FIT | CURVE,
                          .help = "What makes a candidate, or a number of --cells auto, the best; omt takes "
                                  "the smallest that passes the test. Default: bic."},
    [OPTION_MODEL] = {"model", "MODEL.nc", SELECT, .help = "Write the best candidate's model.",
                      .is_path = true},
    [OPTION_STEP] = {"step", "D,..", FIELDS | INTEGRATE,
                     .help = "The distance between nodes on each axis that --at does not name."},
    [OPTION_PIXEL] = {"pixel", NULL, GRID, .help = "Put the nodes at cell centres, not on the gridlines."},
    [OPTION_AT] = {"at", "AXIS=V1,V2,..", FIELDS | INTEGRATE,
                   .help = "The nodes of one axis, as in time=2019-07-02,2020.5.", .repeatable = true},
    [OPTION_LIKE] = {"like", "GRID", GRID,
                     .help = "Take the nodes of x and y from a NetCDF grid or a raster, and its times unless "
                             "others are given.",
                     .is_path = true},
    [OPTION_DERIVATIVE] =
        {"derivative", "AXIS[,AXIS..]", PRODUCTS,
         .help = "Differentiate once for each axis named: time is the rate, x,x a second "
                 "derivative. Or slope or aspect, in degrees; or amplitude, that of the season."},
    [OPTION_SINCE] = {"since", "T", PRODUCTS, .help = "Give the change from this time on."},
    [OPTION_PREDICTION] =
        {"prediction", NULL, EVAL | (GRID & ~DIFF),
         .help = "Add the error with which the model predicts a new observation, from a new group."},
    [OPTION_CONFIDENCE] = {"confidence", "P", PRODUCTS & ~DIFF,
                           .help = "Add the ends of the confidence interval at this level, such as 0.95. A "
                                   "profile shows it as its band."},
    [OPTION_TERMS] = {"terms", "NAME,..", PRODUCTS,
                      .help = "Sum only these terms of the model. Default: all but the covariates."},
    [OPTION_MASK] = {"mask", "FILE", FIELDS | INTEGRATE,
                     .help = "Polygons, as text, GeoJSON or a format of GDAL; or a grid whose cells are "
                             "inside unless 0 or missing.",
                     .is_path = true},
    [OPTION_MASK_CRS] = {"mask-crs", "CRS", FIELDS | INTEGRATE,
                         .help = "The coordinate system of the mask. Default: its own, or else the model's."},
    [OPTION_MASK_NAME] =
        {"mask-name", "FIELD", FIELDS | INTEGRATE,
         .help = "The field that names the mask's features, or the variable of a grid. Default: name."},
    [OPTION_MAX_DISTANCE] = {"max-distance", "D", FIELDS,
                             .help = "Blank the nodes that are farther from all data, horizontally: in the "
                                     "units of x, or as in 5km."},
    [OPTION_MAX_SIGMA] = {"max-sigma", "S", FIELDS, .help = "Blank the nodes whose error is larger."},
    [OPTION_SCALE] = {"scale", "F", INTEGRATE, .help = "Multiply the values, as by a density."},
    [OPTION_FORM] = {"form", "monomial|lagrange|bernstein", CONVERT,
                     .help = "The coefficients of each piece: of rising powers of x; its values at even "
                             "nodes, ends included; or its Bezier ordinates."},
    [OPTION_LOCAL] = {"local", NULL, CONVERT,
                      .help = "Powers of x - from, which keep their digits far from 0."},
    [OPTION_SHOW] = {"show", "NAME", PLOT,
                     .help = "The variable or column to draw, such as value_sigma, mean or w. Default: the "
                             "value, the integral or the residual."},
    [OPTION_DATA] = {"data", "FILE", PLOT,
                     .help = "Points to draw with a model of one axis, or with a curve.", .is_path = true},
    [OPTION_COLOURS] =
        {"colours", "auto|sequential|diverging|terrain|errors|cyclic", PLOT,
         .help = "diverging is white at 0, and terrain is shaded. Default: auto, by what is drawn."},
    [OPTION_RANGE] = {"range", "LOW/HIGH", PLOT,
                      .help =
                          "The values that the colour bar, or else their axis, spans. Default: nearly all."},
    [OPTION_TITLE] = {"title", "TEXT", PLOT, .help = "A heading for the picture."},
    [OPTION_POINTS] = {"points", "N", SIMULATE,
                       .help = "How many points. Default: the data set's own number."},
    [OPTION_SEED] = {"seed", "N", SIMULATE, .help = "The seed of the random numbers. Default: 1."},
    [OPTION_TRUTH] = {"truth", NULL, SIMULATE,
                      .help =
                          "For repeat-tracks, add the true surface in 2021 and the true change since then."},
    [OPTION_JSON] = {"json", NULL, INFO, .help = "Print JSON."},
    [OPTION_OUTPUT] = {"output", "FILE", FIT | CURVE | CONVERT | PRODUCTS | SIMULATE | ACCUMULATE | SOLVE,
                       .leaves_result = true, .help = "The file to write; its extension picks the format.",
                       .letter = 'o', .is_path = true},
    [OPTION_REPORT] = {"report", "FILE.json|.html", FIT | CURVE | SOLVE, .leaves_result = true,
                       .help = "Write the fit's figures, or a page with its verdict and pictures.",
                       .repeatable = true, .is_path = true},
    [OPTION_RESIDUALS] = {"residuals", "FILE.csv|.nc", FIT | CURVE, .leaves_result = true,
                          .help = "Write each input row with its residual, leverage, w-test and status.",
                          .is_path = true},
    [OPTION_CONFIG] =
        {"config", "FILE", ALL, .leaves_result = true,
         .help = "A job file of 'name = value' lines, with 'input = ...' for inputs. The command line wins."},
    [OPTION_QUIET] = {"quiet", NULL, ALL, .leaves_result = true, .help = "No summary and no progress.",
                      .letter = 'q'},
    [OPTION_VERBOSE] = {"verbose", NULL, ALL, .leaves_result = true, .help = "Log each step and its time.",
                        .letter = 'v'},
    [OPTION_HELP] = {"help", NULL, ALL, .help = "Show the command's help.", .letter = 'h'},
};
