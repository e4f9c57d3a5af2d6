"""drape curve, against the published examples and dense least squares; eval and grid on curves."""
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from scipy import optimize, stats
from scipy.interpolate import BSpline

from dense import Knots, penalty
from helmert import PROFILE, PUBLISHED, read_rows
from program import assert_near, coefficients, error, fit, run, save, table

POINTS = np.column_stack([PUBLISHED["x"], PUBLISHED["y"]])


def curve(line, ranks=1):
    return fit(line, ranks, command="curve")


def path():
    with netCDF4.Dataset("model.nc") as model:
        assert model["coefficients"].dimensions == ("component", "x") and "knots_y" not in model.variables
        return BSpline(model["knots_x"][:].filled(), model["coefficients"][:].filled().T, model["knots_x"].degree)


def columns(rows, pattern, names="xy"):
    return np.column_stack([rows[pattern.format(name)] for name in names])


def parameters(points, power, closed=False):
    steps = np.linalg.norm(np.diff(np.r_[points, points[:1]] if closed else points, axis=0), axis=1) ** power
    return np.r_[0, np.cumsum(steps)][:len(points)] / steps.sum()


def loop(count, seed, noise):
    rng = np.random.default_rng(seed)
    angle = np.sort(rng.uniform(0, 2 * np.pi, count))
    return np.column_stack([3 * np.cos(angle), 2 * np.sin(angle), np.sin(2 * angle)]) + rng.normal(0, noise, (count, 3))


@pytest.mark.parametrize("rule, wssr, ranks", [("uniform", 0.923518, 1), ("chord", 1.968949, 3)])
def test_the_published_curves(rule, wssr, ranks):
    report = curve(f"'{PROFILE}' --coords x,y --cells 5 --parameter {rule} --residuals rows.csv", ranks)
    assert_near(report["wssr"], wssr, 5e-7)
    assert_near(columns(read_rows(), "residual_{}"), columns(PUBLISHED, rule + "_e{}"), 5.1e-5)
    assert (report["points"], report["cells"], report["coefficients"], report["redundancy"]) == (30, [5], 16, 44)


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_closed_weighted_curve_in_space_from_several_files(ranks):
    points = loop(200, 0, 0.05) + [5e5, 6e6, 100]
    points[70] = points[69]
    sigma = np.random.default_rng(0).uniform(0.03, 0.1, 200)
    flag = np.arange(200) == 120
    points[30, 1] = np.nan
    for name, part in ("a.csv", slice(90)), ("b.csv", slice(90, 91)), ("c.csv", slice(91, 200)):
        save(name, **dict(zip("xyz", points[part].T)), s=sigma[part], flag=flag[part])
    report = curve("a.csv b.csv c.csv --coords x,y,z --sigma s --where flag==0 --closed --parameter centripetal "
                   "--cells 9 --smooth 0.01 --residuals rows.csv", ranks)
    rows, used = read_rows(), ~flag & (np.arange(200) != 30)
    assert rows["row"].tolist() == list(range(1, 201)) and rows["file"][90] == "b.csv"
    assert rows["status"][[30, 120]].tolist() == ["missing", "filtered"] and report["points"] == 198
    assert report["skipped"] == {"missing": 1, "outside": 0, "filtered": 1} and report["rows"] == 200

    knots = Knots(np.linspace(0, 1, 10), periodic=True)
    u, weights = parameters(points[used], 0.5, True), sigma[used] ** -2
    design, centred = knots.basis(u), points[used] - points[0]
    cofactors = np.linalg.inv(design.T @ (weights[:, None] * design) + penalty([knots], space=0.01))
    solution = cofactors @ design.T @ (weights[:, None] * centred)
    residuals, leverages = centred - design @ solution, weights * np.sum(design @ cofactors * design, axis=1)
    assert_near(rows["parameter"][used], u, 1e-12)
    assert_near(coefficients().T, knots.unfold() @ solution + points[0], 1e-8)
    assert_near(columns(rows[used], "residual_{}", "xyz"), residuals, 1e-8)
    assert_near([report["edf"], report["wssr"]], [3 * leverages.sum(), weights @ np.sum(residuals ** 2, 1)], 1e-5)
    assert_near(np.abs(rows["w"][used]), np.abs(residuals).max(1) * np.sqrt(weights / (1 - leverages)), 1e-6)
    assert_near(report["omt"]["critical"], stats.chi2.isf(0.01, 3 * 198 - report["edf"]), 1e-6)

    nodes = table("grid model.nc --step 0.05", ranks)
    at = knots.basis(nodes["x"])
    assert_near(columns(nodes, "value_{}", "xyz"), at @ solution + points[0], 1e-8)
    assert_near(nodes["value_z_sigma"], np.sqrt(np.sum(at @ cofactors * at, axis=1)), 1e-9)


