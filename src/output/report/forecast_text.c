#include "output/report/forecast_text.h"

#include "output/file/json.h"
#include "output/report/report.h"
#include "output/report/summary.h"

static const double MEGABYTE = 1 << 20;

static void add_need(const char *title, const Need *need, Text *text)
{
    text_add(text, "%-14s%d rank%s: %s solver, errors %s, %.0f MB of memory a rank", title, need->ranks,
             need->ranks == 1 ? "" : "s", method_name(need->resources.solver.method),
             error_method_name(need->resources.errors), need->bytes / MEGABYTE);
    if (need->fits) {
        text_add(text, ", roughly %.2g minutes%s\n", fmax(need->seconds / 60, 0.1),
                 need->streams ? "; the points are streamed" : "");
    } else {
        text_add(text, ", which does not fit\n");
    }
}

Status forecast_describe(const Fit *fit, const Forecast *forecast, Text *text)
{
    const ModelHeader *header = &fit->model->header;
    const long minutes = lround(forecast->requested_seconds / 60);
    text_add(text, "points        %s%.0f%s\n", forecast->is_sampled ? "about " : "", forecast->points,
             forecast->is_sampled ? ", by a sample that also set any default region and knots" : "");
    for (int a = 0; a < frame_named_axes(&header->frame); a++) {
        text_add(text, "axis          ");
        summary_add_axis(header, a, text);
        text_add(text, "\n");
    }
    text_add(text, "coefficients  %.0f\n", model_header_size(header));
    text_add(text, "model file    about %.0f MB\n", ceil(forecast->model_bytes / MEGABYTE));
    add_need("as started", &forecast->here, text);
    add_need("advised", &forecast->advised, text);
    text_add(text, "\n#SBATCH --ntasks=%d\n#SBATCH --mem-per-cpu=%.0fM\n#SBATCH --time=%ld:%02ld:00\n",
             forecast->advised.ranks, forecast->requested_bytes / MEGABYTE, minutes / 60, minutes % 60);
    return text->status;
}

Status forecast_json(const Fit *fit, const Forecast *forecast, Text *json)
{
    const Need *here = &forecast->here;
    json_t *report = json_pack("{sbsIsb}", "dry_run", true, "points", (json_int_t)forecast->points, "sampled",
                               forecast->is_sampled);
    report_add_knots(report, &fit->model->header);
    json_object_set_new(report, "solver",
                        json_pack("{ss}", "method", method_name(here->resources.solver.method)));
    json_object_set_new(report, "errors",
                        json_pack("{ss}", "method", error_method_name(here->resources.errors)));
    json_object_set_new(report, "ranks", json_integer(here->ranks));
    json_object_set_new(report, "fits", json_boolean(here->fits));
    json_object_set_new(report, "streamed", json_boolean(here->streams));
    json_object_set_new(report, "peak_memory_mb", json_figure(here->bytes / MEGABYTE));
    json_object_set_new(report, "model_mb", json_figure(forecast->model_bytes / MEGABYTE));
    json_object_set_new(report, "slurm",
                        json_pack("{sisIsI}", "ntasks", forecast->advised.ranks, "mem_per_cpu_mb",
                                  (json_int_t)(forecast->requested_bytes / MEGABYTE), "minutes",
                                  (json_int_t)(forecast->requested_seconds / 60)));
    return json_finish(report, json);
}
