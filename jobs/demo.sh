#!/bin/sh
# From a fresh machine to pictures, on 2 ranks: the ETOPO5 relief of Greenland, and eleven years of monthly winds.
#   jobs/demo.sh [FOLDER]      FOLDER, for the results, is demo/ in the checkout by default
#
# ETOPO5 and WINDS name other copies of the data, for a machine without Debian's ferret-datasets.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
results=${1:-$root/demo}
relief=${ETOPO5:-/usr/share/ferret-vis/data/etopo5.cdf}
winds=${WINDS:-/usr/share/ferret-vis/data/monthly_navy_winds.cdf}

"$root/jobs/setup.sh" demo
"$root/jobs/build.sh"
if [ ! -r "$relief" ]; then
    echo "demo: $relief is missing; set ETOPO5 to etopo5.cdf, from NOAA's Ferret data sets" >&2
    exit 1
fi
# shellcheck source=jobs/mpi-settings.sh
. "$root/jobs/mpi-settings.sh"
mkdir -p "$results"
relief=$(realpath "$relief")
winds=$(realpath -m "$winds")

drape() {
    echo
    echo "\$ mpirun -n 2 drape $*"
    mpirun -n 2 "$root/build/bin/drape" "$@"
}
cd "$results"
drape fit "$relief" --config "$root/inputs/greenland.ini" -o greenland.nc --report report.json --report report.html
drape grid greenland.nc --step 0.05,0.025 -o greenland-grid.nc
drape plot greenland.nc --title "Greenland" -o greenland.png

if [ -r "$winds" ]; then
    drape fit "$winds" --config "$root/inputs/winds.ini" --spacing 15,10,4mo -o winds.nc
    drape plot winds.nc --at time=1983-01-15,1983-07-15,1989-01-15,1989-07-15 -o winds.png
    drape integrate winds.nc --region 160/210/-5/5/1982-02-01/1992-12-01 --step 1mo -o trade-winds.nc
    drape plot trade-winds.nc --show mean --title "The Pacific trade winds fail in El Niño years" -o trade-winds.png
else
    echo "demo: $winds is missing, so there is no fit through time; set WINDS to monthly_navy_winds.cdf" >&2
fi

echo
echo "In $results are the pictures *.png, the page report.html, and the grid greenland-grid.nc, which GDAL, GMT,"
echo "QGIS and xarray open. The program is $root/build/bin/drape."
