#!/bin/sh
# Installs the Debian packages that drape needs and that are missing.
#
#   jobs/setup.sh [demo] [tests] [lint] [bench] [fuzz]
#
# The packages for building are always included; each word adds a group.
set -eu

packages="gcc libc6-dev make cmake pkg-config openmpi-bin libopenmpi-dev libpetsc-real-dev
          libnetcdf-mpi-dev libjansson-dev libopenblas-dev zlib1g-dev libbz2-dev liblzma-dev libzstd-dev
          libproj-dev libgdal-dev libcairo2-dev fonts-dejavu-core"
python="python3 python3-numpy python3-scipy python3-netcdf4"
for group in "$@"; do
    case $group in
    demo) packages="$packages ferret-datasets" ;;
    tests) packages="$packages libcmocka-dev $python python3-pytest python3-h5py python3-gdal netcdf-bin zstd" ;;
    lint) packages="$packages git clang-format clang-tidy shellcheck flake8" ;;
    bench) packages="$packages libcmocka-dev $python gmt ferret-datasets" ;;
    fuzz) packages="$packages libcmocka-dev python3 clang libclang-rt-dev" ;;
    *)
        echo "setup: there is no group '$group'; choose from demo, tests, lint, bench and fuzz" >&2
        exit 2
        ;;
    esac
done

if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
    cat >&2 <<END
setup: there is no apt here, so nothing is installed. Provide these, from modules or your package manager:
  a C11 compiler (GCC or Clang), CMake 3.18, pkg-config, an MPI,
  PETSc 3.18 or later with MUMPS, NetCDF-C 4.7 or later with NetCDF-4, LAPACK, Jansson,
  zlib, bzip2, liblzma, zstd, PROJ 8 or later, for rasters GDAL 3.4 or later, and for pictures Cairo
and name their places in PETSC_DIR and CMAKE_PREFIX_PATH. On Debian 12 they would be:
END
    # shellcheck disable=SC2086 # one word for each package
    echo " " $packages >&2
    exit 0
fi

missing=
for package in $packages; do
    # shellcheck disable=SC2016 # the format is dpkg's
    if ! dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed; then
        missing="$missing $package"
    fi
done
[ -n "$missing" ] || exit 0

echo "setup: installing$missing"
as_root=
if [ "$(id -u)" -ne 0 ]; then
    if ! command -v sudo >/dev/null; then
        echo "setup: that needs root, and there is no sudo; have this run as root: apt-get install$missing" >&2
        exit 1
    fi
    as_root=sudo
fi
$as_root apt-get update -qq
# shellcheck disable=SC2086 # one word for each package
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
