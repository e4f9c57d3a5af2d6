#!/bin/bash
# Configures and builds drape, with the modules and places that jobs/site.sh names. Needs no root.
#
#   jobs/build.sh [FOLDER [CMAKE OPTIONS]]      FOLDER is build/ in the checkout by default
set -e
root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=jobs/site.sh
. "${DRAPE_SITE:-$root/jobs/site.sh}"
set -uo pipefail
folder=${1:-$root/build}
[ $# -eq 0 ] || shift

if ! command -v cmake >/dev/null; then
    echo "build: there is no cmake; jobs/setup.sh installs or lists what is needed" >&2
    exit 1
fi
echo "build: in $folder"
cmake -S "$root" -B "$folder" -DCMAKE_RULE_MESSAGES=OFF "$@" | sed -n 's/^-- With/build: with/p'
# A login node has many cores, and many users.
cores=$(getconf _NPROCESSORS_ONLN)
cmake --build "$folder" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$((cores < 8 ? cores : 8))}" >/dev/null
