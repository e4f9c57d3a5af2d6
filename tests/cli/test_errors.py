"""Errors and the overall model test, against dense algebra and simulation."""
import json
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from scipy import stats

import dense
from dense import Adjustment, Knots
from program import assert_near, coefficients, error, evaluate, fit, read_csv, run, save


def problem(axes, count, timed=False, keep=None):
    """Writes points.csv, and returns its points and the options of their knots."""
    rng = np.random.default_rng(count)
    points = places(axes, count, rng)
    points = points[:, keep(*points)] if keep else points
    values = np.sin(points.sum(axis=0) / 3) + rng.normal(0, 0.1, points.shape[1])
    names, options = dense.knot_options(axes, timed)
    save("points.csv", **dict(zip(names, points)), z=values)
    return points, values, f"points.csv --value z {options}"


def places(axes, count, rng=np.random.default_rng(1)):
    return np.array([rng.uniform(axis.breaks[0], axis.breaks[-1], count) for axis in axes])


@pytest.mark.parametrize("ranks, solver", [(1, "direct"), (2, "multigrid"), (3, "direct")])
def test_exact_errors_of_values_and_rates(ranks, solver):
    axes = [Knots(range(15), 3, periodic=True), Knots(range(13), 2), Knots([0, 1, 3, 4], 2)]
    points, values, options = problem(axes, 3000, timed=True)
    report = fit(f"{options} --smooth space=0.3,time=2,rate=1 --solver {solver} --errors exact", ranks)
    expected = Adjustment(axes, points, values, timed=True, space=0.3, time=2, rate=1)
    assert report["sigma0"] == pytest.approx(np.sqrt(expected.variance), rel=1e-7)
    assert (report["omt"], report["variance"], report["errors"]["samples"]) == (None, "estimated", None)
    at = places(axes, 300)
    derivative, orders = [("", (0, 0, 0)), ("--derivative time", (0, 0, 1)),
                          ("--derivative x,y,x", (2, 1, 0))][ranks - 1]
    assert_near(evaluate(at, derivative, ranks)["value_sigma"] / expected.sigmas(at, orders), report["sigma0"], 1e-7)


def test_a_grid_has_the_errors_of_its_nodes():
    axes = [Knots(range(7)), Knots(range(5), 2)]
    points, values, options = problem(axes, 500)
    fit(f"{options} --smooth 0 --noise 0.1")
    run("grid model.nc --step 0.4 --derivative y -o grid.nc", ranks=2)
    with netCDF4.Dataset("grid.nc") as grid:
        nodes = [nodes.ravel() for nodes in np.meshgrid(grid["x"][:].filled(), grid["y"][:].filled())]
        expected = Adjustment(axes, points, values, 100.0).sigmas(nodes, (0, 1))
        assert_near(grid["value_sigma"][:].ravel() / expected, 1, 1e-9)


@pytest.mark.parametrize("periodic", [False, True])
def test_sampled_errors_keep_their_promise_in_a_gap_on_any_ranks(periodic):
    axes = [Knots(range(161), 2, periodic), Knots(range(9), 2)]
    points, values, options = problem(axes, 6000, keep=lambda x, y: abs(x - 60) > 25)
    options += " --noise 0.1 --smooth 30 --solver multigrid --errors sampled --samples 32"
    at = places(axes, 2000)
    errors = fit(options)["errors"]
    first = evaluate(at)["value_sigma"]
    miss = np.abs(first / Adjustment(axes, points, values, 100.0, space=30).sigmas(at) - 1)
    assert (errors["method"], errors["samples"]) == ("sampled", 32)
    assert 0 < np.quantile(miss, 0.95) < min(2 * errors["accuracy"], 0.05) and miss.max() < 0.2
    fit(options, ranks=3)
    assert_near(evaluate(at, ranks=2)["value_sigma"] / first, 1, 0.01)


