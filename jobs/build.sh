#!/bin/sh
# Configures and builds drape.
#
#   jobs/build.sh [FOLDER [CMAKE OPTIONS]]      FOLDER is build/ in the checkout by default
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
folder=${1:-$root/build}
[ $# -eq 0 ] || shift

if ! command -v cmake >/dev/null; then
    echo "build: there is no cmake; jobs/setup.sh installs or lists what is needed" >&2
    exit 1
fi
echo "build: in $folder"
cmake -S "$root" -B "$folder" -DCMAKE_RULE_MESSAGES=OFF --log-level=WARNING "$@" >/dev/null
cmake --build "$folder" --parallel "$(getconf _NPROCESSORS_ONLN)" >/dev/null
