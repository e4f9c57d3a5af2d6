#!/bin/sh
# Checks the format and lints all code. Needs build/ as tests/run.sh configures it.
set -eu
cd "$(dirname "$0")/.."
jobs/setup.sh lint

sources() {
    git ls-files -z --cached --others --exclude-standard -- "$@"
}
sources '*.c' '*.cpp' '*.h' | xargs -0 clang-format --dry-run --Werror
sources '*.sh' '*.sbatch' .ci/run | xargs -0 shellcheck --external-sources
sources '*.py' | xargs -0 flake8
# The decoders can be parsed only where their libraries were found.
set -- '*.c'
[ ! -e build/lib/drape/decode-laz ] || [ ! -e build/lib/drape/decode-parquet ] || set -- "$@" '*.cpp'
sources "$@" | xargs -0 -n 4 -P "$(getconf _NPROCESSORS_ONLN)" clang-tidy -p build --quiet
echo "lint: clean"
