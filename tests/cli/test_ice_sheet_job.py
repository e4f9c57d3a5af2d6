"""jobs/ice-sheet.sbatch with inputs/atl06.ini, on granules of a known surface."""
import os
import shutil
import subprocess
from pathlib import Path

import h5py
import netCDF4
import numpy as np
from osgeo import osr

from program import PROGRAM, ROOT, assert_near

WEST, SOUTH, SIDE = -180000, -2280000, 1000
YEAR = 365.25 * 86400


def relief(x, y):
    return 800 + (x - WEST) / 50 + 3 * np.sin((x - WEST) / 170) * np.cos((y - SOUTH) / 210)


def change(x, years):
    """`years` count from 2020."""
    return -(1 + (x - WEST) / SIDE) * years + 0.2 * np.sin(2 * np.pi * years)


def write_granules(count):
    rng = np.random.default_rng(8)
    polar, degrees = osr.SpatialReference(), osr.SpatialReference()
    polar.ImportFromEPSG(3413)
    degrees.SetFromUserInput("OGC:CRS84")
    to_degrees = osr.CoordinateTransformation(polar, degrees)
    Path("granules").mkdir()
    for k, years in enumerate((np.arange(count) + 0.5) / count * 2 - 1):
        with h5py.File(f"granules/ATL06_{k:02}.h5", "w") as file:
            for b, beam in enumerate(["gt1l", "gt1r", "gt2l", "gt2r", "gt3l", "gt3r"]):
                along = np.arange(10.0, SIDE, 20)
                across = 40 + 175 * b + 0.04 * along + rng.normal(0, 15)
                x, y = np.array([along, across] if k % 2 else [across, along]) + [[WEST], [SOUTH]]
                is_flagged, is_cloud = rng.random((2, len(x))) < 0.02
                h = relief(x, y) + change(x, years) + rng.normal(0, 0.03, len(x)) + rng.normal(0, 0.02)
                lon, lat, _ = np.transpose(to_degrees.TransformPoints(np.column_stack([x, y])))
                columns = {"longitude": lon, "latitude": lat, "delta_time": 730 * 86400 + years * YEAR + 0 * x,
                           "h_li": h + is_flagged + 30 * is_cloud, "h_li_sigma": 0.03 + 0 * x,
                           "atl06_quality_summary": is_flagged.astype("i1")}
                for name, numbers in columns.items():
                    file[f"{beam}/land_ice_segments/{name}"] = numbers


def submit(*words):
    environment = {**os.environ, "DRAPE": PROGRAM, "DRAPE_LAUNCHER": "env"}
    return subprocess.run([ROOT / "jobs/ice-sheet.sbatch", *words], env=environment, capture_output=True, text=True)


def test_granules_become_a_dem_and_a_cube():
    write_granules(12)
    shutil.copy(ROOT / "inputs/atl06.ini", ".")
    region = f"{WEST}/{WEST + SIDE}/{SOUTH}/{SOUTH + SIDE}/2019/2021"
    result = submit("atl06.ini", "the results", "--region", region, "--samples", "16")
    assert result.returncode == 0, result.stderr
    with netCDF4.Dataset("the results/dem.nc") as dem:
        misses = dem["value"][:] - relief(*np.meshgrid(dem["x"][:], dem["y"][:]))
        assert misses.shape == (11, 11) and np.sqrt(np.mean(misses[1:-1, 1:-1] ** 2)) < 0.05
    with netCDF4.Dataset("the results/change.nc") as cube:
        years = (cube["time"][:] - 7305)[:, None, None] / 365.25
        assert cube["value_sigma"].shape == (9, 2, 2)
        assert_near(cube["value"][:] - change(cube["x"][:], years), 0, 0.1)
    assert "Its terms" in Path("the results/fit.html").read_text()


def test_a_job_file_without_a_surface_is_refused_before_the_fit():
    Path("job.ini").write_text("[fit]\ninput = a.h5\n[grid]\nstep = 1\n")
    result = submit("job.ini", "results")
    assert result.returncode == 2 and "has no surface" in result.stderr and not Path("results").exists()
