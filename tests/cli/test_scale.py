"""Multigrid's iteration counts on small versions of the hard cases, and fits that exceed their memory."""
import re
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from program import SANITIZED, assert_near, coefficients, error, fit, run


def write_points(places, path="points.nc"):
    """A smooth field with noise at places in the unit square or cube."""
    noise = np.random.default_rng(0).normal(0, 0.05, places.shape[1])
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("obs", places.shape[1])
        for name, column in zip(("x", "y", "time"), places):
            file.createVariable(name, "f8", "obs")[:] = column
        file.createVariable("z", "f8", "obs")[:] = np.sin(7 * places[0]) * np.cos(5 * places[1:].sum(0)) + noise


def scattered(axes, count=40000):
    return np.random.default_rng(1).random((axes, count))


def with_gap(axes):
    places = scattered(axes)
    return places[:, np.hypot(places[0] - 0.6, places[1] - 0.5) > 0.35]


def in_corner(axes):
    return scattered(axes) ** 6


def on_tracks(axes):
    """Twelve crossing pairs of tracks, each flown at eight instants of its own."""
    places = scattered(axes)
    track = np.floor(places[0] * 24)
    places[0] = (track // 2 / 12 + (track % 2 - 0.5) * places[1] * 0.7) % 1
    places[2:] = (np.floor(places[2:] * 8) + track * 0.618 % 1) / 8
    return places


GRADED = ",".join(f"{b:.6f}" for b in np.linspace(0, 1, 91) ** 2)
KINKED = ",".join(f"{b:.6f}" for b in sorted([*np.linspace(0, 1, 81), 0.25, 0.25, 0.5, 0.5, 0.5]))

# The limits are about a fifth above the counts that these take.
CASES = {
    "prime cell counts": (scattered, 2, "--cells 97,83 --smooth 1e-6", 11),
    "plain least squares": (scattered, 2, "--cells 60 --smooth 0", 11),
    "large gap": (with_gap, 2, "--cells 100 --smooth 1e-6", 10),
    "crowded corner": (in_corner, 2, "--cells 100 --smooth 1e-6", 8),
    "tracks": (on_tracks, 2, "--cells 100 --smooth 1e-6", 9),
    "unequal axes": (with_gap, 2, "--cells 600,14 --smooth 1e-5", 9),
    "graded knots": (with_gap, 2, f"--cells 90 --knots x={GRADED} --smooth 1e-5", 12),
    "kinks and a jump": (scattered, 2, f"--cells 80 --knots x={KINKED} --smooth 1e-4", 9),
    "periodic": (with_gap, 2, "--cells 101,75 --periodic x,y --smooth 1e-6", 11),
    "linear": (with_gap, 2, "--cells 120 --degree 1 --smooth 1e-6", 15),
    "quintic": (with_gap, 2, "--cells 60 --degree 5 --smooth 1e-6", 11),
    "tracks in time": (on_tracks, 3, "--cells 24,24,8 --smooth space=4e-3,time=1e-2", 15),
    "dominant rate": (on_tracks, 3, "--cells 24,24,8 --smooth space=1e-4,time=1e-4,rate=1", 46),
    "long time lines": (on_tracks, 3, "--cells 10,10,50 --smooth space=1e-4,time=1e-4,rate=1", 28),
    "periodic time": (on_tracks, 3, "--cells 18,18,7 --periodic time --smooth space=1e-4,rate=1", 34),
}


@pytest.mark.parametrize("number, case", enumerate(CASES), ids=CASES)
def test_multigrid_is_quick_and_agrees_with_the_direct_solver(number, case):
    make_places, axes, options, limit = CASES[case]
    write_points(make_places(axes))
    line = f"points.nc --region {'/'.join(['0/1'] * axes)} {options} --errors none --solver"
    fit(f"{line} direct")
    exact = coefficients()
    solver = fit(f"{line} multigrid", ranks=1 + number % 3)["solver"]
    assert solver["method"] == "multigrid" and 2 < solver["iterations"] <= limit and solver["residual"] <= 1e-8
    assert_near(coefficients(), exact, 1e-5)


def test_iterations_do_not_grow_with_the_size():
    counts = []
    for cells in 80, 256:
        write_points(scattered(2, 4 * cells ** 2))
        report = fit(f"points.nc --cells {cells} --smooth {0.1 / cells ** 2} --errors none")
        counts.append(report["solver"]["iterations"])
    assert 2 < counts[1] <= 1.25 * counts[0]


@pytest.mark.parametrize("kernel", ["portable", "avx2"])
def test_other_kernels_and_many_ranks_take_the_same_path(kernel):
    if kernel == "avx2" and " avx2" not in Path("/proc/cpuinfo").read_text():
        pytest.skip("this processor has no AVX2")
    write_points(on_tracks(3))
    line = f"points.nc --cells 20,20,{40 if kernel == 'avx2' else 6} --smooth 0.01 --solver multigrid --errors none"
    iterations = fit(line)["solver"]["iterations"]
    first = coefficients()
    assert abs(fit(f"{line} --kernel {kernel}", ranks=7)["solver"]["iterations"] - iterations) <= 2
    assert_near(coefficients(), first, 1e-6)


@pytest.mark.parametrize("ranks", [1, 3])
def test_weak_smoothing_on_tracks_gets_a_stronger_smoother(ranks):
    write_points(on_tracks(3))
    line = "points.nc --cells 16,16,6 --smooth space=1e-6,time=4e-6 --errors none"
    fit(f"{line} --solver direct")
    exact = coefficients()
    log = run(f"fit {line} --solver multigrid -o model.nc --verbose", ranks).stderr
    assert "strengthening" in log and int(re.findall(r"after (\d+) iterations", log)[-1]) <= 40
    assert_near(coefficients(), exact, 1e-5)


def test_slow_directions_are_not_taken_for_free_ones():
    """With neither space nor tension, multigrid has to probe, and these equations converge slowly."""
    write_points(scattered(2, 9500))
    line = "points.nc --region 0/1/0/1 --cells 60 --smooth 0 --errors none --solver"
    exact = fit(f"{line} direct")
    report = fit(f"{line} multigrid", ranks=2)
    assert report["solver"]["iterations"] > 20 and report["wssr"] == pytest.approx(exact["wssr"], rel=1e-9)


def test_an_unconverged_answer_is_never_written():
    write_points(with_gap(2))
    line = "points.nc --cells 100 --smooth 1e-6 --errors none"
    message = error(f"fit {line} --solver multigrid -o model.nc -- -ksp_max_it 3", ranks=2, status=1)
    assert "did not converge" in message and "--solver direct" in message
    assert fit(line)["solver"]["method"] == "multigrid"
    assert fit(f"{line} -- -ksp_max_it 3")["solver"]["method"] == "direct"


def test_a_solver_that_cannot_fit_is_refused_before_the_reading():
    Path("p.csv").write_text("x,y,z\n" + "0,0,0\n" * 50000 + "a damaged row\n")
    message = error("fit p.csv --region 0/1/0/1 --cells 1000 --smooth 1 --solver direct --memory 1G -o model.nc")
    assert "memory" in message and "--solver multigrid" in message


@pytest.mark.parametrize("ranks, options", [(1, "--cells 40 --smooth 1"), (2, "--region 0/512 --cells 90 --smooth 1")])
def test_streamed_points_give_the_same_fit_within_the_limit(ranks, options):
    run("simulate terrain --points 2500000 -o points.nc", ranks=2)
    held = fit(f"points.nc {options}")
    expected = coefficients()
    streamed = fit(f"points.nc {options} --memory 140M", ranks)
    assert streamed["streamed"] and not held["streamed"]
    assert streamed["points"] == 2500000 and streamed["wssr"] == pytest.approx(held["wssr"], rel=1e-10)
    assert_near(coefficients(), expected, 1e-6)
    assert SANITIZED or streamed["peak_memory_mb"] <= 140


def test_text_over_many_files_and_pieces_is_read_once():
    run("simulate terrain --points 60000 -o all.csv")
    header, *rows = Path("all.csv").read_text().splitlines(keepends=True)
    for k, part in enumerate([rows[:5], rows[5:50000], rows[50000:50100], rows[50100:]]):
        Path(f"part{k}.csv").write_text("".join([header, *part]))
    fit("all.csv --cells 12 --smooth 1")
    whole = coefficients()
    assert fit("part0.csv part1.csv part2.csv part3.csv --cells 12 --smooth 1", ranks=3)["points"] == 60000
    assert_near(coefficients(), whole, 1e-9)


def test_an_inverse_that_forgets_its_lower_levels_is_the_same():
    """Only the single rank has enough coefficients to save memory so."""
    write_points(with_gap(2))
    covariances = []
    for ranks in 1, 2:
        fit("points.nc --cells 150 --smooth 1e-5 --errors exact", ranks)
        with netCDF4.Dataset("model.nc") as model:
            covariances.append(model["covariance"][:].filled())
    np.testing.assert_allclose(*covariances, rtol=1e-5, atol=1e-9)


def test_the_shares_of_groups_are_sampled_where_an_inverse_would_be_slow():
    write_points(scattered(3, 10000))
    with netCDF4.Dataset("points.nc", "a") as file:
        file.createVariable("ship", "i4", "obs")[:] = file["x"][:] < 0.3
    line = "points.nc --value z --coords x,y,time --cells 18 --smooth 0.001 --group ship --errors"
    rough, exact = fit(f"{line} none"), fit(f"{line} exact")
    assert exact["edf"] > 2000 and 1e-6 < abs(rough["edf"] / exact["edf"] - 1) < 0.03
    np.testing.assert_allclose(*([group["sigma0"] for group in report["groups"]] for report in (rough, exact)),
                               rtol=0.02)


def test_the_fallback_to_cholesky_keeps_to_the_memory():
    run("simulate terrain --points 5000000 -o points.nc")
    report = fit("points.nc --cells 170 --smooth 1 --errors none --memory 300M -- -ksp_max_it 2")
    assert report["solver"]["method"] == "direct" and report["streamed"]
    assert SANITIZED or report["peak_memory_mb"] < 300
