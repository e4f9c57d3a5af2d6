/* The drape program. It passes its arguments to the library, through the public header alone. */
#include <drape/drape.h>

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

static bool is_either(const char *word, const char *one, const char *other)
{
    return strcmp(word, one) == 0 || strcmp(word, other) == 0;
}

static DrapeStatus run_command(const char *command, int count, const char *const *words)
{
    DrapeOptions *options = NULL;
    DrapeStatus status = drape_options_create(command, &options);
    if (status == DRAPE_OK)
        status = drape_options_parse(options, count, words);
    if (status == DRAPE_OK)
        status = drape_run(MPI_COMM_WORLD, options);
    drape_options_destroy(options);
    return status;
}

static DrapeStatus print_help(bool prints)
{
    if (!prints)
        return DRAPE_OK;
    return drape_help(NULL);
}

/* `words` follow the program's name. */
static DrapeStatus dispatch(int count, const char *const *words, bool prints)
{
    if (count > 1 && strcmp(words[0], "help") == 0)
        return run_command(words[1], 1, (const char *[]){"--help"});
    if (count == 0 || is_either(words[0], "--help", "-h") || strcmp(words[0], "help") == 0)
        return print_help(prints);
    if (!is_either(words[0], "--version", "-V"))
        return run_command(words[0], count - 1, words + 1);
    if (prints)
        printf("drape %s\n", drape_version());
    return DRAPE_OK;
}

static int world_rank(void)
{
    int started = 0;
    int rank = 0;
    MPI_Initialized(&started);
    if (started)
        MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank;
}

int main(int argc, char **argv)
{
    const char *const *words = (const char *const *)argv;
    /* The arguments after -- are PETSc's. */
    int drape_argc = 1;
    while (drape_argc < argc && strcmp(words[drape_argc], "--") != 0)
        drape_argc++;

    DrapeStatus status = drape_initialize(drape_argc < argc ? words + drape_argc + 1 : NULL);
    const int rank = world_rank();
    if (status == DRAPE_OK)
        status = dispatch(drape_argc - 1, words + 1, rank == 0);
    if (status != DRAPE_OK && (rank == 0 || status == DRAPE_STRANDED))
        fprintf(stderr, "drape: %s\n", drape_error_message());
    if (status == DRAPE_STRANDED)
        MPI_Abort(MPI_COMM_WORLD, DRAPE_FAILED);
    if (status == DRAPE_OK && drape_argc == 1)
        status = DRAPE_BAD_INPUT; /* the help was shown for want of a command */
    const DrapeStatus ended = drape_finalize();
    return (int)(status == DRAPE_OK ? ended : status);
}
