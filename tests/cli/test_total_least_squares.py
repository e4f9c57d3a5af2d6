"""--tls, against the published example and a dense Gauss-Helmert adjustment."""
import netCDF4
import numpy as np
import pytest
from scipy.linalg import block_diag

from dense import Knots, knot_options, penalty
from helmert import PROFILE, PUBLISHED, adjust, design, read_rows
from program import assert_near, coefficients, error, fit, run, save, spline, table

ON_PROFILE = f"'{PROFILE}' --coords x --value y --cells 5 --smooth 0 --tls"
PROFILE_KNOTS = [Knots(np.linspace(PUBLISHED["x"][0], PUBLISHED["x"][-1], 6))]


def assert_same_adjustment(report, expected, names, tolerance=1e-5):
    rows = read_rows()
    assert_near([*(rows[f"residual_{name}"] for name in names), rows["residual"]], expected.errors, tolerance)
    assert_near(rows["observed"] - rows["fitted"], expected.errors[-1], tolerance)
    assert_near(report["wssr"] / expected.wssr, 1, tolerance)
    assert_near(rows["leverage"], expected.leverages, 10 * tolerance)
    assert_near(report["edf"], expected.leverages.sum(), 100 * tolerance)
    assert_near(rows["w"], expected.tests / (1 if report["variance"] == "known" else report["sigma0"]), 100 * tolerance)


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_published_profile(ranks):
    report = fit(f"{ON_PROFILE} --residuals rows.csv", ranks)
    rows = read_rows()
    assert_near(report["wssr"], 0.578466, 5e-7)
    assert_near([rows["residual_x"], rows["residual"]], [PUBLISHED["tls_ex"], PUBLISHED["tls_ey"]], 5.1e-5)
    feet = rows["x"] - rows["residual_x"]
    assert feet[0] < report["region"][0]
    assert_near(spline(feet), rows["fitted"], 1e-7)
    assert_near(rows["residual_x"] + spline(feet, derivative=[1]) * rows["residual"], 0, 1e-7)


