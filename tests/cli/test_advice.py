"""Warnings on what the points show, and their absence on sound data."""
import re

import numpy as np
import pytest

from program import assert_near, fit, run, save

RANDOM = np.random.default_rng(0)
U, V, W = RANDOM.random((3, 400))
NOISE = RANDOM.normal(size=400)
PLANE = "--cells 1 --degree 1 --smooth 0 --errors none"


def warnings(line, ranks=1):
    return re.findall("^drape: warning: (.*)", run(f"fit {line} -o model.nc", ranks).stderr, re.MULTILINE)


def warning(line, ranks=1):
    [only] = warnings(line, ranks)
    return only


def test_undeclared_fill_values_are_named_with_the_option_that_removes_them():
    z = 3000 * U - 2000 * V
    save("a.csv", x=U, y=V, z=np.where(W < 0.3, -9999, np.where(np.arange(400) == 7, np.float32(3.4e38), z)))
    assert W[7] > 0.3 and "1 value looks like a fill value, and is fitted: a.csv, line 9:" in warning(f"a.csv {PLANE}")
    huge = f"--nodata {float(np.float32(3.4e38))}"
    message = warning(f"a.csv {PLANE} {huge}", 2)
    assert message.startswith(f"{sum(W < 0.3)} values") and "--nodata -9999 leaves" in message
    assert fit(f"a.csv {PLANE} {huge} --nodata -9999")["rms"] < 1e-9


@pytest.mark.parametrize("ranks", [1, 3])
def test_blunders_and_a_granule_on_another_epoch_are_found_among_many_points(ranks):
    x, t, z = RANDOM.random((3, 60000))
    z[[20000, 50000]] = 2000, -40
    t[30000:30400] += 38
    save("a.csv", x=x, time=t, z=z)
    strays, blunders = warnings(f"a.csv {PLANE}", ranks)
    assert strays.startswith("400 stray points") and "line 30002" in strays and "one epoch" in strays
    assert_near(float(re.search(r"--region \S+/(\S+)", strays)[1]), t[t < 2].max(), 0)
    assert re.match("2 values .* line 20002: 2000; a.csv, line 50002: -40; --robust", blunders)


def test_a_survey_that_comes_twice_is_noticed_also_rounded_and_shuffled():
    x, y, z = 1000 * U, 1000 * V, np.sin(5 * U) + NOISE / 5
    order = RANDOM.permutation(400)
    save("a.csv", x=x, y=y, z=z)
    save("b.csv", x=x.round(1)[order], y=y.round(1)[order], z=z.round(2)[order])
    save("again.csv", x=x, y=y, z=z + NOISE[order] / 5)
    assert "twice" in warning(f"a.csv b.csv {PLANE}", 2)
    assert warnings(f"a.csv again.csv {PLANE}") == []


@pytest.mark.parametrize("columns, options, clue", [
    ({"lon": 23 + V, "lat": 120 + U}, PLANE, "no latitude.*swapped"),
    ({"lon": 1000 + 30 * U, "lat": 5400 + 30 * V}, PLANE, "no latitude.*ddmm"),
    ({"lon": 540 * U - 180, "lat": V}, PLANE, "two conventions.*--region -180/180"),
    ({"a": 5.5e6 + U, "b": 5e5 + V}, f"{PLANE} --crs EPSG:32633", "x and y swapped"),
    ({"date": 20190101 + np.floor(12 * U) * 100 + np.floor(28 * V)}, PLANE, "--time-units yyyymmdd"),
    ({"x": U, "y": V, "time": 201901 + np.floor(12 * W)}, PLANE, "like dates, yyyymm,"),
    ({"x": 1e5 * U, "y": 10 * V}, "--cells 2", "as far along x as along y")])
def test_mistaken_axes(columns, options, clue):
    save("a.csv", **columns, z=NOISE)
    assert re.search(clue, warning(f"a.csv {options}"))


def test_sound_data_draw_no_warning():
    i, j = np.meshgrid(np.arange(0, 361, 2.5), np.arange(-90, 91, 2.5))
    save("globe.csv", lon=i.ravel(), lat=j.ravel(), z=np.round(-9999 * np.sin(np.radians(i + j) / 2) ** 2).ravel())
    save("rain.csv", x=5e5 + 1e3 * U, y=5.5e6 + 1e3 * V, year=2019 + W, z=np.where(W < 0.6, 0, np.exp(NOISE)))
    assert warnings(f"globe.csv {PLANE}") == warnings(f"rain.csv {PLANE} --crs EPSG:32633") == []
