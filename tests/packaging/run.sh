#!/bin/sh
# Builds the committed source apart, installs and packages it, removes the build, and tests what is left as a user
# would. It takes about four minutes, most of them compiling.
set -eu
root=$(cd "$(dirname "$0")/../.." && pwd)
"$root/jobs/setup.sh" demo tests packaging
# shellcheck source=jobs/mpi-settings.sh
. "$root/jobs/mpi-settings.sh"
# Debian's Python packages belong to the system's interpreter, which need not be the first on the PATH.
export PYTHONPATH="$root/tests/cli"
PYTHONDONTWRITEBYTECODE=1 PATH=/usr/bin:$PATH exec python3 -m pytest -q -p no:cacheprovider "$root/tests/packaging" "$@"
