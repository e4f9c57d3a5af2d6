"""Biases and variance components of groups, against dense algebra."""
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from dense import Adjustment, Knots
from program import SANITIZED, assert_near, coefficients, error, evaluate, fit, read_csv, run, save

AXES = [Knots(range(9), 3, periodic=True), Knots(range(7), 2)]
TRACKS = "points.csv --coords x,y --value z --region 0/8/0/6 --spacing 1 --degree 3,2 --periodic x --group track"


def tracks(count, length, noise=lambda track: 0.1):
    """Straight tracks in all directions, each with an offset of deviation 0.5."""
    rng = np.random.default_rng(count)
    track = np.repeat(np.arange(count), length)
    ends = rng.random((2, 2, count))[:, :, track]
    x, y = (ends[0] + rng.random(len(track)) * (ends[1] - ends[0])) * [[8], [6]]
    offsets = rng.normal(0, 0.5, count)
    z = np.sin(np.pi * x / 4) * y / 6 + offsets[track] + rng.normal(0, noise(track), len(track))
    return {"x": x, "y": y, "z": z, "track": track}, offsets


def by_name(report, key):
    return np.array([group[key] for group in sorted(report["groups"], key=lambda group: float(group["name"]))])


@pytest.mark.parametrize("ranks, more", [(1, "--solver direct"), (2, "--solver multigrid"), (3, "--errors exact")])
def test_biases_and_their_errors(ranks, more):
    data, _ = tracks(30, 50)
    save("points.csv", **data)
    report = fit(f"{TRACKS} --noise 0.1 --smooth 3 --bias 0.5 --residuals rows.csv {more}", ranks)
    points = [data["x"], data["y"]]
    expected = Adjustment(AXES, points, data["z"], 100.0, groups=data["track"], bias=0.5, space=3)
    assert_near(coefficients(), expected.coefficients, 1e-6)
    assert_near(by_name(report, "bias"), expected.unknowns[-30:], 1e-6)
    assert_near(by_name(report, "bias_sigma"), np.sqrt(np.diag(expected.inverse)[-30:]), 1e-6)
    assert report["edf"] == pytest.approx(expected.edf, rel=1e-6)
    assert_near(read_csv("rows.csv")["w"], expected.tests, 1e-4)
    assert_near(evaluate(points)["value_sigma"] / expected.sigmas(points), 1, 1e-5)


def test_sampled_errors_of_biases_are_as_good_as_stated():
    data, _ = tracks(200, 20)
    save("points.csv", **data)
    report = fit(f"{TRACKS} --noise 0.1 --smooth 3 --bias 0.5 --samples 96", ranks=3)
    expected = Adjustment(AXES, [data["x"], data["y"]], data["z"], 100.0, groups=data["track"], bias=0.5, space=3)
    misses = np.abs(by_name(report, "bias_sigma") / np.sqrt(np.diag(expected.inverse)[-200:]) - 1)
    assert 1e-3 < np.quantile(misses, 0.95) < report["errors"]["accuracy"]


def test_thousands_of_biases_get_sampled_errors():
    save("points.csv", **tracks(1500, 4)[0])
    assert fit(f"{TRACKS} --noise 0.1 --smooth 3 --bias 0.5")["errors"]["method"] == "sampled"


def test_snooping_moved_points_with_biases():
    """Points that move after the errors were found reach coefficients that their group did not."""
    data, offsets = tracks(700, 12)
    rng = np.random.default_rng(0)
    data["y"] += rng.normal(0, 0.1, len(data["y"]))
    data["z"][::97] += 0.6
    save("points.csv", **data)
    report = fit(f"{TRACKS} --spacing 0.25 --noise 0.1 --smooth 3 --bias 0.5 --tls --coord-noise 0.1 --snoop 0.01 "
                 "--samples 8")
    assert 110 < report["outliers"] < 210 and np.std(by_name(report, "bias") - offsets) < 0.05


