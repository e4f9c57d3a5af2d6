#include "input/source/input_doubts.h"

#include "input/table/column.h"

#include <math.h>

static const Column *coordinate(const Source *source, int axis)
{
    return &source->reader.columns[source->reader.chosen[axis]];
}

static bool time_units_agree(const TimeUnits *one, const TimeUnits *other)
{
    return one->already_years == other->already_years && one->spells_dates == other->spells_dates &&
           one->origin_days == other->origin_days && one->per_day == other->per_day;
}

static void remark_on_time_units(const Source *source, Remarks *remarks)
{
    const ReaderSettings *settings = source->reader.settings;
    const Column *time = coordinate(source, source->input_frame.count - 1);
    const char *own = time->quantity.units;
    if (settings->time_units == NULL || time->kind == COLUMN_DATES ||
        !column_has_own_dates(&source->reader, time))
        return;
    TimeUnits stated;
    TimeUnits given;
    if (time_units_parse(own, source->time_units.calendar, &stated) != DRAPE_OK ||
        time_units_parse(settings->time_units, source->time_units.calendar, &given) != DRAPE_OK ||
        time_units_agree(&stated, &given))
        return;
    if (settings->keeps_own_time_units) {
        remarks_add(remarks, REMARK_TIME_UNITS,
                    "keeps its own time units, '%s', since --time-units serves the inputs that have none",
                    own);
    } else {
        remarks_add(
            remarks, REMARK_TIME_UNITS,
            "--time-units replaces its own time units, '%s'; if those are right, leave the option out", own);
    }
}

static void remark_on_week_time(const Source *source, Remarks *remarks)
{
    for (int a = 0; a < source->input_frame.count; a++) {
        if (coordinate(source, a)->code == CODE_WEEK_SECONDS && source->request.path_count > 1) {
            remarks_add(
                remarks, REMARK_WEEK_TIME,
                "its gps_time counts the seconds of a GPS week, and not which week, so flights of different "
                "weeks get mixed; convert it to standard GPS time, or tell the flights apart with --group "
                "file");
        }
    }
}

static void remark_on_uneven_units(const Source *source, Remarks *remarks)
{
    const Frame *frame = &source->frame;
    if (source->request.model || remarks->input > 0 || frame_spatial_axes(frame) < 2)
        return;
    const double ratio = length_unit_metres(frame->axes[0].units) / length_unit_metres(frame->axes[1].units);
    if (isnormal(ratio) && fabs(ratio - 1) > 1e-4) {
        remarks_add(remarks, REMARK_UNEVEN_UNITS,
                    "has x in %s and y in %s, which smoothing, slopes and areas take for one unit; give both "
                    "in one, or name their system with --crs",
                    frame->axes[0].units, frame->axes[1].units);
    }
}

/* A profile may have a separator at the end of each line. */
static void remark_on_empty_column(const Source *source, Remarks *remarks)
{
    const Reader *reader = &source->reader;
    if (source->request.model || reader->settings->coordinates.count > 0 || source->input_frame.count != 1 ||
        reader->column_count != 3)
        return;
    if (reader->columns[2].kind == COLUMN_EMPTY && reader->columns[0].label[0] == '\0' &&
        reader->columns[0].kind != COLUMN_DATES) {
        remarks_add(
            remarks, REMARK_EMPTY_COLUMN,
            "has no header, and its last column is empty, so the second is fitted over the first, as a "
            "profile; if that is meant, give --coords 1, and if not, check how the file was made");
    }
}

/* PROJ chooses its operation by the place, so one point is tried for each new pair of systems. */
static bool probe_ballpark(Source *source)
{
    SCOPED(batch_free) Batch batch = {0};
    const Scaling *scalings = source->reconciliation.scalings;
    if (source->reader.pieces == 0 || reader_read(&source->reader, 0, &batch) != DRAPE_OK)
        return false;
    for (int64_t row = 0; row < batch.rows; row++) {
        const double x = scaling_apply(scalings[0], batch_column(&batch, 0)[row]);
        const double y = scaling_apply(scalings[1], batch_column(&batch, 1)[row]);
        if (isfinite(x + y)) {
            source->reprojection.is_probed = true;
            return transform_is_ballpark(&source->reprojection.transform, x, y);
        }
    }
    return false;
}

static void remark_on_ballpark(Source *source, Remarks *remarks)
{
    Reprojection *reprojection = &source->reprojection;
    if (reprojection->transform.operation == NULL || !reprojection->transform.may_shift_datum)
        return;
    if (!reprojection->is_probed)
        reprojection->is_ballpark = probe_ballpark(source);
    SCOPED(text_free) Text text = {0};
    crs_describe_ballpark(&reprojection->system, &reprojection->target, &text);
    if (reprojection->is_ballpark)
        remarks_add(remarks, REMARK_BALLPARK, "%s", text_string(&text));
}

void input_doubts_remark(Source *source, Remarks *remarks)
{
    const Quantity *axes = source->input_frame.axes;
    if (source->is_swapped)
        remarks_add(remarks, REMARK_ORDER, "%s is put before %s, in the order of the model's axes",
                    axes[0].name, axes[1].name);
    remark_on_time_units(source, remarks);
    remark_on_week_time(source, remarks);
    remark_on_uneven_units(source, remarks);
    remark_on_empty_column(source, remarks);
    remark_on_ballpark(source, remarks);
}