def test_pinned_ends_and_given_parameters():
    order = np.random.default_rng(1).permutation(30)
    time = 2000 + PUBLISHED["x"] ** 1.2
    save("points.csv", when=time[order], x=POINTS[order, 0], y=POINTS[order, 1])
    report = curve("points.csv --parameter when --pin-ends --cells 4 --degree 2", ranks=2)
    design = Knots(np.linspace(0, 1, 5), 2).basis((time - time[0]) / np.ptp(time))
    inner, squares, *_ = np.linalg.lstsq(design[:, 1:-1], POINTS - design[:, [0, -1]] @ POINTS[[0, -1]], rcond=None)
    assert_near(coefficients().T, np.r_[POINTS[:1], inner, POINTS[-1:]], 1e-9)
    assert_near([report["wssr"], report["edf"]], [squares.sum(), 8], 1e-6)

    save("at.csv", u=[0.3, 1.5, 1])
    run("eval model.nc at.csv --derivative x -o tangents.nc", ranks=2)
    with netCDF4.Dataset("tangents.nc") as tangents:
        tangents.set_auto_mask(False)
        expected = path()([0.3, np.nan, 1], nu=1)
        assert_near(columns(tangents, "value_{}"), expected, 1e-9)
    assert "curve         of x,y" in run("info model.nc").stdout
    assert "--crs does not apply to a curve" in error("eval model.nc at.csv --crs EPSG:4326")


@pytest.mark.parametrize("ranks, smooth", [(1, 1e-6), (3, 0)])
def test_orthogonal_distances_are_a_minimum_over_coefficients_and_parameters(ranks, smooth):
    report = curve(f"'{PROFILE}' --coords x,y --cells 5 --orthogonal --smooth {smooth} --residuals rows.csv", ranks)
    knots, rows = Knots(np.linspace(0, 1, 6)), read_rows()
    root = np.sqrt(smooth) * knots.root_of_gram(2)

    def residuals(unknowns):
        control = unknowns[:16].reshape(8, 2)
        return np.r_[POINTS - knots.basis(np.r_[0, unknowns[16:], 1]) @ control, root @ control].ravel()

    u = parameters(POINTS, 1)
    start = np.r_[np.linalg.lstsq(knots.basis(u), POINTS, rcond=None)[0].ravel(), u[1:-1]]
    best = optimize.least_squares(residuals, start, xtol=1e-14, ftol=1e-14, gtol=1e-14)
    assert_near(columns(rows, "residual_{}").ravel(), best.fun[:60], 1e-5)
    assert_near(report["wssr"], np.sum(best.fun[:60] ** 2), 1e-6)
    assert_near(np.sum(columns(rows, "residual_{}") * path()(rows["parameter"], nu=1), axis=1)[1:-1], 0, 1e-7)
    assert smooth or report["redundancy"] == 30 - 16


@pytest.mark.parametrize("options, names", [("--cells 30", "xy"), ("--smooth auto --cells 40", "xyz"),
                                            ("--cells 12 --robust tukey --parameter uniform", "xy"),
                                            ("--cells 12 --robust huber", "xyz")])
def test_foot_points_find_the_noise_and_make_no_folds(options, names):
    points, robust = loop(1000, 2, 0.02), "robust" in options
    points[50::100] *= 1 + 0.1 * robust
    save("points.csv", **dict(zip(names, points.T)))
    report = curve(f"points.csv --closed --orthogonal {options} --residuals rows.csv", ranks=1 + ("huber" in options))
    assert_near(report["sigma0"], 0.02, 0.0015)
    dense = path()(np.linspace(0, 1, 4000))
    assert np.abs(np.hypot(dense[:, 0] / 3, dense[:, 1] / 2) - 1).max() < 0.015
    assert np.all(np.diff(np.unwrap(np.arctan2(dense[:, 1], dense[:, 0]))) > 0)
    nearest = np.linalg.norm(points[:, None, :len(names)] - dense, axis=2).min(axis=1)
    assert np.all(read_rows()["residual"] <= nearest + 1e-9)
    assert not robust or read_rows()["w"][50::100].min() > 5


