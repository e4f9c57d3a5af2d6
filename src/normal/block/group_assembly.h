/* Sums points into the block of the groups, and into their part of the right side. Points that follow one
 * another in one group are summed first, in a dense local array, so that the sparse block is searched once
 * for all of them. Not collective. */
#pragma once

#include "normal/block/group_block.h"
#include "normal/block/sum_design.h"
#include "normal/term/cell_basis.h"

typedef struct GroupAssembly {
    const GroupDomain *domain;
    GroupBlock *block;  /* NULL for the right side alone */
    double *right_side; /* a local array */
    Status status;      /* keeps a lack of memory */
    /* The sums of the present run of points. */
    int64_t group_place;
    double *sums;
    bool *is_touched;
    int32_t *touched;
    int64_t touched_count;
    /* For whole cells. */
    CellBasis basis;
    double *cell_sums; /* for each group in the cell */
    int64_t cell_capacity;
    int32_t *slots; /* where those of each local group are */
    int32_t *present;
} GroupAssembly;

Status group_assembly_create(GroupAssembly *assembly, const Subdomain *subdomain, const GroupDomain *domain,
                             GroupBlock *block);

/* A point of a sum of terms. */
void group_assembly_add_row(GroupAssembly *assembly, const SumDesign *design, const DesignRow *row,
                            double weight, double value);

/* The quicker way for a bias beside one spline, whose rows the vector kernels give a cell at a time. */
void group_assembly_add_cell(GroupAssembly *assembly, const int64_t cell[MAX_AXES], const CellPoints *points);

/* Completes the sums over the ranks, and sets the owned `right_side`. Collective. */
Status group_assembly_finish(GroupAssembly *assembly, double *right_side);

void group_assembly_free(GroupAssembly *assembly);
