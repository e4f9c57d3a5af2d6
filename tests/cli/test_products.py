"""Changes, slopes, totals and differences with their errors, against dense algebra."""
import os
import re
import subprocess
from functools import reduce
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose

from dense import Knots
from functionals import DenseFit, integrals
from program import ROOT, assert_near, error, read_csv, run, save, table

X, Y, TIME = Knots([0, 4, 9, 9, 15, 20, 24]), Knots(np.linspace(0, 30, 5), 2), Knots([0, 1, 2.5, 4, 6])
RING, CYCLE = Knots(np.linspace(0, 24, 7), periodic=True), Knots(np.linspace(0, 6, 6), 2, periodic=True)
LONG = Knots(np.linspace(0, 40, 24), 2)
SMOOTH = {"space": 3, "time": 0.5}
CASES = {
    "plain": dict(axes=[X, Y, TIME], timed=True, smooth=SMOOTH, ranks=2),
    "periodic": dict(axes=[RING, Y, CYCLE], timed=True, smooth=SMOOTH, groups=5, ranks=3),
    "correlated": dict(axes=[Y, Y, CYCLE], timed=True, smooth=SMOOTH, count=400, groups=3, correlated=True),
    "series": dict(axes=[TIME], timed=True, smooth={"time": 0.01}, groups=3),
    "section": dict(axes=[RING, TIME], timed=True, smooth=SMOOTH),
    "volume": dict(axes=[Y, Y, Knots([0, 1, 2], 1)], timed=False, smooth={"tension": 1}),
    "sampled": dict(axes=[LONG, LONG, Knots([0, 3, 6], 1)], timed=True, smooth={"space": 30, "rate": 30}, count=9000,
                    groups=150, more="--errors sampled --samples 64", ranks=2),
}


@pytest.fixture(scope="module")
def fits(tmp_path_factory):
    """Each case is fitted when it is first wanted."""
    folder, known = tmp_path_factory.mktemp("fits"), {}

    def get(case):
        if case not in known:
            known[case] = DenseFit(os.path.relpath(folder / case), **CASES[case])
        return known[case]
    return get


def random_points(fit, count=300):
    points = fit.place(np.random.default_rng(5).random((len(fit.axes), count)))
    save("at.csv", **dict(zip(fit.names, points)))
    return points


def check(got, column, fit, rows, tolerance=1e-7):
    assert_near(got[column], fit.values(rows), 1e-7 * max(np.abs(rows).sum(1).max(), 1))
    assert_allclose(got[column + "_sigma"], fit.sigmas(rows), rtol=tolerance, atol=1e-9)


@pytest.mark.parametrize("case, ranks, derivative, orders", [
    ("plain", 1, "", (0, 0, 0)), ("plain", 2, "time", (0, 0, 1)), ("plain", 3, "x,time,time", (1, 0, 2)),
    ("periodic", 2, "y", (0, 1, 0)), ("correlated", 3, "", (0, 0, 0)), ("series", 2, "", (0,)), ("section", 3, "",
                                                                                                 (0, 0))])
def test_a_change_has_the_error_of_the_change(fits, case, ranks, derivative, orders):
    fit = fits(case)
    points = random_points(fit)
    got = table(f"eval {fit.path} at.csv --since 5.3 {'--derivative ' * bool(derivative)}{derivative}", ranks)
    check(got, "value", fit, fit.change(points, 5.3, orders), 1e-5)


def test_a_grid_of_changes_is_nothing_at_their_start(fits):
    fit = fits("plain")
    got = table(f"grid {fit.path} --step 3,5 --at time=0.5,6 --since 0.5", ranks=2)
    check(got, "value", fit, fit.change([got["x"], got["y"], got["time"]], 0.5))
    assert not got["value_sigma"][got["time"] == 0.5].any()


