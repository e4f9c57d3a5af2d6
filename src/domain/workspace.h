/* Local arrays in which an operator on owned arrays does its work. Operators that never run at the same time
 * share one workspace. */
#pragma once

#include "domain/subdomain.h"

typedef struct LocalPair {
    LocalVector in;
    LocalVector out;
} LocalPair;

typedef struct Workspace {
    const Subdomain *subdomain;
    LocalPair single;
    LocalPair block; /* made on first use */
} Workspace;

/* Not collective. */
Status workspace_create(Workspace *workspace, const Subdomain *subdomain);

/* Points `pair` at the arrays for `width` interleaved columns. Collective. */
Status workspace_for(Workspace *workspace, int width, const LocalPair **pair);

void workspace_free(Workspace *workspace);
