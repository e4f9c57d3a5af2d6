"""--placement, against the rule of Schmitt and Neuner (2015) done with NumPy, and against known knots."""
import json
import re

import netCDF4
import numpy as np
import pytest
from scipy import optimize, stats
from scipy.interpolate import BSpline

from dense import Knots, solve
from program import assert_near, coefficients, error, fit, run, save, spline


def breaks(axis="x"):
    with netCDF4.Dataset("model.nc") as model:
        knots = model[f"knots_{axis}"]
        return knots[knots.degree:len(knots) - knots.degree].filled()


def bumpy(count, seed, noise=0.02):
    rng = np.random.default_rng(seed)
    x = np.sort(np.r_[0, 10, rng.uniform(0, 10, count - 2)])
    return x, np.sin(x) + 2 * np.exp(-8 * (x - 6) ** 2) + rng.normal(0, noise, count)


@pytest.mark.parametrize("ranks", [1, 3])
def test_quantiles_are_exact(ranks):
    rng = np.random.default_rng(0)
    x, y = np.exp(rng.normal(0, 3, 40_000)), rng.integers(3, size=40_000)
    save("points.csv", x=x, y=y, z=rng.random(40_000))
    warnings = run("fit points.csv -o model.nc --cells 7,8 --degree 1 --placement quantile --tikhonov 1", ranks).stderr
    np.testing.assert_allclose(breaks(), np.quantile(x, np.arange(8) / 7), rtol=1e-12)
    assert breaks("y").tolist() == [0, 1, 2] and "equal counts leave 2 cells, not 8" in warnings


@pytest.mark.parametrize("ranks", [1, 2])
def test_each_knot_goes_where_the_cumulated_squares_meet(ranks):
    x, z = bumpy(300, 1)
    weights = np.random.default_rng(1).uniform(0.5, 2, 300)
    save("points.csv", x=x, z=z, w=weights)
    report = fit("points.csv --weight w --cells 9 --placement residual --smooth 0 --alpha 0.05", ranks)
    knots, last = [0, 10], None
    for step in report["placement"][0]["steps"]:
        squares = weights * solve([Knots(knots)], [x], z, weights)[1] ** 2
        assert_near(step["wssr"], squares.sum(), 1e-8)
        if last is not None:
            freedom = 300 - len(knots) - 2
            assert_near(step["f_test"]["statistic"], (last - squares.sum()) / squares.sum() * freedom, 1e-5)
            assert_near(step["f_test"]["critical"], stats.f.isf(0.05, 1, freedom), 1e-8)
        spans = np.minimum(np.searchsorted(knots, x, "right"), len(knots) - 1)
        worst = spans == np.bincount(spans, squares).argmax()
        left, right = np.cumsum(squares[worst]), np.cumsum(squares[worst][::-1])[::-1]
        expected, last = knots, squares.sum()
        knots = sorted([*knots, np.interp(0, left - right, x[worst])])
    assert_near(breaks(), expected, 1e-8)
    assert_near(report["wssr"], last, 1e-8)


@pytest.mark.parametrize("periodic, count", [(False, 2000), (True, 2000), (False, 20_000)])
def test_optimal_knots_are_a_minimum_of_the_squares(periodic, count):
    x, z = bumpy(count, 2)
    z -= periodic * np.sin(10) * x / 10
    save("points.csv", x=x, z=z)
    report = fit("points.csv --cells 9 --placement optimal --smooth 0" + " --periodic x" * periodic, 1 + periodic)
    found = breaks()

    def residuals(inner):
        return solve([Knots(np.r_[0, np.sort(inner), 10], periodic=periodic)], [x], z)[1]

    polished = optimize.least_squares(residuals, found[1:-1], max_nfev=2 if count > 2000 else 20)
    assert 0 <= report["wssr"] - 2 * polished.cost + 1e-9 < 0.01 * report["sigma0"] ** 2
    assert report["sigma0"] < 0.03


@pytest.mark.parametrize("options, ranks", [("", 1), ("--criterion omt --noise 0.0105", 3)])
def test_the_number_and_places_of_true_knots_are_found(options, ranks):
    true = [0, 1, 1.5, 4, 7, 7.7, 10]
    x = np.linspace(0, 10, 3000)
    z = BSpline(Knots(true).vector, [0, 2, -1, 3, 0, 1, -2, 2, 0], 3)(x)
    z += np.random.default_rng(3).normal(0, 0.01, 3000)
    save("points.csv", x=x, z=z)
    printed = run(f"fit points.csv -o model.nc --cells auto --placement optimal --smooth 0 {options}", ranks).stdout
    assert_near(breaks(), true, 0.03)
    found = coefficients()
    fit("points.csv --smooth 0 " + re.search(r"chosen +(.*)", printed)[1])
    assert_near(coefficients(), found, 1e-10)


def test_many_waves_are_not_taken_for_noise_and_noise_gets_no_knots():
    x = np.linspace(0, 1, 3000)
    noise = np.random.default_rng(4).normal(0, 0.1, 3000)
    save("points.csv", x=x, z=np.sin(150 * x) + noise, noise=noise)
    assert fit("points.csv --coords x --value z --placement residual --smooth 0")["sigma0"] < 0.11
    assert fit("points.csv --coords x --value noise --placement optimal --smooth 0")["cells"] == [1]