def tilt_rows(fit, points, kind):
    """The slope or aspect in degrees, and its linearisation."""
    by_x, by_y = fit.rows(points, (1, 0, 0)), fit.rows(points, (0, 1, 0))
    x, y = fit.values(by_x)[:, None], fit.values(by_y)[:, None]
    size = np.hypot(x, y)
    if kind == "slope":
        return np.degrees(np.arctan(size)).ravel(), np.degrees((x * by_x + y * by_y) / size / (1 + size**2))
    return np.degrees(np.arctan2(-x, -y)).ravel() % 360, np.degrees((y * by_x - x * by_y) / size**2)


@pytest.mark.parametrize("case, ranks, kind",
                         [("plain", 1, "aspect"), ("periodic", 3, "slope"), ("correlated", 2, "slope")])
def test_a_tilt_has_the_correlation_of_its_two_derivatives(fits, case, ranks, kind):
    fit = fits(case)
    values, rows = tilt_rows(fit, random_points(fit), kind)
    got = table(f"eval {fit.path} at.csv --derivative {kind}", ranks)
    assert_near(got["value"], values, 1e-5)
    assert_allclose(got["value_sigma"], fit.sigmas(rows), rtol=1e-5)


def test_sampled_errors_are_as_good_as_they_say_on_any_ranks(fits):
    fit = fits("sampled")
    points = random_points(fit, 1000)
    rows = fit.change(points, 1)
    summary = run(f"eval {fit.path} at.csv --since 1 -o one.nc").stdout
    claim = float(re.search(r"sampled 64 times, within ([\d.]+) %", summary)[1]) / 100
    with netCDF4.Dataset("one.nc") as got:
        sigmas = got["value_sigma"][:].filled()
        assert "sampled 64 times" in got["value_sigma"].long_name
    assert 1e-4 < np.quantile(np.abs(sigmas / fit.sigmas(rows) - 1), 0.95) < claim < 0.2
    assert_allclose(table(f"eval {fit.path} at.csv --since 1", ranks=3)["value_sigma"], sigmas, rtol=5e-3)
    check(table(f"eval {fit.path} at.csv --since 1 --errors exact", ranks=2), "value", fit, rows, 1e-5)
    slopes = table(f"eval {fit.path} at.csv --derivative slope", ranks=2)["value_sigma"]
    assert np.quantile(np.abs(slopes / fit.sigmas(tilt_rows(fit, points, "slope")[1]) - 1), 0.95) < 0.06


def total_rows(fit, bounds, in_time, orders=(0, 0, 0)):
    spatial = [integrals(axis, *pair, order) for axis, pair, order in zip(fit.axes, bounds, orders)]
    return np.kron(in_time, reduce(np.kron, spatial[::-1]))


@pytest.mark.parametrize("case, ranks, solver, tolerance", [
    ("plain", 1, "direct", 1e-8), ("periodic", 2, "direct", 1e-5), ("correlated", 3, "auto", 1e-7),
    ("sampled", 3, "multigrid", 1e-3)])
def test_totals_of_a_change_through_many_times(fits, case, ranks, solver, tolerance):
    fit = fits(case)
    got = table(f"integrate {fit.path} --region 1/17.5/2/29 --step 0.5 --since 1 --scale -2 --solver {solver}", ranks)
    assert got.dtype.names == ("region", "time", "area", "integral", "integral_sigma", "mean", "mean_sigma")
    assert_near(got["time"], np.arange(13) / 2, 0)
    assert_near(got["area"], 16.5 * 27, 1e-10)
    rows = -2 * total_rows(fit, [(1, 17.5), (2, 29)], fit.axes[2].basis(got["time"]) - fit.axes[2].basis([1]))
    check(got, "integral", fit, rows, tolerance)
    check(got, "mean", fit, rows / (16.5 * 27), tolerance)


