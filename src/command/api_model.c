/* The public interface to models. */
#include "base/core/memory.h"
#include "command/call.h"
#include "command/commands.h"
#include "model/model_file.h"
#include "output/file/target.h"

static Status create_model(const Call *call, Model **model)
{
    Model *created = NULL;
    const Status status = comm_agree(&call->comm, ALLOCATE(created, 1));
    *model = created;
    TRY(status);
    comm_create(&created->comm, call->comm.mpi);
    return DRAPE_OK;
}

/* The caller gets a whole model or none. */
static Status end_with_model(Call *call, Status status, Model **model)
{
    status = call_end(call, status);
    if (status == DRAPE_OK)
        return status;
    if (status != DRAPE_STRANDED)
        drape_model_destroy(*model);
    *model = NULL;
    return status;
}

static Status fit(Call *call, MPI_Comm comm, const Options *options, const Table *table, Model **model)
{
    TRY(call_begin(call, comm, options));
    if (options->command != COMMAND_FIT)
        return REFUSE("a fit needs options that were created for \"fit\"");
    if (option_switch(&call->options, OPTION_DRY_RUN))
        return REFUSE("a dry run makes no model; give its options to drape_run");
    if (option_switch(&call->options, OPTION_ALLOW_EMPTY))
        return REFUSE("--allow-empty may give no model; give its options to drape_run");
    TRY(create_model(call, model));
    return command_fit_into(*model, &call->options, table);
}

static Status run_fit(MPI_Comm comm, const Options *options, const Table *table, Model **model)
{
    if (options == NULL || model == NULL)
        return REFUSE("a fit was given NULL for its options or its model");
    *model = NULL;
    Call call;
    return end_with_model(&call, fit(&call, comm, options, table, model), model);
}

DrapeStatus drape_fit(MPI_Comm comm, const DrapeOptions *options, DrapeModel **model)
{
    return run_fit(comm, options, NULL, model);
}

DrapeStatus drape_fit_table(MPI_Comm comm, const DrapeOptions *options, int column_count,
                            const char *const *names, const double *const *columns, int64_t rows,
                            DrapeModel **model)
{
    return run_fit(comm, options,
                   &(Table){.column_count = column_count, .names = names, .columns = columns, .rows = rows},
                   model);
}

static Status read_model(Call *call, MPI_Comm comm, const char *path, Model **model)
{
    TRY(call_begin(call, comm, NULL));
    TRY(create_model(call, model));
    return model_read(*model, path);
}

DrapeStatus drape_model_read(MPI_Comm comm, const char *path, DrapeModel **model)
{
    if (path == NULL || model == NULL)
        return REFUSE("drape_model_read was given NULL");
    *model = NULL;
    Call call;
    return end_with_model(&call, read_model(&call, comm, path, model), model);
}

static Status write_model(Call *call, const Model *model, const char *path)
{
    TRY(call_begin(call, model->comm.mpi, NULL));
    SCOPED(target_free) Target target = {0};
    TRY(target_create(&target, &model->comm, &(TargetSettings){.path = path}, TARGET_NETCDF));
    TRY(model_write(model, &target.file));
    return staged_commit(&target.file, &model->comm);
}

DrapeStatus drape_model_write(const DrapeModel *model, const char *path)
{
    if (model == NULL || path == NULL)
        return REFUSE("drape_model_write was given NULL");
    Call call;
    return call_end(&call, write_model(&call, model, path));
}

static Status evaluate(const Model *model, const int *derivative, int64_t count,
                       const double *const *coordinates, double *values, double *sigmas)
{
    int orders[MAX_AXES] = {0};
    bool sound = count == 0 || (count > 0 && coordinates && values);
    for (int a = 0; a < model->header.space.count && sound; a++) {
        orders[a] = derivative ? derivative[a] : 0;
        sound = orders[a] >= 0 && (count == 0 || coordinates[a]);
    }
    if (comm_any(&model->comm, !sound))
        return REFUSE("drape_model_evaluate was given NULL, or a negative count or order");
    return comm_settle(&model->comm, model_evaluate(model, orders, count, coordinates, values, sigmas));
}

DrapeStatus drape_model_evaluate(const DrapeModel *model, const int *derivative, int64_t count,
                                 const double *const *coordinates, double *values)
{
    if (model == NULL)
        return REFUSE("drape_model_evaluate was given no model");
    return evaluate(model, derivative, count, coordinates, values, NULL);
}

DrapeStatus drape_model_evaluate_errors(const DrapeModel *model, const int *derivative, int64_t count,
                                        const double *const *coordinates, double *values, double *sigmas)
{
    if (model == NULL)
        return REFUSE("drape_model_evaluate_errors was given no model");
    if (!model_has_errors(model))
        return REFUSE("the model has no errors; fit it without --errors none");
    double unused = 0; /* a rank without points still answers for the others */
    return evaluate(model, derivative, count, coordinates, sigmas ? values : NULL, sigmas ? sigmas : &unused);
}

int drape_model_axis_count(const DrapeModel *model)
{
    return model ? model->header.space.count : 0;
}

const char *drape_model_report(const DrapeModel *model)
{
    if (model == NULL)
        return "";
    return text_string(model->header.report.length > 0 ? &model->header.report : &model->header.statistics);
}

void drape_model_destroy(DrapeModel *model)
{
    if (model)
        model_free(model);
    free(model);
}
