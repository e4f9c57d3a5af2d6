#include "options/term_options.h"

#include "base/core/number.h"
#include "input/table/column.h"

#include <string.h>

/* Splits COL[:D] at its last colon. Returns D, or NULL. */
static const char *split_covariate(const char *text, char name[TERM_NAME_CAPACITY])
{
    const char *colon = strrchr(text, ':');
    const int64_t length = colon ? colon - text : (int64_t)strlen(text);
    string_copy(name, (size_t)min64(length + 1, TERM_NAME_CAPACITY), text);
    return colon ? colon + 1 : NULL;
}

Status term_options_list_covariates(ColumnNames *covariates, const Options *options)
{
    const Words *words = &options->values[OPTION_COVARIATE];
    if (words->count > MAX_COVARIATES)
        return REFUSE("--covariate can be given at most %d times", MAX_COVARIATES);
    for (int c = 0; c < words->count; c++) {
        char name[TERM_NAME_CAPACITY];
        split_covariate(words->items[c], name);
        column_names_add(covariates, name);
    }
    return DRAPE_OK;
}

static Status parse_spacing(const Options *options, Option option, const Frame *frame, double *spacing)
{
    const char *text = option_text(options, option);
    if (text == NULL)
        return DRAPE_OK;
    *spacing = NAN;
    return string_is_one_of(text, "auto")
               ? DRAPE_OK
               : option_blame(options, option, frame_parse_length(frame, 0, text, spacing));
}

/* The name also serves in --smooth, in --terms and as a NetCDF group. */
static Status check_covariate_name(const TermSettings *terms, const char *name)
{
    bool is_taken =
        string_is_one_of(name, "surface|change|season|season_cos|season_sin|space|tension|time|rate|crs");
    for (int k = 0; k < terms->named_count; k++)
        is_taken = is_taken || strcmp(terms->named[k].name, name) == 0;
    if (is_taken)
        return REFUSE("--covariate %s: that name is taken; give each column once, or by its number", name);
    if (strpbrk(name, "/,=") || strchr(" -.(", name[0]))
        return REFUSE("--covariate %s: that cannot name a term; give the column by its number", name);
    return DRAPE_OK;
}

static Status parse_named_terms(FitSettings *settings, const Options *options, const Frame *frame)
{
    TermSettings *terms = &settings->terms;
    terms->has_season = option_given(options, OPTION_SEASON);
    if (terms->has_season) {
        terms->named[terms->named_count++] = (NamedTermSettings){.name = "season"};
        TRY(parse_spacing(options, OPTION_SEASON, frame, &terms->named[0].spacing));
    }
    const Words *covariates = &options->values[OPTION_COVARIATE];
    for (int c = 0; c < covariates->count; c++) {
        NamedTermSettings *named = &terms->named[terms->named_count];
        const char *spacing = split_covariate(covariates->items[c], named->name);
        TRY(check_covariate_name(terms, named->name));
        if (spacing)
            TRY(option_blame(options, OPTION_COVARIATE,
                             frame_parse_length(frame, 0, spacing, &named->spacing)));
        terms->named_count++;
    }

    return DRAPE_OK;
}

static Status check_axes(const Options *options, const Source *source)
{
    static const Option adders[] = {OPTION_SURFACE, OPTION_SEASON, OPTION_COVARIATE, OPTION_SHIFT};
    const Frame *frame = &source->frame;
    for (int i = 0; i < COUNT_OF(adders); i++) {
        if (option_given(options, adders[i]) && frame_spatial_axes(frame) != 2) {
            return option_blame(
                options, adders[i],
                REFUSE("needs the two spatial axes x and y, with or without time; name them with --coords"));
        }
    }
    if (option_given(options, OPTION_SURFACE) && !frame->timed) {
        return option_blame(
            options, OPTION_SURFACE,
            REFUSE("needs a time axis; name it last in --coords, or give --spacing for a surface alone"));
    }
    if (option_given(options, OPTION_SEASON) && !time_is_in_years(frame)) {
        return option_blame(options, OPTION_SEASON,
                            REFUSE("needs a time axis that has dates or years; name it last in --coords, and "
                                   "give --time-units"));
    }
    if (option_given(options, OPTION_SHIFT) && !source_is_grouped(source))
        return REFUSE("--shift needs groups; name their column with --group, or give --group file");
    return option_require_with(options, OPTION_EPOCH, OPTION_SURFACE);
}

/* In the input that this rank has open, if any. */
static Status check_covariates_are_numbers(const Source *source)
{
    const Reader *reader = &source->reader;
    const ColumnNames *covariates = &source->request.settings.reader.covariates;
    for (int c = 0; c < covariates->count && reader->chosen_count > 0; c++) {
        int column = NO_COLUMN;
        TRY(column_find(reader, "--covariate", covariates->names[c], &column));
        if (reader->columns[column].kind == COLUMN_TEXT) {
            return REFUSE("--covariate %s: holds text in %s; name a column of numbers, or give this one to "
                          "--group with --bias",
                          covariates->names[c], reader->path);
        }
    }
    return DRAPE_OK;
}

