"""What the cluster tests share: their problems, the one-rank answer, and waiting."""
import json
import os
import shlex
import subprocess
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from program import assert_near, coefficients, run, save, table

needs_root = pytest.mark.skipif("DRAPE_OWN_NAMESPACES" not in os.environ,
                                reason="needs root, with the right to make namespaces, through tests/cluster/run.sh")

# A fit of some seconds in many steps, long enough to be caught in the middle.
LONG_FIT = "input = tracks.nc\nregion = 0/128/0/128/0/16\ncells = 32,32,8\nsmooth = 1\nrobust = huber\nerrors = none\n"


def write_tracks():
    run("simulate icesheet --points 200000 -o tracks.nc")


def write_survey(*names, count=3000):
    """Noisy hills with a gap in the middle, in a strip for each file."""
    rng = np.random.default_rng(8)
    x, y = np.sort(rng.uniform(0, 100, count)), rng.uniform(0, 60, count)
    z = 50 + 4 * np.sin(x / 9) * np.cos(y / 7) + rng.normal(0, 0.2, count)
    for name, rows in zip(names, np.array_split(np.flatnonzero(np.hypot(x - 50, y - 30) > 9), len(names))):
        save(name, x=x[rows], y=y[rows], z=z[rows])


def read_report(path="report.json"):
    return json.loads(Path(path).read_text())


def assert_same_model(path, reference):
    """In values and errors, far below the noise of write_survey."""
    assert_near(coefficients(path), coefficients(reference), 1e-4)
    got, expected = (table(f"grid '{model}' --step 2.5") for model in (path, reference))
    assert_near(got["value_sigma"] / expected["value_sigma"], 1, 1e-4)


def shell(line, **how):
    return subprocess.run(shlex.split(line), check=True, stdout=subprocess.PIPE, text=True, timeout=60, **how).stdout


def wait_until(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(0.05)


def living(*names):
    """The processes of these names. The tests' namespace shows none but their own."""
    return [process for process in psutil.process_iter(["name", "status"])
            if process.info["name"] in names and process.info["status"] != psutil.STATUS_ZOMBIE]