@pytest.mark.parametrize("ranks, solver", [(1, "direct"), (2, "multigrid"), (3, "direct")])
def test_a_surface_through_time_with_errors_of_each_point_and_biases(ranks, solver):
    rng = np.random.default_rng(1)
    count = 250
    axes = [Knots(np.linspace(0, 12, 9), periodic=True), Knots([0, 1, 2, 2, 3.5, 5]), Knots([0, 2], 1)]
    x, y, time = rng.random((3, count)) * [[12], [5], [2]]
    sx, s, track = rng.uniform(0.05, 0.3, count), rng.uniform(0.05, 0.1, count), rng.integers(3, size=count)
    z = np.sin((x + rng.normal(0, sx)) * np.pi / 6) + 0.3 * y * time + 0.2 * track + rng.normal(0, s)
    save("points.csv", x=x, y=y, time=time, z=z, sx=sx, s=s, track=track)
    report = fit(f"points.csv {knot_options(axes, True)[1]} --value z --sigma s --tls --coord-sigma sx,0,0 "
                 f"--coord-noise 0.1,0.15,0 --smooth space=300,tension=2 --group track --bias 0.5 --solver {solver} "
                 "--errors exact --residuals rows.csv", ranks)
    variances = np.r_[sx ** 2 + 0.1 ** 2, np.full(count, 0.15 ** 2), np.zeros(count), s ** 2]
    prior = block_diag(penalty(axes, True, space=300, tension=2), np.eye(3) / 0.5 ** 2)
    expected = adjust(axes, [x, y, time], z, np.diag(variances), prior, np.eye(3)[track])
    assert_same_adjustment(report, expected, ["x", "y", "time"])
    assert_near([group["bias"] for group in report["groups"]], expected.unknowns[-3:], 1e-5)
    feet = np.array([x, y, time]) - expected.errors[:3]
    assert np.sum(feet[0] // 1.5 != x // 1.5) > 5 and np.any((feet[0] < 0) | (feet[0] > 12))
    rows = design(axes, [x, y, time])
    assert_near(table("eval model.nc points.csv")["value_sigma"],
                np.sqrt(np.sum(rows @ expected.cofactors[:-3, :-3] * rows, axis=1)), 1e-5)


def test_points_slide_over_many_cells_and_ranks_to_the_principal_line():
    rng = np.random.default_rng(2)
    points = np.outer(rng.uniform(0, 10, 2000), [1, 1.5]) + rng.normal(0, 1, (2000, 2))
    save("points.csv", x=points[:, 0], z=points[:, 1])
    report = fit("points.csv --cells 100 --smooth 1e9 --tls --residuals rows.csv", ranks=3)
    _, sizes, directions = np.linalg.svd(points - points.mean(0), full_matrices=False)
    assert_near(report["wssr"] / sizes[1] ** 2, 1, 1e-4)
    assert_near(spline([5.0], derivative=[1]), directions[0, 1] / directions[0, 0], 1e-3)
    assert np.abs(read_rows()["residual_x"]).max() > 15 * np.ptp(points[:, 0]) / 100


def test_a_kink_is_the_foot_of_the_points_beyond_it():
    rng = np.random.default_rng(3)
    x = np.linspace(-1, 1, 400)
    x, z = np.array([x, 2 * np.abs(x)]) + rng.normal(0, 0.1, (2, 400))
    save("points.csv", x=x, z=z)
    report = fit("points.csv --degree 1 --knots x=-2,0,2 --smooth 0 --tls --residuals rows.csv", ranks=2)

    def squares(heights):
        arms = np.array([[-2, heights[0] - heights[1]], [2, heights[2] - heights[1]]])
        offsets = np.column_stack([x, z - heights[1]])
        along = np.maximum(offsets @ arms.T, 0) ** 2 / np.sum(arms ** 2, axis=1)
        return np.sum(offsets ** 2) - along.max(axis=1).sum()

    assert np.sum(np.abs(x - read_rows()["residual_x"]) < 1e-9) >= 2
    assert_near(report["wssr"], squares(coefficients()), 1e-8)
    assert all(squares(coefficients() + step) > report["wssr"] for step in 1e-4 * np.r_[np.eye(3), -np.eye(3)])


@pytest.mark.parametrize("kind, ranks", [("correlated", 2), ("exact points", 1), ("free network", 3)])
def test_a_full_covariance(kind, ranks):
    lags = np.abs(np.subtract.outer(np.arange(30), np.arange(30)))
    covariance = np.kron([[0.02, 0.008], [0.008, 0.01]], 0.5 ** lags)
    if kind == "exact points":
        covariance[[3, 33, 20, 50, 7]] = covariance[:, [3, 33, 20, 50, 7]] = 0
    if kind == "free network":
        centring = np.kron(np.eye(2), np.eye(30) - 1 / 30)
        covariance = centring @ covariance @ centring
    np.savetxt("q.csv", covariance, delimiter=",")
    report = fit(f"{ON_PROFILE} --covariance q.csv --residuals rows.csv", ranks)
    expected = adjust(PROFILE_KNOTS, [PUBLISHED["x"]], PUBLISHED["y"], covariance)
    assert_near(coefficients(), expected.unknowns, 1e-5)
    assert_near([read_rows()["residual_x"], read_rows()["residual"]], expected.errors, 1e-5)
    assert_near(report["wssr"] / expected.wssr, 1, 1e-5)
    if kind == "correlated":
        assert_same_adjustment(report, expected, ["x"])


def test_a_full_covariance_of_a_surface_with_a_missing_row():
    rng = np.random.default_rng(7)
    axes = [Knots([0, 1, 2], 2), Knots([0, 2], 2)]
    x, y = rng.uniform(0, 2, (2, 40))
    z = x * y + np.sin(x) + rng.normal(0, 0.05, 40)
    root = rng.normal(0, 0.005, (120, 90))
    np.savetxt("q.csv", root @ root.T)
    save("points.csv", x=x, y=y, z=np.where(np.arange(40) == 7, np.nan, z))
    report = fit(f"points.csv {knot_options(axes, False)[1]} --smooth 3 --tls --covariance q.csv", ranks=2)
    kept = np.arange(40) != 7
    root = root[np.tile(kept, 3)]
    expected = adjust(axes, [x[kept], y[kept]], z[kept], root @ root.T, penalty(axes, space=3))
    assert_near(coefficients().ravel(), expected.unknowns, 1e-5)
    assert_near(report["wssr"] / expected.wssr, 1, 1e-5)


def sloping_ground(count, seed):
    """Geolocation errors of 0.1 on slopes of up to 2, and a noise of 0.03 in the heights."""
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 10, (2, count))
    z = 2 * np.sin(x + rng.normal(0, 0.1, count)) * np.cos((y + rng.normal(0, 0.1, count)) / 2)
    return x, y, z + rng.normal(0, 0.03, count)


