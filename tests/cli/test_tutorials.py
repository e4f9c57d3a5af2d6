"""The commands of the tutorials, as they stand, and what the text says of their results."""
import os
import re
import subprocess
from pathlib import Path

import netCDF4
import numpy as np

from program import PROGRAM, ROOT, assert_near, coefficients, read_csv


def blocks(page, language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL))


def follow(page):
    result = subprocess.run(["sh", "-ec", blocks(page, "sh")], capture_output=True, text=True,
                            env={**os.environ, "PATH": f"{Path(PROGRAM).parent}:{os.environ['PATH']}"})
    assert result.returncode == 0 and "warning" not in result.stderr, result.stderr
    return result.stdout


def test_terrain():
    printed = follow("tutorial-terrain.md")
    assert abs(float(re.search(r"sigma0 ([\d.]+)", printed)[1]) - 0.05) < 0.002 and "accepted" in printed
    assert 2 < np.sum(read_csv("rows.csv")["status"] == "outlier") < 25
    with netCDF4.Dataset("change.nc") as change:
        assert change["significant"][:].mean() < 0.02 and 0.2 < np.ma.getmaskarray(change["value"][:]).mean() < 0.5


def test_ice_sheet():
    """The simulated surface grows by a sixteenth of its first shape in each cycle."""
    follow("tutorial-ice-sheet.md")
    x, y = np.meshgrid(np.arange(70.05, 100, 0.1), np.arange(40.05, 90, 0.1))
    with netCDF4.Dataset("volume.nc") as volume:
        total, sigma = (volume[name][:].ravel()[-1] for name in ("integral", "integral_sigma"))
    assert abs(total - np.sum(np.sin(9 * x / 128) * np.cos(7 * y / 128)) / 100) < 4 * sigma < 20
    assert_near(coefficients("updated.nc"), coefficients("ice.nc"), 0.01)


def test_the_python_of_the_manual_reads_a_model():
    x, y = np.random.default_rng(0).uniform(-1, 2, (2, 200)) + [[-40], [70]]
    np.savetxt("points.txt", np.column_stack([x, y, x * y]))
    subprocess.run([PROGRAM, *"fit points.txt --cells 2 --smooth 0 -q -o model.nc".split()], check=True)
    names = {}
    exec(blocks("model-format.md", "python"), names)
    assert_near(names["values"], np.outer([70, 71], [-40, -39.5, -39]), 1e-9)
