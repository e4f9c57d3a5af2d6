#include "input/source/reconciliation.h"

#include "geo/height.h"

#include <math.h>
#include <string.h>

static const char *title_of(const Quantity *quantity, const char *otherwise)
{
    return quantity->name[0] != '\0' ? quantity->name : otherwise;
}

static bool is_unusual_length(const char *units)
{
    return length_unit_metres(units) > 0 && length_unit_metres(units) != 1;
}

/* A difference of temperatures is the same in kelvins and in degrees Celsius. */
static bool is_difference(const Quantity *quantity)
{
    static const char *const words[] = {"anom", "diff", "change", "delta", "bias", "trend"};
    for (int i = 0; i < COUNT_OF(words); i++) {
        if (strcasestr(quantity->name, words[i]) || strcasestr(quantity->long_name, words[i]) ||
            strcasestr(quantity->standard_name, words[i]))
            return true;
    }
    return false;
}

static void note_scaling(Remarks *remarks, RemarkKind kind, const Quantity *from, const char *to,
                         Scaling scaling)
{
    if (!scaling_is_idle(scaling))
        remarks_add(remarks, kind, "%s is converted from %s to %s", title_of(from, "a column"), from->units,
                    to);
}

/* Units that do not convert may still be right, as millimetres of water are beside kg m-2. */
static Scaling match_units(const Quantity *from, const Quantity *to, RemarkKind kind, Remarks *remarks)
{
    Scaling scaling = NO_SCALING;
    if (from->units[0] == '\0' || to->units[0] == '\0')
        return scaling;
    if (units_match(from->units, to->units, &scaling) != UNITS_CONVERT) {
        remarks_add(remarks, REMARK_FOREIGN_UNIT,
                    "%s is in '%s', which does not convert to the model's '%s', and is taken as it "
                    "stands; give all inputs one unit",
                    title_of(from, "a column"), from->units, to->units);
    }
    if (is_difference(from) || is_difference(to))
        scaling.offset = 0;
    note_scaling(remarks, kind, from, to->units, scaling);
    return scaling;
}

static Scaling with_direction(Scaling scaling, const Quantity *from, const Quantity *to, Remarks *remarks)
{
    if (!directions_differ(from->direction, to->direction))
        return scaling;
    remarks_add(remarks, REMARK_SIGN, "%s is positive %s, and changes sign, since the model is positive %s",
                title_of(from, "the value"), direction_name(from->direction), direction_name(to->direction));
    return (Scaling){-scaling.factor, -scaling.offset};
}

/* ---- Coordinates ---- */

static Scaling to_degrees(const Quantity *axis, Remarks *remarks)
{
    const NamedUnit *unit = named_unit_find(axis->units);
    const Scaling scaling = {unit && unit->dimension == DIMENSION_ANGLE ? unit->size : 1, 0};
    note_scaling(remarks, REMARK_AXIS_UNITS, axis, "degrees", scaling);
    return scaling;
}

/* People write "ft" for either foot, whose difference would move a map by metres. */
static Scaling to_length(const Quantity *axis, double metres, Remarks *remarks)
{
    const double factor = length_unit_metres(axis->units) / metres;
    const Scaling scaling = {factor > 0 && fabs(factor - 1) > 1e-4 ? factor : 1, 0};
    note_scaling(remarks, REMARK_AXIS_UNITS, axis, length_unit_name(metres), scaling);
    return scaling;
}

/* A position takes the unit of its own system, or of the model's if it has none. The transform does the rest.
 */
static Scaling plan_axis(const Sides *sides, int a, Remarks *remarks)
{
    const Quantity *from = &sides->input->axes[a];
    const Quantity *to = &sides->model->axes[a];
    const Crs *system = sides->input->crs.kind != CRS_UNKNOWN ? &sides->input->crs : &sides->model->crs;
    const bool is_placed = a < 2 && system->kind != CRS_UNKNOWN;
    if (frame_is_dated(sides->input, a) || frame_is_dated(sides->model, a))
        return NO_SCALING;
    if (is_placed && system->kind == CRS_PROJECTED)
        return to_length(from, system->unit_metres, remarks);
    if (is_placed || quantity_is_longitude(to) || quantity_is_latitude(to))
        return to_degrees(from, remarks);
    if (from->units[0] == '\0' && is_unusual_length(to->units) && !sides->may_omit_units) {
        remarks_add(
            remarks, REMARK_UNSTATED_UNIT,
            "states no unit for %s, and is taken to be in %s like the others; if it is not, state its "
            "unit, as in 'x (m)'",
            frame_axis_name(sides->model, a), to->units);
    }
    if (a < 2 && length_unit_metres(from->units) > 0 && length_unit_metres(to->units) > 0)
        return to_length(from, length_unit_metres(to->units), remarks);
    return with_direction(match_units(from, to, REMARK_AXIS_UNITS, remarks), from, to, remarks);
}