@pytest.mark.parametrize("noise, accepted", [(0.11, True), (0.09, False)])
def test_the_overall_model_test(noise, accepted):
    axes = [Knots(range(11))]
    points, values, options = problem(axes, 2000)
    report = fit(f"{options} --smooth 5 --noise {noise} --alpha 0.05")
    expected = Adjustment(axes, points, values, noise ** -2, space=5)
    assert report["omt"] == {"statistic": pytest.approx(expected.wssr), "accepted": accepted, "alpha": 0.05,
                             "critical": pytest.approx(stats.chi2.isf(0.05, 2000 - expected.edf))}


def test_error_bars_and_w_tests_have_their_stated_rates():
    """The field is a spline of these knots, so nothing but noise parts the fit from it."""
    rng = np.random.default_rng(2)
    x, y = rng.uniform(0, 60, (2, 40000))
    sigma = rng.uniform(0.5, 2, len(x))
    save("points.csv", x=x, y=y, z=x * y / 10 + rng.normal(0, 3 * sigma), s=sigma)
    report = fit("points.csv --coords x,y --value z --sigma s --variance estimated --region 0/60/0/60 --cells 40 "
                 "--smooth 0 --residuals residuals.nc", ranks=2)
    assert report["sigma0"] == pytest.approx(3, rel=0.015)
    at = rng.uniform(0, 60, (2, 10000))
    got = evaluate(at)
    assert 0.935 < np.mean(np.abs(got["value"] - at[0] * at[1] / 10) < 1.96 * got["value_sigma"]) < 0.965
    with netCDF4.Dataset("residuals.nc") as rows:
        assert 0.0085 < np.mean(np.abs(rows["w"][:]) > stats.norm.isf(0.005)) < 0.0115


@pytest.mark.parametrize("ranks", [1, 3])
def test_residuals_have_every_row_in_input_order(ranks):
    x = np.random.default_rng(3).uniform(0, 11, 40000)
    z, weight = np.cos(x), np.ones_like(x)
    z[5::97], weight[7::89] = np.nan, 0
    save("=a.csv", x=x[:30000], z=z[:30000], w=weight[:30000])
    save("b.csv", x=x[30000:], z=z[30000:], w=weight[30000:])
    fit("=a.csv b.csv --coords x --value z --weight w --region 0/10 --cells 5 --smooth 0 --residuals rows.csv", ranks)
    rows = read_csv("rows.csv")
    used = ~np.isnan(z) & (x <= 10) & (weight > 0)
    assert rows.dtype.names == ("row", "file", "x", "observed", "fitted", "residual", "leverage", "w", "status")
    assert np.array_equal(rows["row"], np.arange(1, 40001)) and np.array_equal(rows["x"], x)
    assert list(rows["file"][29999:30001]) == ["'=a.csv", "b.csv"]
    assert np.array_equal(rows["status"] == "used", used) and np.array_equal(rows["status"] == "missing", np.isnan(z))
    assert set(rows["status"]) == {"used", "missing", "outside", "filtered"}
    assert_near(rows["residual"][used], Adjustment([Knots(range(0, 11, 2))], [x[used]], z[used]).residuals, 1e-12)


def correlated_profile():
    x = np.linspace(0, 10, 120)
    covariance = 0.01 * np.exp(-np.abs(x[:, None] - x) / 0.3) * np.outer(1 + x / 10, 1 + x / 10)
    z = np.sin(x) + np.linalg.cholesky(covariance) @ np.random.default_rng(4).normal(size=len(x))
    np.savetxt("covariance.txt", covariance, fmt="%.17g")
    return x, z, covariance


@pytest.mark.parametrize("ranks, file", [(1, "covariance.txt"), (3, "covariance.nc")])
def test_a_full_covariance(ranks, file):
    x, z, covariance = correlated_profile()
    with netCDF4.Dataset("covariance.nc", "w") as matrix:
        matrix.createVariable("covariance", "f8", [matrix.createDimension("i", len(x))] * 2)[:] = covariance
    used = np.arange(len(x)) != 17
    save("points.csv", x=x, z=np.where(used, z, np.nan))
    report = fit(f"points.csv --cells 10 --smooth 2 --covariance {file} --residuals rows.csv", ranks)
    expected = Adjustment([Knots(range(11))], [x[used]], z[used], np.linalg.inv(covariance[used][:, used]), space=2)
    assert_near(coefficients(), expected.coefficients, 1e-9)
    assert (report["omt"]["statistic"], report["edf"]) == pytest.approx((expected.wssr, expected.edf))
    rows = read_csv("rows.csv")[used]
    assert_near(rows["leverage"], expected.leverages, 1e-9)
    assert_near(rows["w"], expected.tests, 1e-8)
    assert_near(evaluate([x])["value_sigma"], expected.sigmas([x]), 1e-9)