def test_totals_on_one_and_on_three_spatial_axes(fits):
    fit = fits("section")
    got = table(f"integrate {fit.path} --region -5/7 --at time=2,3 --derivative time", ranks=2)
    check(got, "integral", fit, sum(total_rows(fit, [part], TIME.basis([2, 3], 1)) for part in [(19, 24), (0, 7)]))
    fit = fits("volume")
    got = table(f"integrate {fit.path} --region 0/30/5/30/0.5/2 --derivative level", ranks=3)
    check(got, "integral", fit, total_rows(fit, [(0, 30), (5, 30), (0.5, 2)], [[1]], (0, 0, 1)))
    assert_near(got["area"], 30 * 25 * 1.5, 1e-9)


def areas_of(fit, features, ranks=1):
    """The areas of features, each a list of rings, and the warnings."""
    Path("mask.txt").write_text("".join(f"> f{k}\n" + "".join(f"{x} {y}\n" for x, y in ring)
                                        for k, rings in enumerate(features) for ring in rings))
    warnings = run(f"integrate {fit.path} --mask mask.txt --at time=1 --errors none -o areas.csv", ranks).stderr
    return read_csv("areas.csv"), warnings


def box(x0, x1, y0, y1):
    return [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]


@pytest.mark.parametrize("case, shift, ranks", [("plain", 0, 2), ("periodic", 20, 1)])
def test_what_crossing_rings_enclose_counts_once(fits, case, shift, ranks):
    tangled = [[[(1, 1), (10, 10), (10, 1), (1, 5.5)]], [[(1, 1), (9, 9), (9, 1), (1, 9)]],
               [box(1, 5, 1, 5), box(3, 7, 2, 4)], [box(1, 5, 1, 5)] * 2]
    plain = [[[(1, 1), (4, 4), (1, 5.5)], [(4, 4), (10, 1), (10, 10)]],
             [[(1, 1), (5, 5), (1, 9)], [(5, 5), (9, 1), (9, 9)]],
             [box(1, 5, 1, 5), box(5, 7, 2, 4)], [box(1, 5, 1, 3), box(1, 5, 3, 5)]]
    features = [[np.add(ring, (shift, 0)) for ring in rings] for rings in tangled + plain]
    got, warnings = areas_of(fits(case), features, ranks)
    assert_near(got["area"], [33.75, 32, 20, 16] * 2, 1e-11)
    assert_near(got["integral"][:4], got["integral"][4:], 1e-10)
    assert "in 4 of 8 features the rings cross or overlap" in warnings and "past the model" not in warnings


def test_scribbles_have_the_area_that_they_wind_round(fits):
    """Whole numbers make many edges meet at corners, and lie on one another."""
    rng = np.random.default_rng(8)
    rings = [*rng.integers(1, 6, (10, 12, 2)), *(1 + 4 * rng.random((10, 12, 2)))]
    places = 1 + 4 * (np.arange(40000)[:, None] * [1 / 40000, (5 ** 0.5 - 1) / 2] + 1e-5) % 4
    fans = ((ring - places[:, None]) @ [1, 1j] for ring in rings)
    turns = [np.angle(np.roll(rays, 1, 1) / rays).sum(1) for rays in fans]
    got, _ = areas_of(fits("plain"), [[ring] for ring in rings])
    assert_near(got["area"], 16 * (np.abs(turns) > 3).mean(1), 0.03)


def test_a_grid_keeps_both_loops_of_a_figure_of_eight(fits):
    Path("mask.txt").write_text("1 1\n9 9\n9 1\n1 9\n")
    got = table(f"grid {fits('plain').path} --step 1 --at time=1 --mask mask.txt")
    x, y = np.abs(got["x"] - 5), np.abs(got["y"] - 5)
    assert np.array_equal(np.isfinite(got["value"]), (y <= x) & (x <= 4))


def test_the_mean_slope(fits):
    fit = fits("plain")
    x, y = (grid.ravel() for grid in np.meshgrid(np.arange(0.05, 9, 0.1), np.arange(0.05, 15, 0.1)))
    got = table(f"integrate {fit.path} --region 0/9/0/15 --at time=1,5 --derivative slope", ranks=2)
    for row in got:
        values, rows = tilt_rows(fit, [x, y, np.full(len(x), row["time"])], "slope")
        assert_allclose([row["mean"], row["mean_sigma"]], [values.mean(), *fit.sigmas(rows.mean(0)[None])], rtol=2e-3)