@pytest.mark.parametrize("defence, ranks", [("--robust tukey", 1), ("--snoop 0.0001", 2)])
def test_blunders_and_automatic_smoothing(defence, ranks):
    x, y, z = sloping_ground(4000, 4)
    z[::200] += 30
    save("points.csv", x=x, y=y, z=z)
    report = fit(f"points.csv --cells 12 --noise 0.03 --tls --coord-noise 0.1 {defence} --residuals rows.csv", ranks)
    assert_near(report["sigma0"], 1, 0.05)
    assert np.sqrt(np.mean((spline(x, y) - 2 * np.sin(x) * np.cos(y / 2)) ** 2)) < 0.035
    assert report["search"]["converged"] and np.abs(read_rows()["w"][::200]).min() > 20
    if "snoop" in defence:
        assert set(read_rows()["status"][::200]) == {"outlier"} and report["outliers"] <= 23
        assert report["outliers"] == np.sum(read_rows()["status"] == "outlier")


def test_streamed_points_give_the_same_fit():
    with netCDF4.Dataset("points.nc", "w") as file:
        file.createDimension("obs", 1_200_000)
        for name, column in zip("xyz", sloping_ground(1_200_000, 5)):
            file.createVariable(name, "f8", "obs")[:] = column
    line = "points.nc --coords x,y --value z --cells 12 --smooth 0 --errors none --noise 0.03 --tls --coord-noise 0.02"
    assert not fit(line)["streamed"]
    in_memory = coefficients()
    assert fit(f"{line} --memory 129M", ranks=2)["streamed"]
    assert_near(coefficients(), in_memory, 1e-7)


def test_exact_data_and_no_redundancy():
    save("points.csv", x=[0, 1, 3], z=[1, 3, 2])
    assert fit("points.csv --cells 1 --degree 2 --smooth 0 --tls")["sigma0"] is None
    assert_near(coefficients(), [1, 5.25, 2], 1e-10)
    save("points.csv", x=np.arange(20) // 2, z=np.full(20, 7))
    assert fit("points.csv --tls")["wssr"] == 0


def test_an_iteration_that_runs_away_writes_no_model():
    """A steep enough spline passes near all points of a square."""
    np.savetxt("points.csv", np.random.default_rng(0).random((200, 2)), delimiter=",")
    line = "fit points.csv -o model.nc --tls"
    assert "did not converge" in error(f"{line} --cells 20 --smooth 1e-9", status=1)
    assert "of --tls has moved the points" in error(f"{line} --cells 3 --smooth 0")


def test_doubtful_noise_is_warned_of():
    rng = np.random.default_rng(6)
    save("points.csv", x=rng.random(99), time=rng.random(99), z=rng.random(99))
    warnings = run("fit points.csv -o model.nc --cells 1 --degree 1 --tls --coord-noise 0.1").stderr
    assert "different units" in warnings and "give --noise or --sigma" in warnings


@pytest.mark.parametrize("options, message", [
    ("--coord-noise 1", "belongs to --tls"),
    ("--tls --coord-noise -1", "no standard deviation"),
    ("--tls --noise 1 --coord-sigma s", "points.csv, line 4: a coordinate has the negative sigma"),
    ("--tls --degree 0", "cannot move points along x"),
    ("--tls --covariance q.csv --coord-noise 1", "do not go together"),
    ("--tls --covariance q.csv", "covers 2 points, and the input has 4 rows"),
    ("--tls --covariance zero.csv", "all its variances are 0")])
def test_refusals(options, message):
    save("points.csv", x=[0, 1, 2, 3], z=[1, 3, 2, 0], s=[1, 1, -1, 1])
    np.savetxt("q.csv", np.eye(4))
    np.savetxt("zero.csv", np.zeros((8, 8)))
    assert message in error(f"fit points.csv --coords x --value z --cells 1 -o model.nc {options}")


def test_a_tricubic_fit():
    rng = np.random.default_rng(5)
    places = rng.random((3, 200))
    z = np.sin(3 * places[0]) + places[1] * places[2] + rng.normal(0, 0.02, 200)
    save("points.csv", **dict(zip(["x", "y", "time", "z"], [*places, z])))
    report = fit("points.csv --region 0/1/0/1/0/1 --cells 1 --smooth 0 --tls --noise 0.02 --coord-noise 0.01,0.01,0.01 "
                 "--residuals rows.csv")
    covariance = np.diag(np.repeat([0.01, 0.01, 0.01, 0.02], 200) ** 2)
    assert_same_adjustment(report, adjust([Knots([0, 1])] * 3, places, z, covariance), ["x", "y", "time"])