@pytest.mark.parametrize("head, start", [(",0,1,2\n", "{},"), ("0,1,2\n", ""), (",a,b,c\n", "p{},"), (",,,\n", ",")])
def test_a_covariance_may_have_labels_and_blanks_round_it(head, start):
    covariance, z = np.array([[4, 1, 0], [1, 2, 1], [0, 1, 3]]), np.array([1, 2, 4])
    save("points.csv", x=[0, 1, 2], z=z)
    Path("c.csv").write_text(head + "".join(start.format(i) + "{},{},{}\n".format(*covariance[i]) for i in range(3)))
    fit("points.csv --cells 1 --degree 0 --smooth 0 --covariance c.csv")
    assert_near(coefficients(), np.average(z, weights=np.linalg.inv(covariance).sum(0)), 1e-12)


@pytest.mark.parametrize("change, clue", [
    (lambda c: c[1:, 1:], "has 119 rows and columns, and the input has 120"),
    (lambda c: c[1:], "square"),
    (lambda c: np.triu(c), "symmetric"),
    (lambda c: c - 0.009 * np.eye(120), "not positive definite"),
])
def test_a_bad_covariance_is_refused(change, clue):
    x, z, covariance = correlated_profile()
    save("points.csv", x=x, z=z)
    np.savetxt("covariance.txt", change(covariance))
    message = error("fit points.csv --cells 10 --covariance covariance.txt -o model.nc", ranks=1 + ("not" in clue))
    assert "covariance.txt" in message and clue in message


@pytest.mark.parametrize("name, columns, warning", [
    ("constant", dict(x=np.arange(50) % 7, y=np.arange(50) % 11, z=np.full(50, 3.5)), ""),
    ("plane", dict(x=np.arange(50) % 7, y=np.arange(50) % 11, z=np.arange(50) % 7 * 2.0), ""),
    ("diagonal", dict(x=np.arange(30), y=np.arange(30), z=np.sin(np.arange(30))), ""),
    ("pair", dict(x=[0, 1], z=[2, 3]), "redundancy"),
])
def test_degenerate_data_get_a_finite_fit(name, columns, warning):
    save("points.csv", **columns)
    stderr = run("fit points.csv -o model.nc --report report.json --residuals rows.csv").stderr
    warnings = [line for line in stderr.splitlines() if "warning" in line]
    assert any(warning in line for line in warnings) if warning else not warnings, stderr
    assert np.isfinite(coefficients()).all()
    assert json.loads(Path("report.json").read_text())["rms"] <= max(np.std(columns["z"]), 1e-12)


@pytest.mark.parametrize("columns, options, clue", [
    (dict(x=[1], y=[2], z=[3]), "", "--region"),
    (dict(x=[1, 2, 3], t=[5, 5, 5], z=[3, 4, 4]), "", "time"),
    (dict(x=[1, 2, 3], t=[5, 5, 5], z=[3, 4, 4]), "--region 1/3/4/6", "all points have time = 5"),
    (dict(x=[1, 2, 3], z=[3, 4, 4], s=[1, 0, 1]), "--coords x --value z --sigma s", "line 3"),
    (dict(x=[1, 2, 3], z=[3, 4, 4], s=[1, 1, -1]), "--coords x --value z --sigma s", "line 4"),
])
def test_data_that_cannot_be_fitted_name_the_cause(columns, options, clue):
    save("points.csv", **columns)
    assert clue in error(f"fit points.csv -o model.nc {options}")
