"""The products of a sum of terms, against the dense solution of its normal equations."""
import re
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from program import assert_near, error, evaluate, fit, run, table
from test_pictures import frame, pixels
from test_terms import BIASES, INPUT, SMOOTH, TERMS, Sum
from test_tutorials import blocks


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("sum"))
        dense = Sum()
        fit(f"{INPUT} {TERMS} {SMOOTH} {BIASES} --errors exact --report page.html")
        return dense, Path.cwd()


@pytest.fixture
def dense(fitted, work_in_an_empty_folder):
    Path("model.nc").symlink_to(fitted[1] / "model.nc")
    return fitted[0]


def amplitude_rows(dense, x, y):
    """The amplitude is the season at its peak, where a change of the phase does not matter to first order."""
    def season(time):
        return dense.rows([x, y, time + 0 * x], surface=0, change=0)

    phase = np.arctan2(season(2020.25) @ dense.unknowns, season(2020) @ dense.unknowns)
    return season(2020 + phase / (2 * np.pi))


def slope_rows(dense, at, step=1e-5, **terms):
    """The slopes in degrees, and their derivatives by the unknowns."""
    by = [(dense.rows(at + move, **terms) - dense.rows(at - move, **terms)) / (2 * step)
          for move in step * np.eye(3)[:2, :, None]]
    rises = [rows @ dense.unknowns for rows in by]
    size = np.hypot(*rises)
    rows = sum(rise[:, None] * rows for rise, rows in zip(rises, by)) / (size * (1 + size ** 2))[:, None]
    return np.degrees(np.arctan(size)), np.degrees(rows)


def test_the_amplitude_of_the_season(dense):
    x, y = dense.at[:2, :30]
    dense.check(evaluate([x, y], "--terms season --derivative amplitude", 2), amplitude_rows(dense, x, y))
    run("grid model.nc --derivative amplitude --step 2 -o season.nc")
    with netCDF4.Dataset("season.nc") as grid:
        x, y = np.reshape(np.meshgrid(grid["x"][:], grid["y"][:]), (2, -1))
        dense.check({name: grid[name][:].ravel() for name in ("value", "value_sigma")}, amplitude_rows(dense, x, y))
        assert grid["value"].long_name == "seasonal amplitude of z"
    assert "season alone" in error("grid model.nc --derivative amplitude --terms surface")
    assert "do not add up" in error("integrate model.nc --derivative amplitude")


def test_grids_and_differences_of_some_terms(dense):
    nodes = table("grid model.nc --terms change,season --step 4,2,0.8", 3)
    rows = dense.rows([nodes["x"], nodes["y"], nodes["time"]], surface=0)
    dense.check(nodes, rows)
    nodes = table("diff model.nc model.nc --terms change,season --step 4,2,0.8")
    assert_near([nodes["value"], nodes["value_sigma"] / dense.sigmas(rows) - 2 ** 0.5], 0, 1e-4)


def test_a_difference_between_a_sum_and_a_single_spline(dense, fitted):
    run(f"fit {INPUT.replace('points.csv', str(fitted[1] / 'points.csv'))} --cells 1 --smooth 0 -o single.nc")
    nodes, single = (table(f"{command} --step 4,2,1") for command in ("diff single.nc model.nc", "grid single.nc"))
    rows = dense.rows([nodes["x"], nodes["y"], nodes["time"]])
    assert_near(nodes["value"], rows @ dense.unknowns - single["value"], 2e-5)
    assert_near(nodes["value_sigma"], np.hypot(dense.sigmas(rows), single["value_sigma"]), 1e-5)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_the_mean_slope_of_a_sum(dense, ranks):
    """The surface's own part of the error is sampled, and that of the other terms is exact."""
    nodes, weights = np.polynomial.legendre.leggauss(9)
    x, y = (np.ravel(np.arange(low, high)[:, None] + (nodes + 1) / 2) for low, high in ((3, 6), (1, 3)))
    shares = np.outer(np.tile(weights, 2), np.tile(weights, 3)).ravel() / 24
    options, terms, tolerance = ("--terms change,season", {"surface": 0}, 1e-3) if ranks == 2 else ("", {}, 0.15)
    totals = table(f"integrate model.nc --derivative slope --region 3/6/1/3 --at time=2020.1,2021.8 {options}", ranks)
    assert len(totals) == 2
    for total in totals:
        slopes, rows = slope_rows(dense, np.reshape(np.meshgrid(x, y, total["time"]), (3, -1)), **terms)
        assert_near(total["mean"], shares @ slopes, 1e-4)
        assert_near(total["mean_sigma"] / dense.sigmas(shares[None] @ rows), 1, tolerance)


def test_the_python_of_the_manual_evaluates_a_sum(dense):
    names, x, y = {}, [0.5, 3, 8], [0, 2.7]
    exec(blocks("model-format.md", "python")[1], names)
    at = np.reshape(np.meshgrid(x, y, 2021.3), (3, -1))
    assert_near(names["evaluate_sum"]("model.nc", x, y, 2021.3).ravel(), dense.rows(at) @ dense.unknowns, 2e-5)
    assert_near(names["evaluate_sum"]("model.nc", x, y, 2021.3, ["gain"]).ravel(),
                dense.rows(at, 0, 0, 0, gain=1) @ dense.unknowns, 2e-5)


def test_the_page_shows_each_term(dense, fitted):
    page = (fitted[1] / "page.html").read_text().partition("Its terms")[2].partition("Its error")[0]
    rows = re.findall(r"<tr><th>(\w+)</th>\n<td>.*\n<td>(\d+)</td>\n<td>([\d.]+)", page)
    assert [row[:2] for row in rows] == [("surface", "60"), ("change", "48"), ("season", "24"), ("gain", "9"),
                                         ("tilt", "1")]
    assert_near([float(row[2]) for row in rows], np.add.reduceat(dense.shares, [0, 60, 96, 120, 129, 130])[:5], 0.06)
    assert re.findall(r"<figcaption>The .*?term (\w+)", page) == ["surface", "change", "season", "gain"]
    assert f"It is {dense.unknowns[129]:.4g} ± {dense.covariance[129, 129] ** 0.5:.2g} everywhere" in page


def test_a_map_of_the_change_has_the_colours_of_its_sign(dense):
    """The ground sinks in the north, and stays level at the southern edge."""
    run("plot model.nc --terms change --at time=2022 --step 0.25 -o change.png")
    image = frame(pixels("change.png"))
    north, south = image[5].mean(0), image[-5].mean(0)
    assert north[0] > north[2] + 40 and south.min() > 200
