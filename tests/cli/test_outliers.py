"""Snooping and robust fits, on seeded blunders."""
import netCDF4
import numpy as np
import pytest
from scipy.optimize import linprog

import dense
from dense import Adjustment, Knots
from program import assert_near, coefficients, evaluate, fit, read_csv, run, save, spline

NOISE = 0.05


def truth(x, y):
    return np.sin(x / 3) * np.cos(y / 4)


def blundered(count, side, part):
    """The first rows are blunders, from 10 to 20,000 times the noise."""
    rng = np.random.default_rng(count)
    x, y = rng.uniform(0, side, (2, count))
    z = truth(x, y) + rng.normal(0, NOISE, count)
    bad = np.arange(count) < part * count
    z[bad] += rng.choice([-1, 1, 1], bad.sum()) * 10 ** rng.uniform(-0.3, 3, bad.sum())
    save("points.csv", x=x, y=y, z=z)
    return x, y, z, bad


@pytest.mark.parametrize("ranks, noise", [(1, f"--noise {NOISE}"), (3, "")])
def test_snooping_ends_with_the_fit_of_the_rest_and_all_of_them_pass(ranks, noise):
    x, y, z, bad = blundered(4000, 10, 0.03)
    report = fit(f"points.csv --region 0/10/0/10 --cells 10 --smooth 0 {noise} --snoop 0.001 --residuals rows.csv",
                 ranks)
    rows = read_csv("rows.csv")
    kept = rows["status"] == "used"
    assert not kept[bad].any() and (~kept[~bad]).sum() <= 12
    assert (report["points"], report["outliers"]) == (kept.sum(), (~kept).sum()) and report["rounds"] < 30
    expected = Adjustment([Knots(range(11))] * 2, [x[kept], y[kept]], z[kept])
    assert_near(coefficients(), expected.coefficients, 1e-8)
    assert_near(rows["w"][kept], expected.tests / (NOISE if noise else np.sqrt(expected.variance)), 1e-6)
    assert np.abs(rows["w"][kept]).max() < 3.2906


def test_snooping_ends_with_the_smoothing_of_the_rest():
    x, y, z, _ = blundered(1500, 10, 0.05)
    options = "--region 0/10/0/10 --cells 12"
    report = fit(f"points.csv {options} --snoop 0.001 --residuals rows.csv")
    kept = read_csv("rows.csv")["status"] == "used"
    save("rest.csv", x=x[kept], y=y[kept], z=z[kept])
    assert report["edf"] == pytest.approx(fit(f"rest.csv {options}")["edf"], abs=0.15)


def test_snooping_a_large_fit_with_sampled_errors():
    x, y, _, bad = blundered(40000, 60, 0.01)
    report = fit(f"points.csv --cells 170 --smooth 1000 --noise {NOISE} --snoop 0.001 --errors sampled "
                 "--samples 8 --solver multigrid --residuals rows.csv", ranks=2)
    removed = read_csv("rows.csv")["status"] == "outlier"
    assert removed[bad].all() and 0.0005 < removed[~bad].mean() < 0.002
    assert report["omt"]["accepted"] and np.std(spline(x[:3000], y[:3000]) - truth(x[:3000], y[:3000])) < 0.3 * NOISE


@pytest.mark.parametrize("loss, ranks", [("huber", 1), ("tukey", 2), ("l1", 3)])
def test_robust_fits_with_automatic_smoothing_ignore_blunders(loss, ranks):
    x, y, _, _ = blundered(5000, 20, 0.05)
    report = fit(f"points.csv --cells 12 --robust {loss}", ranks)
    assert np.sqrt(np.mean((spline(x, y) - truth(x, y)) ** 2)) < 0.3 * NOISE
    assert report["sigma0"] == pytest.approx(NOISE, rel=0.06) and report["outliers"] == 0


def profile():
    rng = np.random.default_rng(0)
    x = np.linspace(0, 6, 600)
    z = np.sin(x) + 0.05 * rng.standard_t(2, len(x))
    z[::40] += 50
    save("points.csv", x=x, z=z)
    return dense.design([Knots(range(7))], [x]), z


@pytest.mark.parametrize("loss, influence", [("huber", lambda u: np.clip(u, -1.345, 1.345)),
                                             ("tukey", lambda u: u * np.maximum(1 - (u / 4.685) ** 2, 0) ** 2)])
def test_m_estimates_solve_their_equations(loss, influence):
    design, z = profile()
    fit(f"points.csv --cells 6 --smooth 0 --robust {loss}")
    residuals = z - design @ coefficients()
    scale = 1.4826 * np.median(np.abs(residuals)) / np.sqrt(1 - design.shape[1] / len(z))
    assert_near(design.T @ influence(residuals / scale) / np.linalg.norm(design, axis=0), 0, 0.02)


def test_l1_reaches_the_minimum_of_the_linear_program():
    design, z = profile()
    fit("points.csv --cells 6 --smooth 0 --robust l1")
    least = -linprog(-z, A_eq=design.T, b_eq=np.zeros(design.shape[1]), bounds=(-1, 1)).fun
    assert 0 <= np.abs(z - design @ coefficients()).sum() - least < 0.005


