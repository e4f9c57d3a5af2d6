"""accumulate and solve, against the fit of all the points and against dense algebra."""
import json
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest

import dense
from dense import Adjustment, Knots
from program import ROOT, assert_near, coefficients, error, evaluate, fit, run, save

AXES = [Knots(range(13), 3, periodic=True), Knots(range(9), 2), Knots(range(7), 1)]
KNOTS = "--value z " + dense.knot_options(AXES, timed=True)[1]
LINE = "--region 0/10 --cells 5"


def solve(line, ranks=1):
    run(f"solve -o model.nc --report report.json {line}", ranks)
    return json.loads(Path("report.json").read_text())


@pytest.fixture(scope="module")
def cycles(tmp_path_factory):
    """Three spans of time, whose values differ by far more than their noise, and a fourth without points."""
    folder = tmp_path_factory.mktemp("cycles")
    rng = np.random.default_rng(0)
    points = rng.random((3, 4000)) * [[12], [8], [6]]
    points = points[:, np.hypot(points[0] - 6, points[1] - 4) > 1.7]
    sigma = rng.uniform(0.05, 0.2, points.shape[1])
    z = 3000 + 20 * points[2] + np.sin(points[0] * np.pi / 6) * np.cos(points[1] / 2 + points[2]) + rng.normal(0, sigma)
    for k in range(4):
        rows = points[2] // 2 == k
        save(folder / f"{k}.csv", **dict(zip(("x", "y", "time"), points[:, rows])), z=z[rows], s=sigma[rows])
        run(f"accumulate {folder}/{k}.csv {KNOTS} --sigma s -o {folder}/{k}.nc", ranks=1 + k % 3)
    return folder, points, z, sigma


@pytest.mark.parametrize("ranks, options", [(1, "--solver direct"), (3, "--solver multigrid")])
def test_parts_sum_to_the_adjustment_of_all_the_points(cycles, ranks, options):
    folder, points, z, sigma = cycles
    report = solve(f"'{folder}/*.nc' --smooth space=2,time=3,rate=1 --tikhonov 1e-3 {options}", ranks)
    expected = Adjustment(AXES, points, z, sigma ** -2, timed=True, space=2, time=3, rate=1, kappa=1e-3)
    assert_near(coefficients(), expected.coefficients, 2e-6)
    assert (report["points"], report["variance"], report["rms"]) == (len(z), "known", None)
    assert (report["omt"]["statistic"], report["edf"]) == pytest.approx((expected.wssr, expected.edf), rel=1e-7)
    assert_near(evaluate(points[:, :200])["value_sigma"], expected.sigmas(points[:, :200]), 1e-8)


@pytest.mark.parametrize("options, tolerance", [("--smooth space=auto,time=1", 1e-3), ("--pseudo auto", 1e-6)])
def test_solve_chooses_what_fit_chooses(cycles, options, tolerance):
    whole = fit(f"'{cycles[0]}/*.csv' {KNOTS} --sigma s {options}")
    expected = coefficients()
    summed = solve(f"'{cycles[0]}/*.nc' {options}", ranks=2)
    assert_near(coefficients(), expected, tolerance)
    assert (summed["edf"], summed["pseudo_points"]) == pytest.approx((whole["edf"], whole["pseudo_points"]), rel=1e-3)


def test_sampled_errors_come_from_the_noise_of_the_parts():
    """Both parts have points at the same places in the same rows, and their noise must still be independent."""
    rng = np.random.default_rng(1)
    x, y = rng.random((2, 4000)) * [[160], [6]]
    for name in "ab":
        save(f"{name}.csv", x=x, y=y, z=rng.normal(0, 1, len(x)))
        run(f"accumulate {name}.csv --region 0/160/0/6 --spacing 1 --degree 2 --noise 1 --samples 64 -o {name}.nc")
    report = solve("a.nc b.nc --smooth 3000 --errors sampled", ranks=2)
    expected = Adjustment([Knots(range(161), 2), Knots(range(7), 2)], [x, y], x, 2.0, space=3000)
    assert report["errors"]["samples"] == 64 and report["edf"] == pytest.approx(expected.edf, rel=0.01)
    assert_near(evaluate([x, y])["value_sigma"] / expected.sigmas([x, y]), 1, 0.03)
    assert "provide for 64" in error("solve a.nc b.nc --samples 65 -o other.nc")