static Status parse_terms(FitSettings *settings, const Options *options, const Source *source)
{
    const Frame *frame = &source->frame;
    const char *epoch = option_text(options, OPTION_EPOCH);
    TermSettings *terms = &settings->terms;
    TRY(check_axes(options, source));
    TRY(comm_agree(source->comm, check_covariates_are_numbers(source)));
    terms->epoch = NAN;
    if (epoch)
        TRY(option_blame(options, OPTION_EPOCH,
                         frame_parse_position(frame, frame->count - 1, epoch, &terms->epoch)));
    TRY(parse_spacing(options, OPTION_SURFACE, frame, &terms->surface));
    TRY(parse_spacing(options, OPTION_SHIFT, frame, &terms->shift));
    settings->choices.shift = isnan(terms->shift);
    terms->shift = settings->choices.shift ? 1 : terms->shift;
    return parse_named_terms(settings, options, frame);
}

Status term_options_parse(FitSettings *settings, const Options *options, const Source *source,
                          const Terms *stored)
{
    if (stored)
        settings->terms = term_settings_of(stored);
    else
        TRY(parse_terms(settings, options, source));
    for (int k = 0; k < settings->terms.named_count; k++) {
        settings->choices.named[k] = settings->terms.named[k].spacing != 0;
        settings->named_weights[k] = settings->choices.named[k];
    }
    return DRAPE_OK;
}

Status term_options_check(const FitSettings *settings, const Options *options)
{
    static const Option excluded[] = {OPTION_TLS,      OPTION_COVARIANCE, OPTION_PSEUDO,
                                      OPTION_TIKHONOV, OPTION_PERIODIC,   OPTION_PLACEMENT};
    static const char *const sums = "--surface, --season, --covariate or --shift";
    if (!term_settings_ask_for_sum(&settings->terms))
        return DRAPE_OK;
    for (int i = 0; i < COUNT_OF(excluded); i++)
        if (option_given(options, excluded[i]))
            return REFUSE("--%s does not go with %s; leave one out", OPTION_SPECS[excluded[i]].name, sums);
    if (settings->choices.rule == RULE_GCV)
        return REFUSE("--smooth gcv does not go with %s; give auto", sums);
    return DRAPE_OK;
}

static Status refuse_term(const Terms *terms, const char *name)
{
    SCOPED(text_free) Text names = {0};
    for (int k = 0; k < terms->count; k++)
        if (terms->items[k].multiplier != MULTIPLIER_SINE)
            text_add(&names, "%s%s", k > 0 ? ", " : "", terms->items[k].name);
    return REFUSE("the model has no term '%s'; choose from %s", name, text_string(&names));
}

bool term_options_ask_for_amplitude(const Options *options, const Frame *frame)
{
    const char *text = option_text(options, OPTION_DERIVATIVE);
    return text && string_is_one_of(text, "amplitude") && frame_find_axis(frame, text, &(int){0}) != DRAPE_OK;
}

static Status select_amplitude(ModelHeader *header, const char *names)
{
    const int cosine = model_header_season(header);
    if (cosine < 0)
        return REFUSE("is that of the season, and the model has none; fit it with --season");
    if (names && strcmp(names, "season") != 0)
        return REFUSE("is that of the season alone; give --terms season, or leave --terms out");
    header->selected_terms = 1U << cosine | 1U << (cosine + 1);
    return model_header_drop_time(header);
}

Status term_options_select(ModelHeader *header, const Options *options)
{
    const Terms *terms = &header->terms;
    if (term_options_ask_for_amplitude(options, &header->frame))
        return option_blame(options, OPTION_DERIVATIVE,
                            select_amplitude(header, option_text(options, OPTION_TERMS)));
    if (!option_given(options, OPTION_TERMS))
        return DRAPE_OK;
    if (terms->count == 0) {
        return option_blame(
            options, OPTION_TERMS,
            REFUSE("the model is a single spline; leave the option out, or fit with --surface"));
    }
    SCOPED(words_free) Words names = {0};
    TRY(words_split(&names, option_text(options, OPTION_TERMS), ','));
    unsigned selection = 0;
    for (int i = 0; i < names.count; i++) {
        unsigned matches = 0;
        for (int k = 0; k < terms->count; k++)
            matches |= (unsigned)(strcmp(terms->items[k].name, names.items[i]) == 0) << k;
        if (matches == 0)
            return option_blame(options, OPTION_TERMS, refuse_term(terms, names.items[i]));
        selection |= matches;
    }
    return model_header_select(header, selection);
}