/* ---- Values ---- */

static Status plan_value(const Sides *sides, Remarks *remarks, Scaling *scaling)
{
    const Quantity *from = &sides->input->value;
    const Quantity *to = &sides->model->value;
    const bool is_chosen = sides->settings->value_units != NULL;
    if (is_chosen && from->units[0] != '\0' &&
        units_match(from->units, to->units, scaling) != UNITS_CONVERT && units_are_known(from->units))
        return error_locate(units_convert(from->units, to->units, scaling), "--value-units %s", to->units);
    const bool is_assumed =
        from->units[0] == '\0' && to->units[0] != '\0' && !is_chosen && !sides->may_omit_units;
    if (is_assumed && length_unit_metres(to->units) != 1) {
        remarks_add(remarks, is_unusual_length(to->units) ? REMARK_UNSTATED_UNIT : REMARK_ASSUMED_UNIT,
                    "states no unit for its values, and is taken to be in %s like the others; --value-units "
                    "names its unit",
                    to->units);
    }
    *scaling = with_direction(match_units(from, to, REMARK_VALUE_UNITS, remarks), from, to, remarks);
    return DRAPE_OK;
}

/* A sigma without a unit has that of its column. Words that are no unit, such as "1 sigma", say the same. */
static Scaling plan_sigma(const Quantity *sigma, const Quantity *own, const Quantity *wanted,
                          double own_factor, Remarks *remarks)
{
    Scaling scaling = {fabs(own_factor), 0};
    if (sigma->units[0] == '\0' || strcmp(sigma->units, own->units) == 0)
        return scaling;
    if (wanted->units[0] == '\0') {
        if (is_unusual_length(sigma->units)) {
            remarks_add(
                remarks, REMARK_UNSTATED_UNIT,
                "%s is in %s, and %s, which states no unit, is taken to be so too; if it is not, state its "
                "unit, as with --value-units",
                sigma->name, sigma->units, title_of(own, "its column"));
        }
        return scaling;
    }
    if (units_match(sigma->units, wanted->units, &(Scaling){0}) == UNITS_UNKNOWN)
        return scaling;
    return (Scaling){match_units(sigma, wanted, REMARK_OTHER_UNITS, remarks).factor, 0};
}

/* The extras are the sigmas of coordinates, and then covariates. */
static Scaling plan_other(const Reconciliation *plan, const Sides *sides, int k, Remarks *remarks)
{
    const ReaderSettings *settings = &sides->settings->reader;
    const Quantity *from = &sides->input_others[k];
    const int extra = k - sides->has_spread;
    if (extra < 0 && settings->weight)
        return NO_SCALING;
    if (extra >= settings->coordinate_sigmas.count)
        return match_units(from, &sides->model_others[k], REMARK_OTHER_UNITS, remarks);
    const int column = extra < 0 ? sides->input->count : settings->axes_with_sigmas[extra];
    const Quantity *own = frame_column(sides->input, column);
    const bool is_projected =
        column < 2 && column < sides->input->count && sides->input->crs.kind != CRS_UNKNOWN;
    if (frame_is_dated(sides->input, column))
        return (Scaling){match_units(from, &(Quantity){.units = "year"}, REMARK_OTHER_UNITS, remarks).factor,
                         0};
    return plan_sigma(from, is_projected ? &(Quantity){0} : own, frame_column(sides->model, column),
                      plan->scalings[column].factor, remarks);
}

/* ---- Vertical datums ---- */

