#include "options/plot_options.h"

#include "base/core/number.h"

#include <math.h>

static Status parse_range(Style *style, const char *text)
{
    SCOPED(words_free) Words ends = {0};
    TRY(words_split(&ends, text, '/'));
    double *range = style->range;
    const bool has_numbers =
        ends.count == 2 && number_parse(ends.items[0], &range[0]) && number_parse(ends.items[1], &range[1]);
    style->has_range = has_numbers && range[0] < range[1] && isfinite(range[1] - range[0]);
    if (!style->has_range)
        return REFUSE("is no range; give the low end and then the high one, as in -2/2");
    return DRAPE_OK;
}

Status plot_settings_parse(PlotSettings *settings, const Options *options)
{
    int palette = PALETTE_AUTO;
    TRY(option_choice(options, OPTION_COLOURS, &palette));
    *settings =
        (PlotSettings){.style = {.palette = (Palette)palette, .title = option_text(options, OPTION_TITLE)},
                       .shown = option_text(options, OPTION_SHOW),
                       .shown_label = option_label(options, OPTION_SHOW)};
    const char *range = option_text(options, OPTION_RANGE);
    if (range)
        TRY(option_blame(options, OPTION_RANGE, parse_range(&settings->style, range)));
    return DRAPE_OK;
}
