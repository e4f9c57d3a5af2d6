"""Errors of predictions and confidence intervals, against the textbook's regression and by simulation."""
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from scipy import stats

from program import ROOT, assert_near, error, evaluate, fit, run, save, table

X, Z = np.arange(8.0), np.array([0.1, 1.3, 1.8, 3.4, 3.7, 5.2, 5.9, 7.3])
LINE = "points.csv --cells 1 --degree 1 --smooth 0"


@pytest.mark.parametrize("ranks, noise", [(1, None), (2, 0.3), (3, None)])
def test_a_straight_line_has_the_intervals_of_linear_regression(ranks, noise):
    save("points.csv", x=X, z=Z)
    fit(LINE + (f" --noise {noise}" if noise else ""))
    at, line = np.array([1, 3.5, 7]), np.poly1d(np.polyfit(X, Z, 1))
    sigma = noise or np.sqrt(np.sum((Z - line(X)) ** 2) / 6)
    leverage = 1 / 8 + (at - 3.5) ** 2 / 42
    quantile = stats.norm.ppf(0.95) if noise else stats.t.ppf(0.95, 6)
    half = quantile * sigma * np.sqrt(leverage)
    expected = [sigma * np.sqrt(1 + leverage), line(at) - half, line(at) + half]
    asked, names = "--prediction --confidence 0.9", ["prediction_sigma", "lower", "upper"]
    assert_near([evaluate([at], asked)[name] for name in names], expected, 1e-7)
    run(f"grid model.nc --at x=1,3.5,7 {asked} -o grid.nc", ranks)
    with netCDF4.Dataset("grid.nc") as grid:
        assert_near([grid[name][:] for name in names], expected, 1e-7)
    total = table("integrate model.nc --confidence 0.9")
    assert_near([total["lower"], total["upper"]], [[7 * expected[1][1]], [7 * expected[2][1]]], 1e-6)


@pytest.mark.parametrize("more", ["", "--robust tukey", "--vce"])
def test_predictions_cover_new_tracks(more):
    rng = np.random.default_rng(1)
    x, track = 10 * rng.random((2, 4000)), np.arange(4000) // 20
    z = np.sin(x) + rng.normal(0, 0.3, (2, 200))[:, track] + rng.normal(0, 0.2, x.shape)
    save("points.csv", x=x[0], z=z[0], track=track)
    fit(f"points.csv --coords x --value z --region 0/10 --cells 12 --group track --bias auto {more}")
    got = evaluate(x[1:], "--prediction")
    assert np.mean(abs(z[1] - got["value"]) < 1.96 * got["prediction_sigma"]) == pytest.approx(0.95, abs=0.03)


def test_rasters_and_pictures_show_the_interval():
    x, y = np.random.default_rng(2).random((2, 50))
    save("points.csv", x=x, y=y, z=x + np.sin(50 * y))
    fit(f"{LINE} --region 0/1/0/1")
    run("grid model.nc --step 0.5 --confidence 0.8 -o grid.tif")
    bands = subprocess.check_output(["gdallocationinfo", "-valonly", "grid.tif", "1", "1"], text=True)
    middle = table("grid model.nc --at x=0.5 --at y=0.5 --confidence 0.8")[0]
    assert_near(np.array(bands.split(), float), list(middle)[2:], 1e-6)
    pictures = set()
    for more in "", "--confidence 0.8":
        run(f"plot model.nc --at y=0.5 {more} -o profile.png")
        pictures.add(Path("profile.png").read_bytes())
    assert len(pictures) == 2
    assert "a map" in error("plot model.nc --confidence 0.8 -o map.png")


def test_refusals():
    save("points.csv", x=X, z=Z)
    fit(LINE)
    for level in "0", "1", "95", "high":
        assert "between 0 and 1" in error(f"grid model.nc --confidence {level}")
    assert "leave out --derivative" in error("grid model.nc --prediction --derivative x")
    assert "needs the errors" in error("grid model.nc --confidence 0.9 --errors none", 2)
    assert "fit it again" in error(f"grid '{ROOT}/tests/fixtures/model-format-2.nc' --prediction")
