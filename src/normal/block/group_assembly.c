#include "normal/block/group_assembly.h"

#include "base/core/memory.h"

#include <stdlib.h>
#include <string.h>

Status group_assembly_create(GroupAssembly *assembly, const Subdomain *subdomain, const GroupDomain *domain,
                             GroupBlock *block)
{
    *assembly = (GroupAssembly){.domain = domain, .block = block};
    if (domain->count == 0)
        return DRAPE_OK;
    const int64_t places = block ? block->places : 0;
    TRY(ALLOCATE(assembly->right_side, group_domain_local_size(domain)));
    TRY(ALLOCATE(assembly->sums, places * domain->unknowns));
    TRY(ALLOCATE(assembly->is_touched, places));
    TRY(ALLOCATE(assembly->touched, places));
    TRY(ALLOCATE(assembly->slots, group_domain_local_size(domain)));
    TRY(ALLOCATE(assembly->present, group_domain_local_size(domain)));
    return cell_basis_create(&assembly->basis, subdomain);
}

/* ---- Rows of a sum ---- */

static void end_run(GroupAssembly *assembly)
{
    const int64_t unknowns = assembly->domain->unknowns;
    for (int64_t k = 0; k < assembly->touched_count && assembly->status == DRAPE_OK; k++) {
        const GroupBlockEntry entry = {assembly->touched[k], (int32_t)assembly->group_place};
        double *sums = assembly->sums + entry.place * unknowns;
        assembly->status = group_block_add(assembly->block, entry, sums);
        memset(sums, 0, (size_t)unknowns * sizeof *sums);
        assembly->is_touched[entry.place] = false;
    }
    assembly->touched_count = 0;
}

static void touch_spline(GroupAssembly *assembly, const SplineBlock *spline, const SplineRow *row)
{
    for (int j = 0; j < spline->orders[1]; j++) {
        for (int i = 0; i < spline->orders[0]; i++) {
            const int64_t run = row->first + j * spline->strides[1] + i * spline->strides[0];
            for (int64_t place = run; place < run + spline->orders[2]; place++) {
                if (!assembly->is_touched[place])
                    assembly->touched[assembly->touched_count++] = (int32_t)place;
                assembly->is_touched[place] = true;
            }
        }
    }
}

void group_assembly_add_row(GroupAssembly *assembly, const SumDesign *design, const DesignRow *row,
                            double weight, double value)
{
    const int unknowns = assembly->domain->unknowns;
    if (assembly->domain->count == 0)
        return;
    const int64_t place = group_domain_place(assembly->domain, row->group);
    if (place != assembly->group_place)
        end_run(assembly);
    assembly->group_place = place;
    double weights[MAX_GROUP_UNKNOWNS];
    for (int u = 0; u < unknowns; u++) {
        weights[u] = weight * row->group_entries[u];
        assembly->right_side[place + u] += weights[u] * value;
        for (int v = 0; v < unknowns; v++)
            group_block_diagonal(assembly->block, v)[place + u] += weights[u] * row->group_entries[v];
    }
    for (int k = 0; k < design->terms->count; k++) {
        touch_spline(assembly, &design->splines[k], &row->splines[k]);
        sum_design_spread(&design->splines[k], &row->splines[k], weights, unknowns, assembly->sums);
    }
}

/* ---- Cells of one spline ---- */

static int32_t place_of(const GroupAssembly *assembly, const CellPoints *points, int64_t i)
{
    return (int32_t)group_domain_place(assembly->domain, (int64_t)points->group[i]);
}

/* Gives each group of the cell a slot, and returns how many there are. Stale slots do no harm. */
static int32_t list_present(const GroupAssembly *assembly, const CellPoints *points)
{
    int32_t count = 0;
    for (int64_t i = 0; i < points->count; i++) {
        const int32_t place = place_of(assembly, points, i);
        if (assembly->slots[place] < count && assembly->present[assembly->slots[place]] == place)
            continue;
        assembly->slots[place] = count;
        assembly->present[count++] = place;
    }
    return count;
}

static void sum_by_group(const GroupAssembly *assembly, const int64_t cell[MAX_AXES],
                         const CellPoints *points)
{
    for (int64_t first = 0; first < points->count; first += DESIGN_ROWS) {
        const Matrix design = cell_basis_design(&assembly->basis, cell, points, first);
        for (int64_t i = 0; i < design.rows; i++) {
            const int32_t place = place_of(assembly, points, first + i);
            const double weight = points->weight[first + i];
            double *sums = assembly->cell_sums + assembly->slots[place] * design.columns;
            assembly->block->diagonal[place] += weight;
            for (int64_t k = 0; k < design.columns; k++)
                sums[k] += weight * matrix_column(design, k)[i];
        }
    }
}

static Status add_cell(GroupAssembly *assembly, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    const CellBasis *basis = &assembly->basis;
    const int64_t present = list_present(assembly, points);
    TRY(RESERVE(assembly->cell_sums, assembly->cell_capacity, present * basis->count));
    memset(assembly->cell_sums, 0, (size_t)(present * basis->count) * sizeof(double));
    sum_by_group(assembly, cell, points);
    const int64_t first = box_offset(&basis->subdomain->ghosted.box, cell);
    for (int64_t slot = 0; slot < present; slot++) {
        for (int64_t k = 0; k < basis->count; k++) {
            const GroupBlockEntry entry = {(int32_t)(first + basis->shifts[k]), assembly->present[slot]};
            TRY(group_block_add(assembly->block, entry, assembly->cell_sums + slot * basis->count + k));
        }
    }
    return DRAPE_OK;
}

void group_assembly_add_cell(GroupAssembly *assembly, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    if (assembly->domain->count == 0)
        return;
    assert(assembly->domain->unknowns == 1);
    for (int64_t i = 0; i < points->count; i++)
        assembly->right_side[place_of(assembly, points, i)] += points->weight[i] * points->value[i];
    if (assembly->block && assembly->status == DRAPE_OK)
        assembly->status = add_cell(assembly, cell, points);
}

Status group_assembly_finish(GroupAssembly *assembly, double *right_side)
{
    if (assembly->domain->count == 0)
        return DRAPE_OK;
    end_run(assembly);
    TRY(comm_agree(assembly->domain->comm, assembly->status));
    if (assembly->block)
        TRY(group_block_sum_ranks(assembly->block));
    return group_domain_sum(assembly->domain, 1, assembly->right_side, right_side);
}

void group_assembly_free(GroupAssembly *assembly)
{
    cell_basis_free(&assembly->basis);
    free(assembly->right_side);
    free(assembly->sums);
    free(assembly->is_touched);
    free(assembly->touched);
    free(assembly->cell_sums);
    free(assembly->slots);
    free(assembly->present);
}
