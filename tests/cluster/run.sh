#!/bin/sh
# Tests drape on a real Slurm, across hosts, and on many ranks.
#
#   tests/cluster/run.sh [PYTEST OPTIONS]
#
# Slurm and the hosts need root. They live in namespaces of their own, where they reach no network, disturb no Slurm
# of the machine's, and cannot outlive this script.
set -eu
root=$(cd "$(dirname "$0")/../.." && pwd)
"$root/jobs/setup.sh" cluster
if ! /usr/bin/python3 -c 'import netCDF4, psutil, pytest, scipy' 2>/dev/null && [ "$(id -u)" -ne 0 ]; then
    echo "cluster tests: skipped, since their packages are missing and only root can install them"
    exit 0
fi
[ -n "${DRAPE:-}" ] || "$root/jobs/build.sh"
# shellcheck source=jobs/mpi-settings.sh
. "$root/jobs/mpi-settings.sh"

set -- env DRAPE="${DRAPE:-$root/build/bin/drape}" PYTHONPATH="$root/tests/cli" PYTHONDONTWRITEBYTECODE=1 \
    OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_hwloc_base_binding_policy=none \
    /usr/bin/python3 -m pytest -q -rs -p no:cacheprovider --ignore "$root/tests/cluster/test_site_build.py" \
    "$root/tests/cluster" "$@"
as_root=
[ "$(id -u)" -eq 0 ] || as_root="sudo -n --preserve-env"
apart="unshare --net --uts --pid --mount-proc --fork --kill-child"
# shellcheck disable=SC2086 # several words
$as_root $apart true 2>/dev/null || exec "$@"

# The shell stays, as the first process of its namespace, to collect orphans.
# shellcheck disable=SC2016,SC2086 # the inner shell expands these
exec $as_root $apart sh -ec '
    PATH=$PATH:/usr/sbin
    mount -t tmpfs tmpfs /run
    ip link set lo up
    DRAPE_OWN_NAMESPACES=yes "$@"
    exit' sh "$@"
