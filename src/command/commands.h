/* The commands. Each takes options with the job file already applied, and is collective. */
#pragma once

#include "input/source/source.h"
#include "model/model_file.h"
#include "options/options.h"

/* Fits the `table`, or if that is NULL the inputs, into a model that has only its communicator.
 * Writes any outputs. */
Status command_fit_into(Model *model, const Options *options, const Table *table);

Status command_fit(const Comm *comm, const Options *options);
Status command_select(const Comm *comm, const Options *options);
Status command_curve(const Comm *comm, const Options *given);
Status command_accumulate(const Comm *comm, const Options *options);
Status command_solve(const Comm *comm, const Options *options);
Status command_eval(const Comm *comm, const Options *options);
Status command_grid(const Comm *comm, const Options *options);
Status command_integrate(const Comm *comm, const Options *options);
Status command_diff(const Comm *comm, const Options *options);
Status command_plot(const Comm *comm, const Options *options);
Status command_convert(const Comm *comm, const Options *options);
Status command_info(const Comm *comm, const Options *options);
Status command_simulate(const Comm *comm, const Options *options);

/* Whether the first input is the model of a curve; and eval or grid for one. */
bool names_a_curve(const Comm *comm, const Options *options);
Status command_curve_values(const Comm *comm, const Options *options);

/* Opens the model of a product, and refuses a curve. */
Status open_fitted_model(ModelFile *file, const Comm *comm, const Options *options, const char *path);

/* Refuses fewer or more inputs, and shows the usage. */
Status require_inputs(const Options *options, int least, int most);

/* Refuses to go without -o, except in a dry run. */
Status require_output(const Options *options, const char *kind, const char *example);
