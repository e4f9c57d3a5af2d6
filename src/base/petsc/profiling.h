/* The stages and events that PETSc's log shows under `-- -log_view`. Each lasts to the end of the block that
 * declares it. Stages are collective, and may nest. */
#pragma once

#include "base/core/status.h"

typedef enum LogStage { LOG_ASSEMBLY, LOG_SET_UP, LOG_SOLVE, LOG_INVERSION, LOG_STAGE_COUNT } LogStage;

typedef enum LogEvent {
    LOG_POINT_PASS,
    LOG_STENCIL_PRODUCT,
    LOG_GALERKIN_PRODUCT,
    LOG_FSAI_FACTOR,
    LOG_FSAI_APPLY,
    LOG_TILE,
    LOG_EVENT_COUNT
} LogEvent;

#define PROFILE_STAGE(stage)                                                                                 \
    SCOPED(profiling_end_stage)                                                                              \
    const LogStage log_stage __attribute__((unused)) = profiling_begin_stage(stage)
#define PROFILE_EVENT(event)                                                                                 \
    SCOPED(profiling_end_event)                                                                              \
    const LogEvent log_event __attribute__((unused)) = profiling_begin_event(event)

/* Makes the names known to a PETSc that has started, unless it knows them already. Collective. */
void profiling_register(void);

LogStage profiling_begin_stage(LogStage stage);
void profiling_end_stage(const LogStage *stage);
LogEvent profiling_begin_event(LogEvent event);
void profiling_end_event(const LogEvent *event);
