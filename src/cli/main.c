/* The drape program. It passes its arguments to the library, through the public header alone. */
#include <drape/drape.h>

#include <alloca.h>
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/resource.h>
#include <unistd.h>

static bool is_limited(int resource)
{
    struct rlimit limit;
    return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

/* As it is loaded, OpenBLAS starts a thread for each core. Each maps 128 MB, or tries for ever. Only the
 * environment prevents that, so under ulimit -v or -d the program starts anew before any library has run. */
static void restart_without_blas_threads(int argc, char **argv, char **environment)
{
    static char setting[] = "OPENBLAS_NUM_THREADS=1";
    (void)argc;
    if (!is_limited(RLIMIT_AS) && !is_limited(RLIMIT_DATA))
        return;
    size_t count = 0;
    for (; environment[count]; count++)
        if (strncmp(environment[count], setting, strlen(setting) - 1) == 0)
            return;
    char **extended = alloca((count + 2) * sizeof *extended);
    extended[0] = setting;
    memcpy(extended + 1, environment, (count + 1) * sizeof *environment);
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): the kernel passes the program's path so */
    execve((const char *)getauxval(AT_EXECFN), argv, extended);
}

typedef void Initialiser(int argc, char **argv, char **environment);
__attribute__((section(".preinit_array"), used)) static Initialiser *const BEFORE_LIBRARIES =
    restart_without_blas_threads;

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

/* The library checks what it prints itself. */
static DrapeStatus flush_output(void)
{
    if (fflush(stdout) == 0)
        return DRAPE_OK;
    fprintf(stderr, "drape: standard output: cannot write: %s\n", strerror(errno));
    return DRAPE_FAILED;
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
    if (status == DRAPE_OK)
        status = flush_output();
    if (status == DRAPE_OK && drape_argc == 1)
        status = DRAPE_BAD_INPUT; /* the help was shown for want of a command */
    const DrapeStatus ended = drape_finalize();
    return (int)(status == DRAPE_OK ? ended : status);
}
