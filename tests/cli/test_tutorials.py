"""The commands of the tutorials, as they stand, and what the text says of their results."""
import os
import re
import subprocess
from pathlib import Path

import netCDF4
import numpy as np

from program import PROGRAM, ROOT, assert_near, read_csv


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def follow(page):
    result = subprocess.run(["sh", "-ec", "".join(blocks(page, "sh"))], capture_output=True, text=True,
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
    printed = follow("tutorial-ice-sheet.md")
    chosen = [float(re.search(rf"{name} ([\d.]+)", printed)[1]) for name in ("--bias", "--shift", "rms .*, sigma0")]
    assert_near(np.divide(chosen, [0.03, 3, 1]), 1, 0.2)
    misses = read_csv("change.csv")["value"] - read_csv("tracks.csv")["change"]
    assert np.sqrt(np.mean(misses ** 2)) < 0.04
    with netCDF4.Dataset("dem.nc") as dem, netCDF4.Dataset("season.nc") as season:
        assert dem["value_sigma"][:].min() < 0.05 and dem["value_sigma"][:].max() > 1
        assert_near(season["value"][:] - 0.3 * (1.1 - season["x"][:] / 4800), 0, 0.04)
    # The simulated change over the outlet, from 2021 to 2023.
    u, v = np.meshgrid(np.arange(5, 4000, 10) / 4800, np.arange(1605, 3400, 10) / 4800)
    truth = -100 * np.sum(0.4 + 7.2 * np.exp(-2 * u - ((v - 0.55 + 0.2 * u) / 0.18) ** 2))
    with netCDF4.Dataset("volume.nc") as volume:
        total, sigma = (volume[name][:].ravel()[16] for name in ("integral", "integral_sigma"))
    assert abs(total - truth) < 3 * sigma < 0.3 * abs(truth)


def test_the_python_of_the_manual_reads_a_model():
    x, y = np.random.default_rng(0).uniform(-1, 2, (2, 200)) + [[-40], [70]]
    np.savetxt("points.txt", np.column_stack([x, y, x * y]))
    subprocess.run([PROGRAM, *"fit points.txt --cells 2 --smooth 0 -q -o model.nc".split()], check=True)
    names = {}
    exec(blocks("model-format.md", "python")[0], names)
    assert_near(names["values"], np.outer([70, 71], [-40, -39.5, -39]), 1e-9)
