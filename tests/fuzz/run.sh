#!/bin/sh
# Fuzzes the parsers under AddressSanitizer and UndefinedBehaviorSanitizer, in build-fuzz/.
#
#   tests/fuzz/run.sh [SECONDS [TARGET...]]      by default 600 seconds each of text, dates, las, masks and options
#
# A finding is saved there as crash-*; build-fuzz/tests/fuzz/fuzz_TARGET runs such a file again.
set -eu
root=$(cd "$(dirname "$0")/../.." && pwd)
folder=$root/build-fuzz
seconds=${1:-600}
[ $# -eq 0 ] || shift
[ $# -gt 0 ] || set -- text dates las masks options

"$root/jobs/setup.sh" fuzz
cmake -S "$root" -B "$folder" -DCMAKE_C_COMPILER=clang -DCMAKE_BUILD_TYPE=RelWithDebInfo -DDRAPE_TESTS=ON \
    -DDRAPE_SANITIZE=ON -DDRAPE_FUZZ=ON --log-level=WARNING >/dev/null
cd "$folder"
for target in "$@"; do
    cmake --build . --parallel "$(getconf _NPROCESSORS_ONLN)" --target "fuzz_$target" "property_$target" >/dev/null
    mkdir -p "corpus/$target"
    "tests/fuzz/property_$target" "corpus/$target"
    "tests/fuzz/fuzz_$target" -max_total_time="$seconds" -timeout=10 -rss_limit_mb=1024 "corpus/$target"
done