@pytest.mark.parametrize("files", [1, 9])
def test_one_job_file_serves_the_shares_and_their_solve(files):
    x = np.linspace(0, 10, 150000 // files)
    for k in range(files):
        save(f"in{k}.csv", x=x, z=np.sin(x + k))
    Path("job.ini").write_text("[fit]\ninput = in*.csv\nregion = 0/10\ncells = 5\nsmooth = 1\noutput = whole.nc\n")
    assert "-o PART.nc" in error("accumulate --config job.ini")
    for k in 1, 2:
        run(f"accumulate --config job.ini --share {k}/2 -o part{k}.nc")
    shares = [part["points"] for part in json.loads(run("info part1.nc part2.nc --json").stdout)]
    whole = fit("--config job.ini")
    assert sum(shares) == whole["points"] and min(shares) > 0.3 * whole["points"]
    expected = coefficients()
    assert solve("part1.nc part2.nc --config job.ini")["rms"] == pytest.approx(whole["rms"], rel=1e-8)
    assert_near(coefficients(), expected, 1e-10)


@pytest.mark.parametrize("second, clue", [
    ("b.csv --region 0/10 --cells 6", "other knots on x than a.nc"),
    (f"a.csv {LINE}", "same points as a.nc"),
    (f"b.csv {LINE} --noise 2", "states its noise"),
    (f"b.csv {LINE} --time-units year", "other axes"),
    ("a.nc", "is given twice"),
    ("copy", "is a copy of a.nc"),
    ("damaged", "checksum"),
    ("damaged header", "checksum"),
    ("model", "is not a part"),
])
def test_a_part_that_does_not_belong_is_named(second, clue):
    save("a.csv", x=[1, 2, 3], z=[1, 2, 2])
    save("b.csv", x=[4, 5, 6], z=[1, 2, 2])
    run(f"accumulate a.csv {LINE} -o a.nc")
    if second == "copy":
        shutil.copy("a.nc", "b.nc")
    elif second == "model":
        run(f"fit b.csv {LINE} -o b.nc")
    elif second.startswith("damaged"):
        run(f"accumulate b.csv {LINE} -o b.nc")
        with netCDF4.Dataset("b.nc", "a") as part:
            if second == "damaged":
                part["normal"][2] += 1e-9
            else:
                part.noise_count = 2e9
    elif second != "a.nc":
        run(f"accumulate {second} -o b.nc")
    name = "a.nc" if second == "a.nc" else "b.nc"
    message = error(f"solve a.nc {name} -o model.nc", ranks=1 + (second == "damaged"))
    assert message.startswith(f"drape: {name}: ") and clue in message


def test_a_part_without_units_does_not_join_two_whose_units_differ():
    for k, name in enumerate(["z", "z [m]", "z [ft]"]):
        save("points.csv", **{"x": [1, 2, 3 + k], name: [1, 2, 2]})
        run(f"accumulate points.csv {LINE} -o {k}.nc")
    assert "2.nc: it has its values in ft, and earlier parts in m" in error("solve 0.nc 1.nc 2.nc -o model.nc")


def test_what_cannot_be_done_in_parts_is_refused():
    save("a.csv", x=[11, 12], z=[1, 2])
    Path("job.ini").write_text("robust = tukey\n")
    assert "--region" in error("accumulate a.csv --cells 5 -o a.nc")
    assert "--robust is not an option" in error(f"accumulate a.csv {LINE} --config job.ini -o a.nc")
    assert "no points" in run(f"accumulate a.csv {LINE} -o a.nc").stderr
    assert "no usable points: of 2 rows" in error("solve a.nc -o model.nc")


def test_a_stored_part_of_format_1_solves():
    """It has the points (k, k^2) for k from 0 to 10."""
    solve(f"{ROOT}/tests/fixtures/part-format-1.nc --smooth 0")
    assert_near(evaluate([[0.5, 7.25]])["value"], [0.25, 7.25 ** 2], 1e-10)
