#!/bin/sh
# Gets packages that Debian 12 lacks from conda-forge, into a folder of build/. jobs/setup.sh calls this.
#
#   jobs/fetch.sh FOLDER PACKAGE...
#
# Needs no root. drape does without these packages, so a failure is only a warning.
set -eu
folder=$1
shift

# The mark shows that an installation of these packages was not interrupted.
mark=$folder/installed
if [ -e "$mark" ] && [ "$(cat "$mark")" = "$*" ]; then
    exit 0
fi
if ! conda=$(command -v micromamba || command -v mamba || command -v conda); then
    echo "setup: without micromamba, mamba or conda on the PATH, these optional packages are left out: $*" >&2
    exit 0
fi

echo "setup: fetching $* from conda-forge"
rm -rf "$folder"
if "$conda" create --quiet --yes --prefix "$folder" --override-channels --channel conda-forge "$@" >&2; then
    echo "$*" >"$mark"
else
    rm -rf "$folder"
    echo "setup: that failed, so these optional packages are left out: $*" >&2
fi
