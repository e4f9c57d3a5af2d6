/* The decomposition of the groups' unknowns. A group may cross every subdomain, so no place suggests its
 * owner, and each rank simply owns a run of consecutive groups. It holds as ghosts the others that its points
 * have.
 *
 * An owned array has the unknowns of the rank's groups, one group after another. A local array goes on with
 * those of the ghosts. halo.h moves numbers between the two. */
#pragma once

#include <assert.h>

#include "base/core/key_table.h"
#include "domain/ghosted_box.h"

/* Which groups there are. */
typedef struct GroupCensus {
    int64_t count;           /* on all ranks; 0 if they have no unknowns */
    int unknowns;            /* of each */
    const KeyTable *present; /* those that this rank needs, or NULL for all */
} GroupCensus;

typedef struct GroupDomain {
    const Comm *comm;
    int64_t count;
    int unknowns;
    int64_t first; /* the owned groups */
    int64_t end;
    KeyTable ghosts;
    GhostedBox ghosted;
} GroupDomain;

/* The first of `count` groups that a rank owns. */
static inline int64_t group_domain_first(const Comm *comm, int rank, int64_t count)
{
    return count * rank / comm->size;
}

/* Collective. */
Status group_domain_create(GroupDomain *domain, const Comm *comm, const GroupCensus *census);

/* The lengths of the two kinds of array, and that of one over all groups. */
static inline int64_t group_domain_owned_size(const GroupDomain *domain)
{
    return (domain->end - domain->first) * domain->unknowns;
}

static inline int64_t group_domain_local_size(const GroupDomain *domain)
{
    return group_domain_owned_size(domain) + domain->ghosts.count * domain->unknowns;
}

static inline int64_t group_domain_whole_size(const GroupDomain *domain)
{
    return domain->count * domain->unknowns;
}

/* The number, among the unknowns of all groups, of the first owned one. */
static inline int64_t group_domain_offset(const GroupDomain *domain)
{
    return domain->first * domain->unknowns;
}

/* Where the unknowns of a group start in a local array. */
static inline int64_t group_domain_place(const GroupDomain *domain, int64_t group)
{
    if (group >= domain->first && group < domain->end)
        return (group - domain->first) * domain->unknowns;
    const int64_t ghost = key_table_find(&domain->ghosts, group);
    assert(ghost != NO_KEY);
    return group_domain_owned_size(domain) + ghost * domain->unknowns;
}

/* Lists the groups in the order of a local array. The caller frees the list. */
Status group_domain_list(const GroupDomain *domain, int64_t **groups);

/* These two are those of halo.h, and do nothing without groups. Collective, like the next. */
Status group_domain_exchange(const GroupDomain *domain, int width, const double *owned, double *local);
Status group_domain_sum(const GroupDomain *domain, int width, const double *local, double *owned);

/* Gives every rank an array over all groups, for a report or a small dense problem. */
void group_domain_gather(const GroupDomain *domain, const double *owned, double *whole);

void group_domain_free(GroupDomain *domain);
