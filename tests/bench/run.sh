#!/bin/sh
# Measures drape beside its peers, and prints the tables of docs/performance.md. Run it on an idle machine.
#
#   tests/bench/run.sh [PART...]
#   tests/bench/run.sh laz          only the reading of LAZ, beside laspy
#
# A word that is no part lists the parts. The default is all but icesheet-peer, which is SciPy on the ice sheet, and
# tenfold-tracks. Each of those takes ten minutes. The others take half an hour, and 3 GB under TMPDIR.
set -eu
root=$(cd "$(dirname "$0")/../.." && pwd)
"$root/jobs/setup.sh" bench
"$root/jobs/build.sh" "$root/build" -DDRAPE_TESTS=ON
# shellcheck source=jobs/mpi-settings.sh
. "$root/jobs/mpi-settings.sh"
export OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE=1
# Debian's Python packages belong to the system's interpreter, which need not be the first on the PATH.
PATH=/usr/bin:$PATH
if [ "$*" = laz ]; then
    exec python3 "$root/tests/bench/laz.py"
fi
python3 "$root/tests/bench/compare.py" "$@"
[ $# -gt 0 ] || python3 "$root/tests/bench/laz.py"
