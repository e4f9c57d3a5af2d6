/* Declared in option_table.h. */
#include "options/option_table.h"

const CommandSpec COMMAND_SPECS[COMMAND_COUNT] = {
    [COMMAND_FIT] =
        {
            .name = "fit",
            .usage = "INPUT... -o MODEL.nc",
            .purpose = "Fit a spline to scattered points",
            .description =
                "Fits a tensor-product B-spline of 1 to 4 axes to scattered points, by weighted and "
                "penalised least squares, and stores it with its errors. Knots and smoothing are chosen from "
                "the data unless they are given. The axes are called x, y, level and time, or by their names "
                "in the input. A list has a value for each axis, or one for all. An input is text, NetCDF, "
                "ATL06, LAS or a raster, plain or compressed; a quoted pattern; @LIST, a file of paths; or - "
                "for standard input.",
            .examples = "drape fit soundings.xyz -o model.nc\n"
                        "drape fit soundings.xyz --spacing 3 --noise 0.05 --snoop 0.001 --residuals rows.csv "
                        "-o model.nc\n"
                        "drape fit tracks.csv --coords x,y,date --value h --spacing 2000,2000,3mo --smooth "
                        "space=1e6,time=1e-8 -o ice.nc\n"
                        "mpirun -n 8 drape fit --config job.ini",
        },
    [COMMAND_SELECT] =
        {
            .name = "select",
            .usage = "INPUT... [-o TABLE.csv]",
            .purpose = "Compare knots and degrees",
            .description = "Fits each candidate as fit would, and writes a row with its overall model test "
                           "and information criteria. Without -o the table goes to standard output. --report "
                           "and --residuals describe the best candidate.",
            .examples =
                "drape select profile.csv --noise 0.05 --smooth 0 --try-spacing 1,2,3 --try-degree 1,2,3,4\n"
                "drape select soundings.xyz --try-cells 20,40,80 --criterion aic --model best.nc",
        },
    [COMMAND_CURVE] =
        {
            .name = "curve",
            .usage = "INPUT... -o MODEL.nc",
            .purpose = "Fit a parametric curve to ordered points",
            .description = "Fits a B-spline curve to points in 2 or 3 dimensions, in the order of the input. "
                           "Its one axis x is the parameter, from 0 to 1. Unlike fit, it smooths only if "
                           "asked, and without knots or smoothing it takes --placement optimal --cells auto. "
                           "eval and grid give its coordinates as value_x, value_y and value_z.",
            .examples = "drape curve profile.csv --coords x,z --cells 20 --orthogonal --residuals rows.csv "
                        "-o curve.nc\n"
                        "drape curve outline.xy --closed --parameter centripetal --smooth auto -o outline.nc",
        },
    [COMMAND_ACCUMULATE] =
        {
            .name = "accumulate",
            .usage = "INPUT... --region .. --cells .. -o PART.nc",
            .purpose = "Sum some of the points into a part",
            .description = "Writes the normal equations of the inputs, for solve to add to those of other "
                           "parts. All parts need the same region and knots, so these must be given. In a "
                           "job file, the options of solve are passed over.",
            .examples = "drape accumulate cycle21/*.h5 --config job.ini -o parts/21.nc\n"
                        "drape accumulate --config job.ini --share 3/10 -o parts/3.nc",
        },
    [COMMAND_SOLVE] =
        {
            .name = "solve",
            .usage = "PART... -o MODEL.nc",
            .purpose = "Fit a spline to the sum of parts",
            .description =
                "Gives the model that fit would give for the points of all the parts, with its smoothing and "
                "errors. In a job file, the inputs and the options of accumulate are passed over.",
            .examples = "drape solve parts/*.nc -o model.nc\n"
                        "mpirun -n 8 drape solve parts/*.nc --config job.ini --checkpoint saved",
        },
    [COMMAND_EVAL] =
        {
            .name = "eval",
            .usage = "MODEL.nc POINTS... [-o TABLE.csv|.nc]",
            .purpose = "Evaluate a model at given points",
            .description = "Writes the coordinates, the model's value and its error for every row, in input "
                           "order, with NaN outside the region. The coordinates are the first columns, "
                           "unless --coords names others. Without -o the table goes to standard output.",
            .examples = "drape eval model.nc stations.csv\n"
                        "drape eval ice.nc stakes.csv --coords x,y,date --derivative time -o rates.csv",
        },
    [COMMAND_GRID] =
        {
            .name = "grid",
            .usage = "MODEL.nc --step D,.. [-o GRID.nc|.tif|.csv]",
            .purpose = "Evaluate a model on a grid",
            .description = "Writes the model's values and their errors on a regular grid, as CF NetCDF, "
                           "GeoTIFF or CSV. The nodes start at the region's low edge and never pass its high "
                           "edge. Without -o the table goes to standard output.",
            .examples =
                "drape grid model.nc --step 0.75 -o grid.nc\n"
                "drape grid ice.nc --step 500 --at time=2020-01-01,2021-01-01 --derivative time -o rates.nc\n"
                "drape grid ice.nc --like bed.nc --at time=2024 --since 2019-01-01 --mask ice.shp "
                "--max-distance "
                "5km -o change.tif",
        },
    [COMMAND_INTEGRATE] =
        {
            .name = "integrate",
            .usage = "MODEL.nc [-o TABLE.csv|.nc]",
            .purpose = "Total a model over basins, through time",
            .description = "Integrates over the spatial axes, exactly, and writes a row for each feature of "
                           "--mask and each time: the area, the integral and the mean, with their errors. "
                           "Where the model has a coordinate system the area is that on the ground, in "
                           "square metres. The times are those of --at or --step, or else as many as the "
                           "model has knots. Without -o the table goes to standard output.",
            .examples =
                "drape integrate ice.nc --mask basins.geojson --step 3mo --since 2019-01-01 -o volume.csv\n"
                "drape integrate ice.nc --mask basins.geojson --at time=2021 --derivative time --scale 917",
        },
    [COMMAND_DIFF] =
        {
            .name = "diff",
            .usage = "OLD.nc NEW.nc --step D,.. [-o GRID.nc|.tif|.csv]",
            .purpose = "Map the difference of two models",
            .description =
                "Writes NEW less OLD where both have values, as grid would, with its error and whether it is "
                "significant. The models may have different knots, and are taken to be independent.",
            .examples = "drape diff before.nc after.nc --step 0.5 --alpha 0.01 -o change.nc",
        },
    [COMMAND_PLOT] =
        {
            .name = "plot",
            .usage = "FILE -o PICTURE.png|.svg|.pdf",
            .purpose = "Draw a model, a grid or a table",
            .description = "Draws a model as a profile with its error band, as a map, or as maps through "
                           "time; a grid or raster likewise; a file of residuals with their histogram; the "
                           "totals of integrate as series; and any other points as they lie. A model is "
                           "drawn along the first axes that --at does not name.",
            .examples = "drape plot model.nc -o map.png\n"
                        "drape plot ice.nc --since 2019-01-01 --at time=2020,2022,2024 --max-distance 5km -o "
                        "change.pdf\n"
                        "drape plot profile.nc --data profile.csv -o profile.svg\n"
                        "drape plot volume.csv --show mean -o series.pdf",
        },
    [COMMAND_CONVERT] =
        {
            .name = "convert",
            .usage = "MODEL.nc|PIECES.json [-o PIECES.json|MODEL.nc]",
            .purpose = "Turn a profile or curve into polynomials, and back",
            .description =
                "Writes a polynomial for each cell of a model with one axis, as JSON; without -o to standard "
                "output. From such a file it makes a model, with the highest continuity that each joint has.",
            .examples = "drape convert profile.nc --form monomial --local -o pieces.json\n"
                        "drape convert pieces.json -o profile.nc",
        },
    [COMMAND_INFO] =
        {
            .name = "info",
            .usage = "FILE...",
            .purpose = "Describe an input or a model",
            .description = "Lists the columns of an input with their counts and ranges, or the axes and "
                           "statistics of a model.",
            .examples = "drape info soundings.xyz\n"
                        "drape info model.nc --json",
        },
    [COMMAND_SIMULATE] =
        {
            .name = "simulate",
            .usage = "NAME [-o FILE.csv|.nc]",
            .purpose = "Make seeded test data",
            .description = "Writes a data set that depends only on its seed. curve, surface and manifold are "
                           "the examples of Amiri-Simkooei, Esmaeili and Lindenbergh (2025), sections 4.1, "
                           "4.2 and 4.5; grace has the size of their Greenland fit; terrain is an island; "
                           "icesheet is that island through time, under satellite tracks; repeat-tracks is "
                           "the margin of an ice sheet as a laser altimeter sees it.",
            .examples = "drape simulate surface -o surface.csv\n"
                        "drape simulate icesheet --points 1000000 --seed 7 -o tracks.nc",
        },
};
