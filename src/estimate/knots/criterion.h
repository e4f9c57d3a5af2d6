/* What tells a better number of coefficients from a worse one. */
#pragma once

/* In the order of --criterion. */
typedef enum Criterion {
    CRITERION_BIC,
    CRITERION_AIC,
    CRITERION_GCV,
    CRITERION_OMT,
    CRITERION_COUNT
} Criterion;
