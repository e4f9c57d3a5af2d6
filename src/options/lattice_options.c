#include "options/lattice_options.h"

#include "base/core/memory.h"
#include "product/template.h"

/* The axes before `first_free` get their nodes from a template, or get none. */
static Status parse_list(LatticeSettings *settings, const ModelHeader *header, int first_free,
                         const char *text)
{
    int a = 0;
    int64_t count = 0;
    SCOPED_MEMORY double *nodes = NULL;
    TRY(frame_parse_positions(&header->frame, text, &a, &nodes, &count));
    const char *name = frame_axis_name(&header->frame, a);
    if (a < settings->first_axis)
        return REFUSE("takes no nodes on %s here; give its bounds with --region", name);
    if (a < first_free || settings->axes[a].nodes)
        return REFUSE("names %s, which has its nodes already; give them all in one list", name);
    for (int64_t i = 0; i < count; i++)
        TRY(model_require_inside(header, a, nodes[i]));
    settings->axes[a].count = count;
    settings->axes[a].nodes = nodes;
    nodes = NULL;
    return DRAPE_OK;
}

static Status parse_region(LatticeSettings *settings, const Frame *frame, const Options *options)
{
    double low[MAX_AXES] = {NAN, NAN, NAN, NAN};
    double high[MAX_AXES] = {0};
    TRY(option_blame(options, OPTION_REGION,
                     frame_parse_region(frame, option_text(options, OPTION_REGION), low, high)));
    for (int a = 0; a < frame->count; a++)
        if (!isnan(low[a]))
            lattice_settings_default_bounds(settings, a, (Interval){low[a], high[a], 0});
    return DRAPE_OK;
}

/* --step has a value for each axis that still lacks its nodes, or one for all. */
static Status parse_steps(LatticeSettings *settings, const Frame *frame, int first_free,
                          const Options *options)
{
    int open_axes[MAX_AXES];
    int count = 0;
    for (int a = first_free; a < frame->count; a++)
        if (settings->axes[a].nodes == NULL)
            open_axes[count++] = a;
    if (count == 0)
        return REFUSE("%s names every axis; leave out --step",
                      option_given(options, OPTION_AT) ? "--at" : "--like");
    SCOPED(words_free) Words steps = {0};
    TRY(option_per_axis(options, OPTION_STEP, count, &steps));
    for (int k = 0; k < count; k++) {
        const int a = open_axes[k];
        TRY(option_blame(options, OPTION_STEP,
                         frame_parse_length(frame, a, steps.items[k], &settings->axes[a].step)));
    }
    return DRAPE_OK;
}

Status lattice_settings_parse(LatticeSettings *settings, const ModelHeader *header, int first_axis,
                              const Options *options)
{
    const Frame *frame = &header->frame;
    const bool has_template = option_given(options, OPTION_LIKE);
    const int first_free = has_template ? template_horizontal_axes(frame) : first_axis;
    *settings =
        (LatticeSettings){.first_axis = first_axis,
                          .has_steps = option_given(options, OPTION_STEP),
                          .nodes_label = option_label(options, OPTION_AT),
                          .step_label = option_label(options, OPTION_STEP),
                          .extent_label = option_label(options, has_template ? OPTION_LIKE : OPTION_REGION)};
    TRY(option_exclude(options, OPTION_LIKE, OPTION_REGION));
    TRY(option_exclude(options, OPTION_LIKE, OPTION_PIXEL));
    for (int a = 0; a < frame->count; a++)
        settings->axes[a].is_pixel = option_switch(options, OPTION_PIXEL);
    const Words *lists = &options->values[OPTION_AT];
    for (int i = 0; i < lists->count; i++)
        TRY(option_blame(options, OPTION_AT, parse_list(settings, header, first_free, lists->items[i])));
    TRY(parse_region(settings, frame, options));
    if (settings->has_steps)
        TRY(parse_steps(settings, frame, first_free, options));
    return DRAPE_OK;
}

static Status parse_slices(LatticeSettings *settings, const Frame *frame, const char *text)
{
    int a = 0;
    int64_t count = 0;
    SCOPED_MEMORY double *positions = NULL;
    TRY(frame_parse_positions(frame, text, &a, &positions, &count));
    if (a < 2 || settings->axes[a].nodes)
        return REFUSE("chooses among the times or levels of a grid, in one list for each; for a section, "
                      "plot its model");
    settings->axes[a].count = count;
    settings->axes[a].nodes = positions;
    positions = NULL;
    return DRAPE_OK;
}

Status slice_settings_parse(LatticeSettings *settings, const Frame *frame, const Options *options)
{
    const Words *lists = &options->values[OPTION_AT];
    *settings = (LatticeSettings){.nodes_label = option_label(options, OPTION_AT)};
    for (int i = 0; i < lists->count; i++)
        TRY(option_blame(options, OPTION_AT, parse_slices(settings, frame, lists->items[i])));
    return DRAPE_OK;
}
