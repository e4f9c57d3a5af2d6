#!/bin/sh
# Installs the Debian packages that drape needs and that are missing.
#
#   jobs/setup.sh [demo] [tests] [cluster] [packaging] [lint] [bench] [fuzz] [coverage]
#
# The packages for building are always included; each word adds a group. Without apt or without root, as on a
# cluster, it installs nothing and says what the build needs. Either way it fetches LASzip and Arrow into
# build/libraries, if they are not to be found and conda or its like is on the PATH.
set -eu
case $0 in
*/*) root=$(cd "${0%/*}/.." && pwd) ;;
*) root=$(cd .. && pwd) ;;
esac

packages="gcc g++ libc6-dev make cmake pkg-config openmpi-bin libopenmpi-dev libpetsc-real-dev
          libnetcdf-mpi-dev libjansson-dev libopenblas-dev zlib1g-dev libbz2-dev liblzma-dev libzstd-dev
          libudunits2-dev libproj-dev libgdal-dev libcairo2-dev fonts-dejavu-core"
python="python3 python3-numpy python3-scipy python3-netcdf4"
daemons="munge slurmctld slurmd"
for group in "$@"; do
    case $group in
    demo) packages="$packages ferret-datasets" ;;
    tests) packages="$packages libcmocka-dev $python python3-pytest python3-h5py python3-gdal netcdf-bin zstd" ;;
    cluster)
        packages="$packages $python python3-pytest python3-psutil $daemons slurm-client libpmix-dev iproute2
                  libpetsc64-real-dev libnetcdf-dev"
        ;;
    packaging) packages="$packages git dpkg-dev file groff-base" ;;
    lint) packages="$packages git clang-format clang-tidy shellcheck flake8" ;;
    bench) packages="$packages libcmocka-dev $python python3-h5py gmt ferret-datasets" ;;
    fuzz) packages="$packages libcmocka-dev python3 clang libclang-rt-dev" ;;
    coverage) packages="$packages gcovr" ;;
    *)
        echo "setup: there is no group '$group'; choose from demo, tests, cluster, packaging, lint, bench, fuzz and coverage" >&2
        exit 2
        ;;
    esac
done

has_header() (
    IFS=:
    for prefix in ${CMAKE_PREFIX_PATH:-} /usr/local /usr; do
        [ ! -e "$prefix/include/$1" ] || exit 0
    done
    exit 1
)

lacking=
has_header laszip/laszip_api.h || lacking="laszip"
has_header parquet/file_reader.h || lacking="$lacking libparquet"
# shellcheck disable=SC2086 # one word for each package
[ -z "$lacking" ] || "$root/jobs/fetch.sh" "$root/build/libraries" $lacking
# The tests write their LAZ and Parquet files with these, and the benchmark runs against them.
case " $* " in
*" tests "* | *" bench "*) "$root/jobs/fetch.sh" "$root/build/peers" laspy lazrs-python pyarrow-core libparquet ;;
esac

# Ends the script without failing, since the libraries may well come from modules. Takes the reason and the packages.
advise() {
    cat >&2 <<END
setup: $1, so nothing is installed. Provide these, from modules or Spack:
  a C11 compiler (GCC or Clang), CMake 3.18, pkg-config, an MPI,
  PETSc 3.18 or later with MUMPS, NetCDF-C 4.7 or later with NetCDF-4, LAPACK, Jansson, UDUNITS-2,
  zlib, bzip2, liblzma, zstd, PROJ 8 or later, for rasters and vectors GDAL 3.4 or later, for pictures Cairo,
  and for LAZ and Parquet a C++ compiler, LASzip 3.4 or later and Arrow's libparquet 14 or later
and name their places in PETSC_DIR and CMAKE_PREFIX_PATH (docs/cluster.md). On Debian 12, root would run:
END
    # shellcheck disable=SC2086 # one word for each package
    echo "  apt-get install" $2 >&2
    exit 0
}

# Never asks for the password of a user whom sudo would refuse.
may_sudo() {
    command -v sudo >/dev/null && { id -Gn | grep -qwE 'sudo|admin|wheel' || sudo -n true 2>/dev/null; }
}

if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
    advise "there is no apt here" "$packages"
fi

missing=
new_daemons=
for package in $packages; do
    # shellcheck disable=SC2016 # the format is dpkg's
    if ! dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed; then
        missing="$missing $package"
        case " $daemons " in *" $package "*) new_daemons="$new_daemons $package" ;; esac
    fi
done
[ -n "$missing" ] || exit 0

as_root=
if [ "$(id -u)" -ne 0 ]; then
    may_sudo || advise "this user cannot become root" "$missing"
    as_root=sudo
fi

# Debian starts a daemon as it installs it, and at every boot. The tests start private ones, and want neither.
policy=/usr/sbin/policy-rc.d
if [ -n "$new_daemons" ] && [ ! -e $policy ]; then
    trap '$as_root rm -f $policy' EXIT
    trap 'exit 1' HUP INT TERM
    printf '#!/bin/sh\nexit 101\n' | $as_root install /dev/stdin $policy
fi

echo "setup: installing$missing"
$as_root apt-get update -qq
# shellcheck disable=SC2086 # one word for each package
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing

for daemon in $new_daemons; do
    $as_root update-rc.d "$daemon" disable
    # A policy of the machine's own may have let it start.
    [ ! -d /run/systemd/system ] || $as_root systemctl stop "$daemon"
done
