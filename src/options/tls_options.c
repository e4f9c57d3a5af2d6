#include "options/tls_options.h"

#include "base/core/log.h"
#include "base/core/number.h"

#include <string.h>

static Status parse_noise(const Frame *frame, int a, const char *word, double *noise)
{
    if (number_parse(word, noise) && *noise == 0)
        return DRAPE_OK;
    if (frame_parse_length(frame, a, word, noise) != DRAPE_OK || !isnormal(*noise * *noise))
        return REFUSE("'%s' is no standard deviation; give a number above 0, or 0 for an exact axis", word);
    return DRAPE_OK;
}

static Status parse_noises(TlsSettings *tls, const Frame *frame, const Options *options)
{
    SCOPED(words_free) Words noises = {0};
    SCOPED(words_free) Words columns = {0};
    TRY(option_per_axis(options, OPTION_COORD_NOISE, frame->count, &noises));
    TRY(option_per_axis(options, OPTION_COORD_SIGMA, frame->count, &columns));
    const bool shares_column =
        columns.count > 0 && strchr(option_text(options, OPTION_COORD_SIGMA), ',') == NULL;
    for (int a = 0, extras = 0; a < frame->count; a++) {
        if (noises.count > 0)
            TRY(option_blame(options, OPTION_COORD_NOISE,
                             parse_noise(frame, a, noises.items[a], &tls->noise[a])));
        const bool has_column = columns.count > 0 && strcmp(columns.items[a], "0") != 0;
        tls->extra[a] = has_column ? extras : NO_EXTRA;
        extras += has_column && !shares_column;
    }
    tls->is_orthogonal = noises.count + columns.count == 0 && !option_given(options, OPTION_COVARIANCE);
    return DRAPE_OK;
}

static void warn_of_units(const TlsSettings *tls, const Source *source, const Options *options)
{
    const Frame *frame = &source->frame;
    const char *noise = option_text(options, OPTION_COORD_NOISE);
    const bool mixes_units = frame_is_in_degrees(frame) || (frame->timed && frame->count > 1);
    if (mixes_units && (tls->is_orthogonal || (noise && strchr(noise, ',') == NULL && frame->timed)))
        log_warning("--tls gives axes of different units the same noise; give each its own with "
                    "--coord-noise, and 0 to one that is exact");
    if (!tls->is_orthogonal && !source->has_sigma_or_weight && !option_given(options, OPTION_NOISE) &&
        !option_given(options, OPTION_COVARIANCE))
        log_warning("the noise of the coordinates counts against a noise of 1 in the values; give --noise or "
                    "--sigma");
}

Status tls_options_parse(TlsSettings *tls, const Options *options, const Source *source)
{
    static const Option noises[] = {OPTION_COORD_NOISE, OPTION_COORD_SIGMA};
    *tls = (TlsSettings){.is_wanted = option_switch(options, OPTION_TLS)};
    for (int i = 0; i < COUNT_OF(noises); i++) {
        TRY(option_require_with(options, noises[i], OPTION_TLS));
        TRY(option_exclude(options, OPTION_COVARIANCE, noises[i]));
    }
    if (!tls->is_wanted)
        return DRAPE_OK;
    TRY(parse_noises(tls, &source->frame, options));
    warn_of_units(tls, source, options);
    return DRAPE_OK;
}
