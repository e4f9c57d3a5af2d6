#!/bin/sh
# From a fresh machine to a grid: fits the ETOPO5 relief of Greenland on 2 ranks.
#
#   jobs/demo.sh [FOLDER]      FOLDER, for the results, is demo/ in the checkout by default
#
# ETOPO5 names another copy of the data, for a machine without Debian's ferret-datasets.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
results=${1:-$root/demo}
relief=${ETOPO5:-/usr/share/ferret-vis/data/etopo5.cdf}

"$root/jobs/setup.sh" demo
"$root/jobs/build.sh"
if [ ! -r "$relief" ]; then
    echo "demo: $relief is missing; set ETOPO5 to etopo5.cdf, from NOAA's Ferret data sets" >&2
    exit 1
fi
# shellcheck source=jobs/mpi-settings.sh
. "$root/jobs/mpi-settings.sh"
mkdir -p "$results"

drape() {
    echo
    echo "\$ mpirun -n 2 drape $*"
    mpirun -n 2 "$root/build/bin/drape" "$@"
}
drape fit "$relief" --config "$root/inputs/greenland.ini" -o "$results/greenland.nc" --report "$results/report.json"
drape grid "$results/greenland.nc" --step 0.05,0.025 -o "$results/greenland-grid.nc"

echo
echo "The grid is $results/greenland-grid.nc; GDAL, GMT, QGIS and xarray open it."
echo "The model is $results/greenland.nc, and the program $root/build/bin/drape."