def test_variance_components_balance_each_group():
    data, _ = tracks(12, 200, lambda track: 0.05 * (1 + track % 3))
    save("points.csv", **data)
    sigma = by_name(fit(f"{TRACKS} --smooth 3 --bias 0.5 --vce", ranks=3), "sigma0")
    track = data["track"]
    expected = Adjustment(AXES, [data["x"], data["y"]], data["z"], sigma[track] ** -2, groups=track, bias=0.5, space=3)
    variances = np.bincount(track, expected.residuals ** 2) / np.bincount(track, 1 - expected.leverages)
    assert_near(np.sqrt(variances) / sigma, 1, 1e-3)
    assert_near(sigma / (0.05 * (1 + np.arange(12) % 3)), 1, 0.15)


def test_twenty_thousand_tracks_with_everything_estimated_while_streaming():
    count = 1500 if SANITIZED else 20000
    data, offsets = tracks(count, 30)
    data["z"][::211] += 100
    with netCDF4.Dataset("points.nc", "w") as file:
        file.createDimension("row", 30 * count)
        for name, column in data.items():
            file.createVariable(name, column.dtype, "row")[:] = column
    report = fit(f"{TRACKS.replace('.csv', '.nc')} --bias auto --robust tukey --noise 0.1 --samples 24 --memory 132M")
    assert report["streamed"] or SANITIZED
    assert report["bias"] == pytest.approx(0.5, rel=0.04) and report["errors"]["method"] == "sampled"
    # The error of the datum is common to all, and so adds nothing to their scatter.
    own_sigmas = np.sqrt(by_name(report, "bias_sigma") ** 2 - report["bias"] ** 2 / count)
    misses = by_name(report, "bias") - offsets
    assert np.std((misses - misses.mean()) / own_sigmas) == pytest.approx(1, abs=0.1)


def test_groups_by_file_and_by_text():
    for name, offset in ("a.csv", 0), ("b.csv", 2):
        rows = [f"{i / 10},{i / 5 + offset + i % 2},{('north', 'süd')[i % 2]}" for i in range(40)]
        Path(name).write_text("\n".join(["x,z,leg", *rows]), encoding="utf-8")
    report = fit("a.csv b.csv --coords x --value z --cells 1 --smooth 0 --noise 0.001 --group file,leg --bias 10", 2)
    groups = sorted(report["groups"], key=lambda group: group["bias"])
    assert_near([group["bias"] for group in groups], [-1.5, -0.5, 0.5, 1.5], 1e-5)
    assert "b.csv" in groups[3]["name"] and "süd" in groups[3]["name"] and groups[3]["points"] == 20


def test_groups_without_points_are_left_out():
    data, _ = tracks(6, 50)
    data["z"][data["track"] == 0] = np.nan
    data["y"][data["track"] == 2] += 10
    save("points.csv", **data)
    report = fit(f"{TRACKS} --where track!=5 --noise 0.1 --smooth 3 --bias 0.5", ranks=2)
    assert [(group["name"], group["points"]) for group in report["groups"]] == [("1", 50), ("3", 50), ("4", 50)]
    x, y, z, track = (column[np.isin(data["track"], [1, 3, 4])] for column in data.values())
    expected = Adjustment(AXES, [x, y], z, 100.0, groups=np.searchsorted([1, 3, 4], track), bias=0.5, space=3)
    assert_near(by_name(report, "bias"), expected.unknowns[-3:], 1e-6)


def test_the_errors_of_l1_biases_allow_for_its_lower_efficiency():
    """The ratio is estimated from the 1,400 residuals nearest to zero, so it scatters by 0.03."""
    save("points.csv", **tracks(6, 2000)[0])
    huber, l1 = (by_name(fit(f"{TRACKS} --noise 0.1 --smooth 3 --bias 0.5 --robust {loss}"), "bias_sigma")
                 for loss in ("huber", "l1"))
    assert_near(l1 / huber, np.sqrt(1.5), 0.06)


def test_select_sees_the_misfit_behind_variance_components():
    x, ship = np.linspace(0, 30, 600), np.arange(600) % 2
    save("points.csv", x=x, z=np.sin(x) + np.random.default_rng(1).normal(0, 0.03 * (1 + ship)), ship=ship)
    run("select points.csv --coords x --value z --group ship --vce --smooth 0 --try-cells 2,30,150 --model model.nc")
    assert len(coefficients()) == 33


def test_pseudo_observations_need_their_noise_beside_variance_components():
    save("points.csv", **tracks(6, 50)[0])
    assert "give --pseudo-noise" in error(f"fit {TRACKS} --vce --pseudo auto -o model.nc")