def test_snooping_rejects_whole_points():
    u = np.linspace(0, 1, 400)
    points = np.column_stack([np.cos(5 * u), np.sin(5 * u)]) + np.random.default_rng(3).normal(0, 0.01, (400, 2))
    points[[40, 200, 201]] += [[0.3, 0], [0, 0.3], [0.2, 0.2]]
    save("points.csv", x=points[:, 0], y=points[:, 1])
    report = curve("points.csv --parameter uniform --cells 8 --noise 0.01 --snoop 1e-5 --residuals rows.csv", ranks=2)
    kept = read_rows()["status"] == "used"
    assert np.flatnonzero(~kept).tolist() == [40, 200, 201] and (report["points"], report["outliers"]) == (397, 3)
    design = Knots(np.linspace(0, 1, 9)).basis(u[kept])
    assert_near(coefficients().T, np.linalg.lstsq(design, points[kept], rcond=None)[0], 1e-9)


def test_a_streamed_curve_is_the_same():
    with netCDF4.Dataset("points.nc", "w") as file:
        file.createDimension("obs", 150_000)
        for name, column in zip("xyz", loop(150_000, 4, 1e-5).T):
            file.createVariable(name, "f8", "obs")[:] = column
    line = "points.nc --coords x,y,z --cells 12 --placement quantile"
    assert not curve(line, ranks=2)["streamed"]
    in_memory = coefficients()
    assert curve(f"{line} --memory 129M")["streamed"]
    assert_near(coefficients(), in_memory, 1e-10)


def test_the_simulation_of_schmitt_and_neuner():
    """Their knots, degree, points and noise. Their control points are not published."""
    knots = [0, 0, 0, 0.10, 0.15, 0.30, 0.55, 0.60, 0.75, 0.90, 1, 1, 1]
    control = [[0, 0], [4, 5], [7, -2], [13, 4], [24, 0], [37, 6], [44, -3], [54, 2], [65, -2], [75, 3]]
    u = np.linspace(0, 1, 5000)
    x, y = (BSpline(knots, control, 2)(u) + np.random.default_rng(5).normal(0, 0.005, (5000, 2))).T
    save("points.csv", u=u, x=x, y=y)
    line = "points.csv --coords x,y --degree 2 --parameter"
    basic, linear = (curve(f"{line} u --cells 8 --pin-ends --placement {way}")["sigma0"]
                     for way in ("quantile", "residual"))
    chord, centripetal, true = (curve(f"{line} {rule} --knots x={','.join(map(str, knots[2:-2]))}")["sigma0"]
                                for rule in ("chord", "centripetal", "u"))
    report = curve(f"{line} u", ranks=2)
    optimal, first_knot = report["sigma0"], report["placement"][0]["steps"][1]
    assert_near(first_knot["f_test"]["critical"], stats.f.isf(0.01, 3, 10000 - 9), 1e-8)
    assert_near(path().t, knots, 2e-4)
    assert_near([true, optimal], 0.005, 1e-4)
    assert optimal < linear < basic and true < centripetal < chord


@pytest.mark.parametrize("rows, options, message", [
    ("1,2", "", "has one usable point"),
    ("1,2\n1,2\n1,2", "", "the same place"),
    ("1,2\n2,3\n4,1", "--cells 3", "do not determine"),
    ("1,2\n2,3", "--coords 1", "2 or 3 coordinates"),
    ("1,2\n2,3", "--parameter arc", "takes uniform, chord, centripetal or a column"),
    ("1,2\n2,3", "--closed --pin-ends", "has no ends"),
    ("1,2\n2,3", "--orthogonal --snoop 0.01", "--orthogonal and --snoop"),
    ("1,2\n2,3", "--orthogonal --degree 0 --cells 1", "has jumps"),
    ("1,2\n2,3", "--knots x=0,2", "runs from 0 to 1"),
    ("1,2\n2,3", "--spacing 0.3", "does not divide 1"),
    ("1,2\n2,3\n3,x", "", "line 4")])
def test_refusals(rows, options, message):
    Path("points.csv").write_text(f"x,y\n{rows}\n")
    assert message in error(f"curve points.csv -o model.nc {options}", ranks=2 if "same" in message else 1)


def test_no_smoothing_places_the_knots_however_it_is_spelt():
    angle = np.linspace(0, 3, 40)
    save("points.csv", x=np.cos(angle), y=np.sin(angle) + np.random.default_rng(1).normal(0, 0.01, 40))
    assert curve("points.csv --smooth 0.0")["cells"][0] < 6
