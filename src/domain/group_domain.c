#include "domain/group_domain.h"

#include "base/core/memory.h"
#include "domain/halo.h"

#include <string.h>

static Status add_ghost(GroupDomain *domain, int64_t group)
{
    const bool is_owned = group >= domain->first && group < domain->end;
    return is_owned ? DRAPE_OK : key_table_add(&domain->ghosts, group, &(int64_t){0});
}

static Status find_ghosts(GroupDomain *domain, const KeyTable *present)
{
    for (int64_t group = 0; present == NULL && group < domain->count; group++)
        TRY(add_ghost(domain, group));
    for (int64_t slot = 0; present && slot < present->slot_count; slot++)
        if (present->slots[slot].number_after > 0)
            TRY(add_ghost(domain, present->slots[slot].key));
    if (group_domain_local_size(domain) > INT32_MAX)
        return REFUSE("the groups have more than %d unknowns on a rank; use more ranks", INT32_MAX);
    return DRAPE_OK;
}

Status group_domain_list(const GroupDomain *domain, int64_t **groups)
{
    const int64_t owned = domain->end - domain->first;
    TRY(ALLOCATE(*groups, owned + domain->ghosts.count));
    for (int64_t g = 0; g < owned; g++)
        (*groups)[g] = domain->first + g;
    for (int64_t slot = 0; slot < domain->ghosts.slot_count; slot++) {
        const KeySlot *ghost = &domain->ghosts.slots[slot];
        if (ghost->number_after > 0)
            (*groups)[owned + ghost->number_after - 1] = ghost->key;
    }
    return DRAPE_OK;
}

static Status list_owners(const GroupDomain *domain, PetscSFNode **owners)
{
    SCOPED_MEMORY int64_t *groups = NULL;
    TRY(group_domain_list(domain, &groups));
    TRY(ALLOCATE(*owners, domain->ghosts.count * domain->unknowns));
    PetscSFNode *owner = *owners;
    for (int64_t ghost = 0; ghost < domain->ghosts.count; ghost++) {
        const int64_t group = groups[domain->end - domain->first + ghost];
        const int rank = (int)(((group + 1) * domain->comm->size - 1) / domain->count);
        const int64_t start =
            (group - group_domain_first(domain->comm, rank, domain->count)) * domain->unknowns;
        for (int u = 0; u < domain->unknowns; u++)
            *owner++ = (PetscSFNode){.rank = rank, .index = (PetscInt)(start + u)};
    }
    return DRAPE_OK;
}

Status group_domain_create(GroupDomain *domain, const Comm *comm, const GroupCensus *census)
{
    *domain = (GroupDomain){.comm = comm,
                            .count = census->count,
                            .unknowns = census->unknowns,
                            .first = group_domain_first(comm, comm->rank, census->count),
                            .end = group_domain_first(comm, comm->rank + 1, census->count)};
    if (domain->count == 0)
        return DRAPE_OK;
    SCOPED_MEMORY PetscSFNode *owners = NULL;
    TRY(comm_agree(comm, find_ghosts(domain, census->present)));
    TRY(comm_agree(comm, list_owners(domain, &owners)));
    return ghosted_box_create_listed(&domain->ghosted, comm, group_domain_owned_size(domain),
                                     domain->ghosts.count * domain->unknowns, owners);
}

Status group_domain_exchange(const GroupDomain *domain, int width, const double *owned, double *local)
{
    return domain->count > 0 ? halo_exchange_block(&domain->ghosted, width, owned, local) : DRAPE_OK;
}

Status group_domain_sum(const GroupDomain *domain, int width, const double *local, double *owned)
{
    return domain->count > 0 ? halo_sum_block(&domain->ghosted, width, local, owned) : DRAPE_OK;
}

void group_domain_gather(const GroupDomain *domain, const double *owned, double *whole)
{
    memset(whole, 0, (size_t)group_domain_whole_size(domain) * sizeof *whole);
    memcpy(whole + group_domain_offset(domain), owned,
           (size_t)group_domain_owned_size(domain) * sizeof *whole);
    comm_sum_all(domain->comm, whole, group_domain_whole_size(domain));
}

void group_domain_free(GroupDomain *domain)
{
    ghosted_box_free(&domain->ghosted);
    key_table_free(&domain->ghosts);
}
