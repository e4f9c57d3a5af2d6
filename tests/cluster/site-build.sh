#!/bin/bash
# Builds a copy of the checkout as a user on a login node would, and fits with it: no root, libraries named in a
# site file, 64-bit PETSc indices, serial NetCDF, and none of GDAL, Cairo, LASzip and Arrow.
#
#   tests/cluster/site-build.sh
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
"$root/jobs/setup.sh" cluster
if [[ ! -d /usr/lib/petscdir/petsc64-real && $EUID -ne 0 ]]; then
    echo "site-build: skipped, since libpetsc64-real-dev is missing and only root can install it"
    exit 0
fi
home=$(mktemp -d)
trap 'rm -rf "$home"' EXIT

fail() {
    echo "site-build: $*" >&2
    exit 1
}

# Moves packages from the system's folder of pkg-config to that of a module.
make_module() {
    local folder=$home/modules/$1/lib/pkgconfig package
    mkdir -p "$folder"
    for package in "$@"; do
        mv "$home/system/$package.pc" "$folder"
    done
}

as_user() {
    local demote=()
    [[ $EUID -ne 0 ]] || demote=(setpriv --reuid=nobody --regid=nogroup --clear-groups)
    "${demote[@]}" env -i -C "$home" HOME="$home" PATH=/usr/bin:/bin PKG_CONFIG_LIBDIR="$home/system" "$@"
}

# refused MESSAGE [VARIABLE=VALUE...] COMMAND...
refused() {
    local message=$1 output
    shift
    ! output=$(as_user "$@" 2>&1) || fail "this was not refused: $*"
    [[ $(tr -s ' \n' ' ' <<<"$output") == *"$message"* ]] || fail "expected '$message' in: $output"
}

# The system keeps a PETSc and a parallel NetCDF of its own, which the site's must override.
mkdir "$home/system"
IFS=: read -ra folders < <(pkg-config --variable=pc_path pkg-config)
for folder in "${folders[@]}"; do
    [[ ! -d $folder ]] || find "$folder" -name '*.pc' ! -name 'gdal*' ! -name '*cairo*' -exec ln -sft "$home/system" {} +
done
make_module netcdf
make_module jansson libzstd proj
petsc=$(realpath /usr/lib/petscdir/petsc64-real)
cat >"$home/site.sh" <<END
export PETSC_DIR=$(dirname "$petsc") PETSC_ARCH=$(basename "$petsc")
export CMAKE_PREFIX_PATH=$home/modules/netcdf:$home/modules/jansson
END
mkdir "$home/drape"
cp -r "$root"/{CMakeLists.txt,docs,include,jobs,src} "$home/drape"
[[ $EUID -ne 0 ]] || chown -R nobody "$home"

if [[ $EUID -eq 0 ]]; then
    # To dpkg without its records, every package is missing.
    advice=$(as_user DPKG_ADMINDIR="$home/modules" drape/jobs/setup.sh 2>&1) || fail "setup.sh needs root: $advice"
    [[ $advice == *"cannot become root"*PETSC_DIR* ]] || fail "setup.sh gives no advice: $advice"
fi
refused "holds no lib/pkgconfig/PETSc.pc" PETSC_DIR="$home/modules" drape/jobs/build.sh
as_user DRAPE_SITE="$home/site.sh" drape/jobs/build.sh drape/build -DDRAPE_WERROR="${DRAPE_WERROR:-OFF}"
refused "The decoder of LAZ needs liblaszip" DRAPE_SITE="$home/site.sh" drape/jobs/build.sh drape/strict \
    -DDRAPE_REQUIRE_DECODERS=ON
printf 'PAR1\25\0' >"$home/table"
refused "built without Arrow's libparquet; install that, or run jobs/setup.sh" drape/build/bin/drape info table
refused "PETSC_DIR has changed" PETSC_DIR=/usr/lib/petsc drape/jobs/build.sh

DRAPE=$home/drape/build/bin/drape PYTHONPATH=$root/tests/cli PYTHONDONTWRITEBYTECODE=1
export DRAPE PYTHONPATH PYTHONDONTWRITEBYTECODE
# shellcheck source=jobs/mpi-settings.sh
. "$root/jobs/mpi-settings.sh"
/usr/bin/python3 -m pytest -q -p no:cacheprovider "$root/tests/cluster/test_site_build.py"
