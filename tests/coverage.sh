#!/bin/sh
# Runs the tests in build-coverage/, and lists the lines of the source that none of them reaches.
#
#   tests/coverage.sh [CTEST OPTIONS]
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
folder=$root/build-coverage

"$root/jobs/setup.sh" demo tests coverage
# Without any optimisation the tests would take hours.
"$root/jobs/build.sh" "$folder" -DDRAPE_TESTS=ON -DCMAKE_C_FLAGS=--coverage -DCMAKE_C_FLAGS_RELEASE=-O1 \
    -DCMAKE_SHARED_LINKER_FLAGS=-Wl,--exclude-libs,libgcov.a
# shellcheck source=jobs/mpi-settings.sh
. "$root/jobs/mpi-settings.sh"
cd "$folder"
find . -name '*.gcda' -delete
status=0
ctest --output-on-failure --parallel "$(getconf _NPROCESSORS_ONLN)" "$@" || status=$?
gcovr --root "$root" --filter "$root/src/" --print-summary --txt coverage.txt .
echo "the lines are in $folder/coverage.txt"
exit $status
