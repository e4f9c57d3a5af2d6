#!/bin/sh
# Builds drape in build-mpich/ with MPICH and a current PETSc and NetCDF, all from conda-forge, and runs a short part
# of the tests there. Cray's and Intel's MPI derive from MPICH, whereas the other tests use Debian's Open MPI.
#
#   tests/mpich.sh [PYTEST ARGUMENTS]      these replace the choice of tests below
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
folder=$root/build-mpich
libraries=$folder/libraries

if ! command -v micromamba >/dev/null; then
    echo "mpich: there is no micromamba; install it as the Mamba project's manual describes, and put it on the PATH" >&2
    [ -z "${CI:-}" ] || exit 1
    echo "mpich: skipped" >&2
    exit 0
fi

"$root/jobs/setup.sh" tests
# The mark shows that an installation was not interrupted.
if [ ! -e "$libraries/installed" ]; then
    rm -rf "$folder"
    micromamba create --quiet --yes --prefix "$libraries" --override-channels --channel conda-forge \
        mpich 'petsc>=3.22[build=real*]' 'libnetcdf[build=mpi_mpich*]' bzip2 jansson liblzma-devel proj udunits2 zlib zstd
    touch "$libraries/installed"
fi

# MPICH's wrapper would call conda-forge's own compiler.
export MPICH_CC="${CC:-cc}"
# Debian's GDAL would load a second NetCDF and HDF5. -O1 shortens the build, and the tests here are small.
DRAPE_SITE=/dev/null PETSC_DIR=$libraries PETSC_ARCH='' CMAKE_PREFIX_PATH=$libraries \
    "$root/jobs/build.sh" "$folder" -DMPI_HOME="$libraries" -DBLA_VENDOR=Generic -DCMAKE_C_FLAGS_RELEASE=-O1 \
    -DDRAPE_TESTS=ON -DDRAPE_WERROR=ON -DDRAPE_GDAL=OFF -DDRAPE_CAIRO=OFF -DDRAPE_DECODERS=OFF

if [ $# -eq 0 ]; then
    set -- "$root/tests/cli/test_fit.py" "$root/tests/cli/test_parts.py"
fi
# This MUMPS is built with OpenMP, and stalls on small matrices when it has several threads.
export OMP_NUM_THREADS=1
DRAPE=$folder/bin/drape DRAPE_BUILD=$folder MPIEXEC=$libraries/bin/mpiexec OPENBLAS_NUM_THREADS=1 \
    PYTHONDONTWRITEBYTECODE=1 exec /usr/bin/python3 -m pytest -q -p no:cacheprovider "$@"