@pytest.mark.parametrize("options", ["--snoop 0.01 --noise 0.1", "--robust tukey"])
def test_a_blunder_does_not_leave_the_automatic_smoothing_stiff(options):
    x = np.arange(12.0)
    save("points.csv", x=x, z=x + 100 * (x == 4) + np.random.default_rng(0).normal(0, 0.1, 12))
    assert fit(f"points.csv {options}")["outliers"] <= 1
    assert_near(spline(x), x, 0.2)


@pytest.mark.parametrize("loss", ["huber", "tukey"])
def test_robust_fits_keep_their_smoothing_with_more_cells_than_points(loss):
    x, y, _, _ = blundered(300, 15, 0.1)
    report = fit(f"points.csv --robust {loss}")
    assert report["coefficients"] > 600 and report["edf"] < 100 and report["rounds"] < 60
    assert np.sqrt(np.mean((spline(x, y) - truth(x, y)) ** 2)) < NOISE
    assert report["sigma0"] == pytest.approx(NOISE, rel=0.2)


def test_a_robust_fit_settles_on_data_without_noise():
    x, y = np.random.default_rng(0).uniform(0, 10, (2, 300))
    save("points.csv", x=x, y=y, z=np.where(np.arange(300) < 5, 100, 5.0))
    assert fit("points.csv --cells 16 --robust tukey")["rounds"] < 40
    assert_near(spline(x, y), 5 + 0 * x, 1e-8)


def test_blunders_stay_out_of_automatic_pseudo_observations():
    x, y, _, bad = blundered(1000, 10, 0.05)
    report = fit("points.csv --cells 18 --pseudo auto --snoop 0.001")
    assert report["pseudo_points"] > 500 and report["outliers"] < bad.sum() + 10
    assert np.sqrt(np.mean((spline(x, y) - truth(x, y)) ** 2)) < 2 * NOISE


def test_a_fill_value_that_drowns_the_rest_is_named():
    x = np.arange(100.0)
    save("points.csv", x=x, z=np.where(x == 40, 1e30, np.sin(x / 9)))
    warning, refusal = run("fit points.csv --cells 10 --robust tukey -o model.nc", status=2).stderr.splitlines()
    assert "line 42" in warning and "--nodata 1e30" in refusal


def test_blunders_stay_out_of_the_variance_components():
    rng = np.random.default_rng(1)
    x, group = rng.uniform(0, 10, 3000), np.arange(3000) % 3
    noise = np.array([0.02, 0.05, 2])
    save("points.csv", x=x, z=np.sin(x) + rng.normal(0, noise[group]) + 100 * (np.arange(3000) < 450), g=group)
    report = fit("points.csv --coords x --value z --cells 15 --group g --vce --robust tukey")
    assert [g["sigma0"] for g in report["groups"]] == pytest.approx(noise, rel=0.08)


def test_a_robust_fit_takes_the_variances_from_a_covariance():
    rng = np.random.default_rng(3)
    x, sigma = np.linspace(0, 10, 200), np.tile([0.01, 0.01, 0.01, 1], 50)
    save("points.csv", x=x, z=np.sin(x) + rng.normal(0, sigma) + 9 * (np.arange(200) % 37 == 5), s=sigma)
    np.savetxt("covariance.txt", np.diag(sigma ** 2))
    options = "points.csv --coords x --value z --cells 12 --smooth 0 --robust huber"
    expected, values = fit(f"{options} --sigma s"), coefficients()
    report = fit(f"{options} --covariance covariance.txt", ranks=2)
    assert report["sigma0"] == pytest.approx(expected["sigma0"], rel=1e-3)
    assert_near(coefficients(), values, 1e-5)


@pytest.mark.parametrize("loss", ["huber", "l1"])
def test_correlations_do_not_pass_a_blunder_on(loss):
    x = np.linspace(0, 10, 150)
    covariance = 0.01 * np.exp(-np.abs(x[:, None] - x) / 0.2)
    noise = np.linalg.cholesky(covariance) @ np.random.default_rng(7).normal(size=150)
    save("points.csv", x=x, z=np.sin(x) + noise + 100 * (np.arange(150) % 37 == 5))
    np.savetxt("covariance.txt", covariance)
    fit(f"points.csv --cells 10 --robust {loss} --covariance covariance.txt")
    assert np.sqrt(np.mean((spline(x) - np.sin(x)) ** 2)) < 0.1


@pytest.mark.parametrize("loss", ["huber", "tukey", "l1"])
@pytest.mark.parametrize("noise", ["normal", "heavy tails", "blunders"])
def test_errors_of_robust_fits_match_their_scatter(loss, noise):
    """Steps are independent means, so 2,000 of them show the scatter to 2 %."""
    rng, count = np.random.default_rng(4), 100_000
    sizes = {"normal": 1, "heavy tails": np.sqrt(3 / rng.chisquare(3, count)),
             "blunders": np.where(rng.random(count) < 0.25, 30, 1)}[noise]
    with netCDF4.Dataset("points.nc", "w") as file:
        file.createDimension("obs", count)
        file.createVariable("x", "f8", "obs")[:] = (np.arange(count) + 0.5) / 50
        file.createVariable("z", "f8", "obs")[:] = sizes * rng.normal(size=count)
    fit(f"points.nc --coords x --value z --region 0/2000 --spacing 1 --degree 0 --smooth 0 --robust {loss}")
    got = evaluate([np.arange(2000) + 0.5])
    assert np.sqrt(np.mean((got["value"] / got["value_sigma"]) ** 2)) == pytest.approx(1, abs=0.06)
