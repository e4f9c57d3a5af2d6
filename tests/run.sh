#!/bin/sh
# Installs what is missing, builds, and runs the tests.
#
#   tests/run.sh [--sanitize] [CTEST OPTIONS]
#
# --sanitize does so in build-sanitize/, under AddressSanitizer and UndefinedBehaviorSanitizer, and with NetCDF
# written through rank 0 as on a site without the parallel library. The tests of LAZ and Parquet are skipped
# where their libraries cannot be had; with DRAPE_REQUIRE_DECODERS=ON that is a failure.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
folder=$root/build
sanitize=OFF
if [ "${1:-}" = --sanitize ]; then
    shift
    folder=$root/build-sanitize
    sanitize=ON
fi

"$root/jobs/setup.sh" demo tests
"$root/jobs/build.sh" "$folder" -DDRAPE_TESTS=ON -DDRAPE_WERROR="${DRAPE_WERROR:-OFF}" \
    -DDRAPE_SANITIZE=$sanitize -DDRAPE_SERIAL_NETCDF=$sanitize \
    -DDRAPE_REQUIRE_DECODERS="${DRAPE_REQUIRE_DECODERS:-OFF}"
# shellcheck source=jobs/mpi-settings.sh
. "$root/jobs/mpi-settings.sh"
cd "$folder"
exec ctest --output-on-failure --no-tests=error --parallel "$(getconf _NPROCESSORS_ONLN)" "$@"