@pytest.mark.parametrize("smooth", ["0", "auto"])
def test_knots_that_run_together_make_a_corner(smooth):
    x = np.linspace(0, 10, 1001)
    z = np.abs(np.sin((x - 3.137) / 3)) + np.random.default_rng(5).normal(0, 1e-3, 1001)
    save("points.csv", x=x, z=z)
    report = fit(f"points.csv --cells 6 --placement optimal --smooth {smooth}")
    assert np.sum(np.abs(breaks() - 3.137) < 0.05) == 3 and report["sigma0"] < 1.1e-3


def test_blunders_and_offsets_attract_no_knots():
    rng = np.random.default_rng(6)
    x, track = np.linspace(0, 10, 900), rng.integers(3, size=900)
    z = np.abs(x - 3.137) + track + rng.normal(0, 0.01, 900)
    z[600:800:20] += 20
    save("points.csv", x=x, z=z, track=track)
    fit("points.csv --coords x --value z --degree 1 --placement optimal --robust tukey --group track --bias 1 "
        "--noise 0.01 --smooth 0")
    assert_near(breaks(), [0, 3.137, 10], 0.005)


def test_total_least_squares_finds_a_corner_between_steep_sides():
    rng = np.random.default_rng(7)
    x = np.linspace(0, 10, 2000)
    save("points.csv", x=x + rng.normal(0, 0.02, 2000), z=np.maximum(0, 5 * (x - 6)) + rng.normal(0, 0.02, 2000))
    report = fit("points.csv --degree 1 --cells 2 --placement optimal --tls --smooth 0")
    assert_near([breaks()[1], report["sigma0"]], [6, 0.02], 0.005)


def test_each_axis_of_a_surface_gets_its_own_knots():
    rng = np.random.default_rng(8)
    x, y = rng.uniform(0, 10, (2, 2500))

    def truth(x, y):
        return np.abs(x - 2.2) * (y - 5) / 5 + np.abs(y - 7.3) - np.abs(y - 4)

    save("points.csv", x=x, y=y, z=truth(x, y) + rng.normal(0, 0.03, 2500))
    report = fit("points.csv --region 0/10/0/10 --degree 1 --cells auto --placement optimal --smooth 0", ranks=2)
    assert_near(breaks("x"), [0, 2.2, 10], 0.02)
    assert_near(breaks("y"), [0, 4, 7.3, 10], 0.02)
    assert report["sigma0"] < 0.031 and np.abs(spline(x, y) - truth(x, y)).max() < 0.03


def test_a_step_between_many_points_and_a_wide_region():
    x = np.linspace(0, 10, 30_000)
    save("points.csv", x=x, z=np.sin(x / 3) + (x > 3.137) + np.random.default_rng(9).normal(0, 0.01, 30_000))
    line = "points.csv --region -5/15 --cells 9 --placement optimal --smooth 0"
    assert fit(line)["sigma0"] < 0.0101
    alone = breaks()
    fit(line, ranks=3)
    assert breaks().tolist() == alone.tolist() and np.sum(np.abs(alone - 3.137) < 1e-3) == 4


def test_few_and_repeated_points_give_the_cells_that_they_can():
    x = np.repeat(np.arange(6), 3)
    save("points.csv", x=x, z=np.sin(3 * x) + np.tile([0.1, 0, -0.1], 6))
    warnings = run("fit points.csv -o model.nc --report r.json --cells 9 --placement optimal --smooth 0").stderr
    assert "determine only 3 of the 9 cells" in warnings
    with open("r.json") as report:
        assert_near(json.load(report)["wssr"], 0.12, 1e-9)
    save("points.csv", x=np.arange(50), z=np.arange(50) ** 2)
    assert fit("points.csv --placement optimal --smooth 0")["cells"] == [1]


@pytest.mark.parametrize("options, message", [
    ("--cells auto", "add --placement optimal or residual"),
    ("--placement best", "choose from uniform|quantile|residual|optimal"),
    ("--placement optimal --spacing 1", "give their number with --cells"),
    ("--placement optimal --degree 0", "cannot move the steps of degree 0"),
    ("--placement optimal --cells 5000", "up to 1000 cells"),
    ("--placement optimal --knots x=0,1,2", "nothing to place"),
    ("--placement residual --covariance q.csv", "correlated residuals of --covariance"),
    ("--placement optimal --criterion omt", "needs a known variance"),
    ("--placement optimal --smooth 0", "do not determine"),
    ("--placement quantile --criterion aic", "with --placement optimal or residual"),
    ("--criterion aic", "belongs to --cells auto")])
def test_refusals(options, message):
    save("points.csv", x=[0, 1, 2], z=[1, 3, 2])
    np.savetxt("q.csv", np.eye(3))
    assert message in error(f"fit points.csv -o model.nc {options}")


def test_only_options_without_effect_are_warned_of():
    x = np.linspace(0, 2, 50)
    save("points.csv", x=x, z=np.abs(x - 0.7) + np.random.default_rng(1).normal(0, 0.01, 50))
    line = "fit points.csv -o model.nc --smooth 0 --cells 2 --alpha 0.1"
    assert run(f"{line} --placement optimal").stderr == ""
    warnings = run(f"{line} --knots x=0,1,2").stderr
    assert "--cells is not used" in warnings and "--alpha is the level" in warnings


def test_knots_merge_at_a_corner_without_noise():
    x = np.linspace(0, 2, 2000)
    save("points.csv", x=x, z=np.abs(x - 0.7) + np.random.default_rng(1).normal(0, 1e-6, 2000))
    assert "knots ran together" in run("fit points.csv --smooth 0 --cells 4 --placement optimal -o model.nc").stderr
    assert_near(spline(x), np.abs(x - 0.7), 1e-5)
