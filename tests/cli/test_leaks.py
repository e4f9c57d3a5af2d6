"""Memory that drape allocates is released, also on the way out of an error. Only the sanitized build sees leaks."""
import os
import re
import shlex
import subprocess

import pytest

from program import PROGRAM, run

FIT = "fit points.nc -o other.nc --report r.json"


@pytest.mark.parametrize("line, status", [
    (f"{FIT} --cells 9 --smooth 1 --solver multigrid", 0),
    (f"{FIT} --cells 3 --smooth 0", 0),
    (f"{FIT} --cells 12 --smooth 0", 2),
    (f"{FIT} --cells 3 --knots x=3,2", 2),
    ("eval model.nc points.nc -o values.nc", 0),
    ("grid model.nc --step 1", 0),
    ("info points.nc", 0),
    (f"{FIT} --cells 3 --smooth 1 --crs EPSG:3413 --project EPSG:3995 --where 'x>0'", 0),
    ("grid model.nc --step 1 -o grid.nc", 0),
    (f"{FIT} --cells 2 --surface 1 --group file --shift 0.01", 0),
    (f"{FIT} --cells 3 --smooth 1 --tls --placement optimal --residuals r.csv", 0),
    ("curve points.nc --coords x,y --cells 3 --orthogonal --pin-ends -o curve.nc", 0),
])
def test_no_leaks(line, status):
    run("simulate manifold --points 2000 -o points.nc")
    run("fit points.nc --cells 2 --smooth 1 -o model.nc")
    # The libraries keep memory to the end, and that must not hide the program's own exit status.
    environment = {**os.environ, "ASAN_OPTIONS": "detect_leaks=1", "LSAN_OPTIONS": "exitcode=0"}
    result = subprocess.run([PROGRAM, *shlex.split(line)], env=environment, capture_output=True, text=True)
    report = result.stderr
    assert result.returncode == status, report
    assert "ERROR: AddressSanitizer" not in report
    assert not re.findall(r"#1 \S+ in (?:memory_allocate|memory_reserve|PetscMalloc\w*) .*", report)
