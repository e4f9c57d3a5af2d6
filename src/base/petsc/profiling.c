#include "base/petsc/profiling.h"

#include <petsclog.h>
#include <stdbool.h>

static const char *const STAGE_NAMES[LOG_STAGE_COUNT] = {"Assembly", "Set-up", "Solve", "Inversion"};
static const char *const EVENT_NAMES[LOG_EVENT_COUNT] = {"PointPass",  "StencilMult", "GalerkinProduct",
                                                         "FSAIFactor", "FSAIApply",   "TileInverse"};

static bool is_registered;
static PetscLogStage stages[LOG_STAGE_COUNT];
static PetscLogEvent events[LOG_EVENT_COUNT];

static PetscErrorCode forget_names(void)
{
    is_registered = false;
    return 0;
}

void profiling_register(void)
{
    if (is_registered)
        return;
    PetscClassId class_id = 0;
    PetscClassIdRegister("drape", &class_id);
    for (int k = 0; k < LOG_STAGE_COUNT; k++)
        PetscLogStageRegister(STAGE_NAMES[k], &stages[k]);
    for (int k = 0; k < LOG_EVENT_COUNT; k++)
        PetscLogEventRegister(EVENT_NAMES[k], class_id, &events[k]);
    PetscRegisterFinalize(forget_names);
    is_registered = true;
}

LogStage profiling_begin_stage(LogStage stage)
{
    if (is_registered)
        PetscLogStagePush(stages[stage]);
    return stage;
}

void profiling_end_stage(const LogStage *stage)
{
    (void)stage;
    if (is_registered)
        PetscLogStagePop();
}

LogEvent profiling_begin_event(LogEvent event)
{
    if (is_registered)
        (void)PetscLogEventBegin(events[event], NULL, NULL, NULL, NULL);
    return event;
}

void profiling_end_event(const LogEvent *event)
{
    if (is_registered)
        (void)PetscLogEventEnd(events[*event], NULL, NULL, NULL, NULL);
}
