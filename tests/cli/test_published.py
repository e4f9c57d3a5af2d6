"""Sections 4.1, 4.2 and 4.5 of Amiri-Simkooei, Esmaeili and Lindenbergh (2025). Their random draws are not
published, so a figure is met within its sampling error."""
import numpy as np
import pytest
from scipy import stats

from program import ROOT, assert_near, fit, run, spline, table


# Each of the authors' two runs, in the text and in Table 1, has noise of its own.
@pytest.mark.parametrize("degree, in_text, in_table", [(1, 0.180, 11.56), (2, 0.087, 2.96), (3, 0.061, 1.25),
                                                       (4, 0.050, 0.96)])
def test_curve(degree, in_text, in_table):
    run("simulate curve -o curve.csv")
    report = fit(f"curve.csv --spacing 2 --degree {degree} --smooth 0")
    assert (report["points"], report["cells"], report["region"]) == (503, [13], [0, 26])
    standard_error = 0.05 * np.sqrt(2 / 503)  # of the difference between two runs, at most
    assert_near(report["sigma0"], [in_text, 0.05 * np.sqrt(in_table)], 3 * standard_error)


def test_the_model_tests_of_table_1():
    """Its "normalized" statistics are met if they are taken over the critical value at the level 0.1."""
    published = np.array([109.62, 31.34, 48.44, 11.88, 11.56, 2.96, 1.25, 0.96, 1.26, 0.89, 0.87, 0.87])
    run("simulate curve -o curve.csv")
    rows = table("select curve.csv --noise 0.05 --smooth 0 --alpha 0.1 --try-spacing 3,2,1 --try-degree 1,2,3,4")
    normalised = rows["omt_statistic"] / stats.chi2.isf(0.1, 503 - rows["coefficients"])
    assert np.all(np.abs(normalised - published) < 3 * np.sqrt(4 * published / 503))
    assert rows["omt_accepted"].tolist() == (published < 1).tolist()


@pytest.mark.parametrize("spacing, degree, unknowns, rmse, last_digit",
                         [(0.8, 1, 36, 0.022, 1e-3), (0.8, 3, 64, 0.004, 1e-3),
                          (0.4, 1, 121, 0.005, 1e-3), (0.4, 3, 169, 0.0002, 1e-4)])
def test_surface(spacing, degree, unknowns, rmse, last_digit):
    run("simulate surface -o surface.csv")
    report = fit(f"surface.csv --config '{ROOT}/inputs/surface.ini' --spacing {spacing} --degree {degree}", ranks=2)
    assert (report["points"], report["coefficients"]) == (20000, unknowns)
    nodes = table("grid model.nc --step 0.1")  # the authors' error is taken on this grid
    errors = nodes["value"] - nodes["x"] * np.exp(-nodes["x"] ** 2 - nodes["y"] ** 2)
    assert_near(np.sqrt(np.mean(errors ** 2)), rmse, last_digit / 2)


def test_manifold():
    run("simulate manifold -o manifold.nc")
    report = fit("manifold.nc --region -2/2/-2/2/0/4 --spacing 0.5 --smooth 0", ranks=3)
    assert (report["points"], report["coefficients"]) == (10000, 1331)
    assert_near(report["sigma0"], 8e-4, 0.5e-4)
    u, v, t = np.array([[0.7, -1.2], [0.1, 0.9], [1, 3]])
    assert_near(spline(u, v, t), (1 + 0.05 * t) * u * np.exp(-u * u - v * v) + 0.02 * u * v * t, 4e-3)


def test_the_sizes_of_the_greenland_fits():
    run("simulate grace -o grace.nc")
    rows = table("select grace.nc --smooth 0 --try-cells 31x13x9,16x7x5")
    assert rows["coefficients"].tolist() == [6528, 1520]