static Status connect_datums(Reconciliation *plan, const Sides *sides)
{
    const Vertical *from = &sides->input->crs.vertical;
    const Vertical *to = &sides->model->crs.vertical;
    const Crs system = sides->input->crs.kind != CRS_UNKNOWN ? sides->input->crs : frame_system(sides->model);
    SCOPED(text_free) Text key = {0};
    text_add(&key, "%s %s %s", crs_definition(&system), from->wkt, to->wkt);
    if (strcmp(text_string(&key), text_string(&plan->shift_key)) == 0)
        return key.status;
    datum_shift_free(&plan->shift);
    text_clear(&plan->shift_key);
    const Status status = datum_shift_create(&plan->shift, crs_definition(&system), from, to);
    if (status == DRAPE_BAD_INPUT) {
        char cause[MESSAGE_CAPACITY];
        string_copy(cause, sizeof cause, error_message());
        return REFUSE(
            "%s; install PROJ's grids for the area, or give --any-datum to take the heights as they stand",
            cause);
    }
    TRY(status);
    text_add(&plan->shift_key, "%s", text_string(&key));
    return DRAPE_OK;
}

static Status plan_datum(Reconciliation *plan, const Sides *sides, Remarks *remarks)
{
    const Vertical *from = &sides->input->crs.vertical;
    const Vertical *to = &sides->model->crs.vertical;
    const int column = frame_height_column(sides->model);
    plan->height_column = NO_HEIGHT;
    if (column == NO_HEIGHT || column >= plan->count || !verticals_differ(from, to))
        return DRAPE_OK;
    TRY(connect_datums(plan, sides));
    const Quantity *height = frame_column(sides->model, column);
    const double metres = height->units[0] != '\0' ? length_unit_metres(height->units) : 1;
    const double rise = height->direction == DIRECTION_DOWN ? -metres : metres;
    plan->height_column = column;
    plan->scalings[column].factor *= rise;
    plan->from_metres = 1 / rise;
    remarks_add(remarks, REMARK_DATUM, "its heights are converted from the vertical datum %s to %s",
                from->datum, to->datum);
    return DRAPE_OK;
}

/* ---- The whole ---- */

Status reconciliation_plan(Reconciliation *plan, const Sides *sides, Remarks *remarks)
{
    const int axes = sides->input->count;
    plan->count = axes + (sides->has_value ? 1 + sides->other_count : 0);
    for (int a = 0; a < axes; a++)
        plan->scalings[a] = plan_axis(sides, a, remarks);
    /* The value of a curve is only its last coordinate again. */
    if (sides->settings->reader.is_curve)
        plan->scalings[axes] = plan->scalings[axes - 1];
    else if (sides->has_value)
        TRY(plan_value(sides, remarks, &plan->scalings[axes]));
    for (int k = 0; axes + 1 + k < plan->count; k++)
        plan->scalings[axes + 1 + k] = plan_other(plan, sides, k, remarks);
    TRY(plan_datum(plan, sides, remarks));
    plan->is_planned = true;
    return DRAPE_OK;
}

static int64_t shift_heights(const Reconciliation *plan, const Batch *batch, const RowFate *fates)
{
    const double *x = batch_column(batch, 0);
    const double *y = batch_column(batch, 1);
    double *heights = batch_column(batch, plan->height_column);
    for (int64_t row = 0; row < batch->rows; row++) {
        const bool is_needed = isfinite(heights[row]) && (fates == NULL || fates[row] == ROW_USED);
        if (!is_needed)
            continue;
        heights[row] = plan->from_metres * datum_shift_apply(&plan->shift, x[row], y[row], heights[row]);
        if (isinf(heights[row]))
            return row;
    }
    return -1;
}

int64_t reconciliation_apply(const Reconciliation *plan, const Batch *batch, const RowFate *fates)
{
    for (int k = 0; k < plan->count; k++) {
        const Scaling scaling = plan->scalings[k];
        double *numbers = batch_column(batch, k);
        const int64_t rows = scaling_is_idle(scaling) ? 0 : batch->rows;
        for (int64_t row = 0; row < rows; row++)
            numbers[row] = scaling_apply(scaling, numbers[row]);
    }
    return plan->height_column == NO_HEIGHT ? -1 : shift_heights(plan, batch, fates);
}

void reconciliation_free(Reconciliation *plan)
{
    datum_shift_free(&plan->shift);
    text_free(&plan->shift_key);
}
