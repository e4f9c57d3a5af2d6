#include "options/checkpoint_options.h"

#include "base/core/random.h"

#include <glob.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <sys/stat.h>

static uint64_t add_digest(uint64_t digest, const char *path)
{
    char block[1 << 14];
    struct stat facts;
    FILE *file = stat(path, &facts) == 0 && S_ISREG(facts.st_mode) ? fopen(path, "rb") : NULL;
    for (size_t count = 0; file && (count = fread(block, 1, sizeof block, file)) > 0;)
        digest = hash_bytes(digest, block, count);
    if (file)
        fclose(file);
    return digest;
}

/* Of a file, or of all that a pattern matches; 0 if there is none. */
static uint64_t digest_of_files(const char *name)
{
    uint64_t digest = add_digest(0, name);
    glob_t matches;
    if (digest != 0 || glob(name, 0, NULL, &matches) != 0)
        return digest;
    for (size_t i = 0; i < matches.gl_pathc; i++)
        digest = add_digest(digest, matches.gl_pathv[i]);
    globfree(&matches);
    return digest;
}

/* A file counts by what it holds, since its name changes with the working folder. */
static void list_options(const Options *options, Text *list)
{
    for (Option option = 0; option < OPTION_COUNT; option++) {
        const OptionSpec *spec = &OPTION_SPECS[option];
        if (spec->leaves_result || !option_given(options, option))
            continue;
        for (int i = 0; i < options->values[option].count; i++) {
            const char *value = options->values[option].items[i];
            const uint64_t digest = spec->is_path ? digest_of_files(value + (value[0] == '@')) : 0;
            if (digest != 0)
                text_add(list, "%s %016" PRIx64 "\n", spec->name, digest);
            else
                text_add(list, "%s %s\n", spec->name, value);
        }
    }
}

Status checkpoint_from_options(Checkpoint *checkpoint, const Comm *comm, const Options *options)
{
    CheckpointSettings settings = {.interval = NAN};
    TRY(option_require_with(options, OPTION_CHECKPOINT_INTERVAL, OPTION_CHECKPOINT));
    TRY(option_seconds(options, OPTION_CHECKPOINT_INTERVAL, &settings.interval));
    if (!option_switch(options, OPTION_DRY_RUN))
        settings.folder = option_text(options, OPTION_CHECKPOINT);
    if (settings.folder && comm->rank == 0)
        list_options(options, &settings.options);
    const Status status = checkpoint_open(checkpoint, comm, &settings);
    text_free(&settings.options);
    return status;
}
