#include "normal/block/residuals.h"

#include "base/core/memory.h"

Status residuals_create(Residuals *residuals, const Subdomain *subdomain, const LocalFit *fit,
                        const CellVisitor *next)
{
    *residuals = (Residuals){.fit = *fit, .next = next};
    TRY(cell_basis_create(&residuals->basis, subdomain));
    return visit_column_create(&residuals->values);
}

static double group_part(const LocalFit *fit, int64_t group, const double *entries)
{
    const double *unknowns = fit->groups + group_domain_place(fit->domain, group);
    double sum = 0;
    for (int u = 0; u < fit->domain->unknowns; u++)
        sum += entries[u] * unknowns[u];
    return sum;
}

void residuals_find(const Residuals *residuals, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    double *values = residuals->values;
    cell_basis_values(&residuals->basis, cell, points, residuals->fit.coefficients, values);
    for (int64_t i = 0; i < points->count; i++)
        values[i] = points->value[i] - values[i];
    const LocalFit *fit = &residuals->fit;
    if (fit->sum == NULL && fit->domain == NULL)
        return;
    DesignRow row = {.group_entries = {1}};
    for (int64_t i = 0; i < points->count; i++) {
        if (fit->sum) {
            sum_design_row(fit->sum, cell, points, i, &row);
            values[i] -= sum_design_rest(fit->sum, &row, fit->terms);
        }
        if (fit->domain)
            values[i] -= group_part(fit, (int64_t)points->group[i], row.group_entries);
    }
}

void residuals_add_cell(void *residuals, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    Residuals *self = residuals;
    residuals_find(self, cell, points);
    double weighted_squares = 0;
    double squares = 0;
    for (int64_t i = 0; i < points->count; i++) {
        const double residual = points->weight[i] > 0 ? self->values[i] : 0;
        weighted_squares += points->weight[i] * residual * residual;
        squares += residual * residual;
    }
    self->weighted_squares += weighted_squares;
    self->squares += squares;
    CellPoints left_over = *points;
    left_over.value = self->values;
    if (self->next)
        self->next->visit(self->next->context, cell, &left_over);
}

void residuals_free(Residuals *residuals)
{
    cell_basis_free(&residuals->basis);
    memory_release(&residuals->values);
}
