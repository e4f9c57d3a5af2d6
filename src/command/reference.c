#include "command/reference.h"

#include "base/core/log.h"
#include "geo/reference_label.h"

#include <string.h>

static Status check_axes(const Frame *frame)
{
    if (frame_spatial_axes(frame) < 2)
        return REFUSE("needs the axes x and y; name them with --coords");
    if (quantity_is_latitude(&frame->axes[0]))
        return REFUSE("needs the longitude first; swap the two in --coords");
    return DRAPE_OK;
}

/* The first two would see only the slopes of what the reference leaves. */
static Status check_fit_options(const Options *options)
{
    const char *pseudo = option_text(options, OPTION_PSEUDO);
    TRY(option_exclude(options, OPTION_REFERENCE, OPTION_TLS));
    TRY(option_exclude(options, OPTION_REFERENCE, OPTION_SHIFT));
    if (pseudo && !string_is_one_of(pseudo, "auto"))
        return REFUSE(
            "--reference does not go with a file of --pseudo; give --pseudo auto, or leave one out");
    return DRAPE_OK;
}

Status reference_take_off(GridSurface *reference, Source *source, const Options *options)
{
    const char *name = option_text(options, OPTION_REFERENCE);
    if (name == NULL || source->frame.count == 0)
        return DRAPE_OK;
    TRY(check_fit_options(options));
    TRY(option_blame(options, OPTION_REFERENCE, check_axes(&source->frame)));
    TRY(grid_surface_open(reference, source->comm, name, &source->frame));
    source->reference = reference;
    reference_label_add(&source->frame.value, name);
    return DRAPE_OK;
}

static Status check_product(const ModelHeader *header, const Measure *measure)
{
    if (header->terms.count > 0 && !model_header_selects(header, terms_lead(&header->terms)))
        return REFUSE("belongs to the term surface; add that to --terms, or leave the reference out");
    if (reference_label_find(&header->frame.value)[0] == '\0')
        return REFUSE("the model was fitted without one, so there is nothing to add back; leave it out");
    if (measure->orders[0] + measure->orders[1] > 1)
        return REFUSE("has only first derivatives by x and y; give a lower --derivative, or leave it out");
    return check_axes(&header->frame);
}

Status reference_add_back(GridSurface *reference, const Comm *comm, const ModelHeader *header,
                          Measure *measure, const Options *options)
{
    const char *name = option_text(options, OPTION_REFERENCE);
    if (name == NULL)
        return DRAPE_OK;
    TRY(option_blame(options, OPTION_REFERENCE, check_product(header, measure)));
    TRY(grid_surface_open(reference, comm, name, &header->frame));
    measure->reference = reference;
    const char *fitted = reference_label_find(&header->frame.value);
    if (strcmp(fitted, reference_name(name)) != 0)
        log_warning("the model was fitted to the reference %s, and %s is added back", fitted, name);
    return DRAPE_OK;
}

static Status check_part(const char *path, const char *wanted)
{
    SCOPED(part_header_free) PartHeader header = {0};
    TRY(part_read_header(&header, path));
    const char *own = reference_label_find(&header.frame.value);
    if (header.frame.count == 0 || strcmp(own, wanted) == 0)
        return DRAPE_OK;
    return REFUSE("%s: has %s%s, and earlier parts have %s; accumulate all with the same --reference", path,
                  own[0] ? "the reference " : "no reference", own, wanted[0] ? wanted : "none");
}

Status reference_check_parts(const PartSet *parts)
{
    const Comm *comm = parts->source->comm;
    const Words *paths = &parts->source->inputs.paths;
    const char *wanted = reference_label_find(&parts->all.frame.value);
    for (int part = comm->rank; part - comm->rank < paths->count; part += comm->size)
        TRY(comm_agree(comm, part < paths->count ? check_part(paths->items[part], wanted) : DRAPE_OK));
    return DRAPE_OK;
}
