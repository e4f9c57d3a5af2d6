#include "base/mpi/machine.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

static double positive_or_unlimited(const char *text)
{
    const double number = text ? strtod(text, NULL) : 0;
    return number > 0 ? number : (double)INFINITY;
}

/* The number on the first line of a file that starts with `label`; infinity if there is none. */
static double number_in_file(const char *path, const char *label)
{
    FILE *file = fopen(path, "r");
    if (file == NULL)
        return INFINITY;
    char line[256];
    bool found = false;
    while (!found && fgets(line, sizeof line, file))
        found = strncmp(line, label, strlen(label)) == 0;
    fclose(file);
    return positive_or_unlimited(found ? line + strlen(label) : NULL);
}

/* A limit holds for all control groups below it, so each folder up to the root counts. */
static double limit_of_group(const char *root, char *group, const char *file_name)
{
    double bytes = INFINITY;
    for (char *end = group + strcspn(group, "\n"); end; end = strrchr(group, '/')) {
        char path[2 * PATH_MAX];
        *end = '\0';
        snprintf(path, sizeof path, "%s%s/%s", root, group, file_name);
        bytes = fmin(bytes, number_in_file(path, ""));
    }
    return bytes;
}

/* The limit under either version of Linux's control groups. */
static double control_group_memory(void)
{
    FILE *file = fopen("/proc/self/cgroup", "r");
    if (file == NULL)
        return INFINITY;
    double bytes = INFINITY;
    char line[PATH_MAX];
    while (fgets(line, sizeof line, file)) {
        char *first_version = strstr(line, ":memory:");
        if (first_version) {
            bytes = fmin(bytes, limit_of_group("/sys/fs/cgroup/memory", first_version + strlen(":memory:"),
                                               "memory.limit_in_bytes"));
        } else if (strncmp(line, "0::", 3) == 0) {
            bytes = fmin(bytes, limit_of_group("/sys/fs/cgroup", line + 3, "memory.max"));
        }
    }
    fclose(file);
    return bytes;
}

static double node_memory(void)
{
    double bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    bytes = fmin(bytes, 1024 * number_in_file("/proc/meminfo", "MemAvailable:"));
    bytes = fmin(bytes, control_group_memory());
    const double per_node = positive_or_unlimited(getenv("SLURM_MEM_PER_NODE"));
    const double per_cpu = positive_or_unlimited(getenv("SLURM_MEM_PER_CPU"));
    const double cpus = positive_or_unlimited(getenv("SLURM_CPUS_ON_NODE"));
    return fmin(bytes, fmin(per_node, per_cpu * cpus) * (1 << 20));
}

/* A figure of this process in bytes; 0 where the system does not tell. */
static double own_bytes(const char *label)
{
    const double kilobytes = number_in_file("/proc/self/status", label);
    return isfinite(kilobytes) ? 1024 * kilobytes : 0;
}

static double room_under(int resource, const char *label_of_use)
{
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return INFINITY;
    return fmax((double)limit.rlim_cur - own_bytes(label_of_use), 0);
}

double machine_room_under_ulimit(void)
{
    return fmin(room_under(RLIMIT_AS, "VmSize:"), room_under(RLIMIT_DATA, "VmData:"));
}

/* These limits count all that is mapped, and the others only what is resident. So what the libraries map and
 * never touch comes off. */
static double memory_under_ulimit(void)
{
    const double room = machine_room_under_ulimit();
    return isfinite(room) ? room + own_bytes("VmRSS:") : room;
}

double machine_memory_per_rank(const Comm *comm)
{
    MPI_Comm node = MPI_COMM_NULL;
    int ranks_on_node = 1;
    MPI_Comm_split_type(comm->mpi, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Comm_size(node, &ranks_on_node);
    MPI_Comm_free(&node);
    return comm_min(comm, fmin(node_memory() / ranks_on_node, memory_under_ulimit()));
}

double machine_peak_memory(void)
{
    /* getrusage also counts the parent's memory at the time of the fork, so it is the second choice. */
    const double kilobytes = number_in_file("/proc/self/status", "VmHWM:");
    struct rusage usage = {0};
    getrusage(RUSAGE_SELF, &usage);
    return 1024 * (isfinite(kilobytes) ? kilobytes : (double)usage.ru_maxrss);
}
