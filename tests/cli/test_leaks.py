"""Memory that drape allocates is released, also on the way out of an error."""
import os
import re
import shlex
import subprocess

import pytest

from program import PROGRAM, SANITIZED, run

FIT = "fit points.nc -o other.nc --report r.json"


@pytest.mark.skipif(not SANITIZED, reason="needs the sanitized build")
@pytest.mark.parametrize("line", [f"{FIT} --cells 9 --smooth 1 --solver multigrid", f"{FIT} --cells 3 --smooth 0",
                                  f"{FIT} --cells 12 --smooth 0", f"{FIT} --cells 3 --knots x=3,2",
                                  "eval model.nc points.nc -o values.nc", "grid model.nc --step 1", "info points.nc",
                                  f"{FIT} --cells 3 --smooth 1 --crs EPSG:3413 --project EPSG:3995 --where 'x>0'",
                                  "grid model.nc --step 1 -o grid.tif",
                                  f"{FIT} --cells 3 --smooth 1 --tls --placement optimal --residuals r.csv",
                                  "curve points.nc --coords x,y --cells 3 --orthogonal --pin-ends -o curve.nc"])
def test_no_leaks(line):
    run("simulate manifold --points 2000 -o points.nc")
    run("fit points.nc --cells 2 --smooth 1 -o model.nc")
    report = subprocess.run([PROGRAM, *shlex.split(line)], env={**os.environ, "ASAN_OPTIONS": "detect_leaks=1"},
                            capture_output=True, text=True).stderr
    assert "ERROR: AddressSanitizer" not in report
    assert not re.findall(r"#1 \S+ in (?:memory_allocate|memory_reserve|PetscMalloc\w*) .*", report)