def test_the_difference_of_models_with_other_knots(fits):
    old, new = fits("correlated"), fits("plain")
    run(f"diff {old.path} {new.path} --step 2 --at time=3 --alpha 0.05 -o change.nc", ranks=3)
    with netCDF4.Dataset("change.nc") as grid:
        assert grid["value"].shape == (1, 16, 13)
        x, y = (nodes.ravel() for nodes in np.meshgrid(grid["x"][:], grid["y"][:]))
        value, sigma, significant = (grid[name][:].ravel() for name in ("value", "value_sigma", "significant"))
    before, after = (fit.rows([x, y, np.full(len(x), 3)]) for fit in (old, new))
    assert_near(value, new.values(after) - old.values(before), 1e-6)
    assert_near(sigma, np.hypot(new.sigmas(after), old.sigmas(before)), 1e-8)
    assert np.array_equal(significant, np.abs(value) > 1.959964 * sigma) and 0 < significant.mean() < 1
    header = subprocess.check_output(["ncdump", "-h", "change.nc"], text=True)
    assert 'value:ancillary_variables = "value_sigma significant"' in header and header.count("drape fit") == 2


@pytest.mark.parametrize("case, line, words", [
    ("plain", "grid {} --step 1 --since 7", "7 lies outside the model, which has time from 0 to 6"),
    ("plain", "integrate {} --at time=-1", "lies outside the model"),
    ("plain", "integrate {} --at x=1", "--region"),
    ("plain", "integrate {} --derivative aspect", "bearings"),
    ("plain", "integrate {} --tolerance 5", "below 1"),
    ("plain", "integrate {} --region 100/101", "misses the model"),
    ("plain", "grid {} --step 1 --since 1 --derivative slope", "does not go with a slope"),
    ("plain", "grid {} --step 1 --errors none --max-sigma 1", "needs the errors"),
    ("periodic", "grid {} --step 1 --since 1 --derivative time", "periodic time"),
    ("volume", "grid {} --step 1 --since 1", "no time axis"),
    ("series", "integrate {}", "only a time axis"),
    ("volume", f"diff {{}} '{ROOT}/tests/fixtures/model-format-1.nc' --step 1", "has the axes x, y, level, and")])
def test_what_cannot_be_done_is_refused(fits, case, line, words):
    assert words in error(line.format(fits(case).path) + " -o out.csv")


def test_models_that_lack_what_errors_need(fits):
    run(f"fit {fits('plain').path[:-3]}.csv --coords x,y,time --value z --cells 2 --smooth 1 --errors none -o bare.nc")
    with netCDF4.Dataset("bare.nc") as bare:
        assert sorted(bare.variables) == ["coefficients", "knots_time", "knots_x", "knots_y"]
    assert table("integrate bare.nc --since 1").dtype.names == ("region", "time", "area", "integral", "mean")
    assert "bare.nc has no errors" in error("grid bare.nc --step 1 --max-sigma 1", ranks=2)
    assert "where its data were" in error("grid bare.nc --step 1 --max-distance 1")
    assert "not tested" in run(f"diff bare.nc {fits('plain').path} --step 9").stderr

    subprocess.run(["cp", fits("plain").path, "earlier.nc"], check=True)
    with netCDF4.Dataset("earlier.nc", "a") as model:
        model.renameVariable("equations", "other")
    assert "earlier drape" in run("integrate earlier.nc").stderr
    assert "earlier drape" in error("grid earlier.nc --step 1 --since 1 --errors exact")
    with netCDF4.Dataset("earlier.nc", "a") as model:
        model.renameVariable("other", "equations")
        model["equations"].reach = [3.0, 3, 3]
    assert "'equations' is missing or damaged" in error("integrate earlier.nc", ranks=2)
