"""The coefficients and figures of a fit, against dense algebra."""
import numpy as np
import pytest

import dense
from dense import Knots
from program import assert_near, coefficients, error, fit, read_csv, run, save, spline


def random_problem(seed):
    """Writes points.csv, and returns the options and the dense solution of a fit that mixes every feature."""
    rng = np.random.default_rng(seed)
    count = 1 + seed % 4
    timed = count == 4 or bool(rng.integers(2))
    axes = []
    for _ in range(count):
        degree = int(rng.integers((11, 6, 4, 3)[count - 1]))
        breaks = np.cumsum(rng.uniform(0.5, 1.5, rng.integers(2, (20, 10, 6, 4)[count - 1])))
        if degree >= 2 and len(breaks) > 2 and rng.integers(2):
            breaks = np.sort([*breaks, breaks[1]])
        axes.append(Knots(breaks, degree, periodic=rng.random() < 0.3))
    coordinates = [rng.uniform(axis.breaks[0], axis.breaks[-1], 900) for axis in axes]
    sigma = rng.uniform(0.1, 1, 900)
    values = 50 + np.sin(sum(coordinates)) + rng.normal(0, sigma)
    terms = ["space", "tension"] * (count > timed) + ["time"] * timed + ["rate"] * (timed and count > 1)
    smooth = {term: 10 ** rng.uniform(-2, 1) for term in terms}
    kappa = float(rng.choice([0, 0.3]))
    names, options = dense.knot_options(axes, timed)
    save("points.csv", **dict(zip(names, coordinates)), z=values, s=sigma)
    options += f" --value z --sigma s --tikhonov {kappa} --smooth " + ",".join(f"{t}={w!r}" for t, w in smooth.items())
    return f"points.csv {options}", dense.Adjustment(axes, coordinates, values, sigma ** -2, timed, kappa, **smooth)


@pytest.mark.parametrize("seed", range(28))
def test_random_fits_match_dense_algebra(seed):
    options, expected = random_problem(seed)
    report = fit(f"{options} --residuals residuals.csv", ranks=(1, 1, 2, 1, 3, 1, 5)[seed % 7])
    assert_near(coefficients(), expected.coefficients, 1e-7)
    assert report["wssr"] == pytest.approx(expected.wssr, rel=1e-10)
    assert report["rms"] == pytest.approx(np.sqrt(np.mean(expected.residuals ** 2)), rel=1e-10)
    assert report["edf"] == pytest.approx(expected.edf, rel=1e-7)
    rows = read_csv("residuals.csv")
    assert_near(rows["leverage"], expected.leverages, 1e-7)
    assert_near(rows["w"], expected.tests, 1e-6)


def test_ranks_and_kernels_agree():
    options = random_problem(6)[0]
    assert fit(f"{options} --kernel reference")["kernel"] == "reference"
    first = coefficients()
    for ranks in 2, 3, 5:
        report = fit(options, ranks)
        assert report["ranks"] == ranks and report["kernel"] in ("avx512", "avx2", "portable")
        assert_near(coefficients(), first, 1e-11)


@pytest.fixture
def hill():
    x, y = np.random.default_rng(0).uniform(0, 4, (2, 600))
    z = -38 + np.sin(x) * np.cos(y)
    save("hill.csv", x=x, y=y, z=z, s=0.1 + x / 10)
    return x, y, z


HILL = "hill.csv --coords x,y --value z --region 0/4/0/4 --cells 4"
HILL_AXES = [Knots(range(5))] * 2


@pytest.mark.parametrize("option, weight", [("--noise 0.5", lambda s: 4.0), ("--weight s", lambda s: s),
                                            ("--sigma s --noise 0.5", lambda s: 1 / (s * s + 0.25))])
def test_weights(hill, option, weight):
    x, y, z = hill
    report = fit(f"{HILL} {option} --tikhonov 0.5")
    weights = np.broadcast_to(weight(0.1 + x / 10), z.shape)
    assert report["prior"] == pytest.approx(np.average(z, weights=weights), rel=1e-13)
    assert_near(coefficients(), dense.solve(HILL_AXES, [x, y], z, weights, kappa=0.5)[0], 1e-10)


def test_a_given_prior(hill):
    x, y, z = hill
    report = fit(f"{HILL} --tikhonov 0.01 --prior -30")
    assert (report["kappa"], report["prior"]) == (0.01, -30)
    assert_near(coefficients(), dense.solve(HILL_AXES, [x, y], z, kappa=0.01, prior=-30)[0], 1e-10)


def test_plain_least_squares_has_its_statistics(hill):
    x, y, z = hill
    report = fit(f"{HILL} --smooth 0")
    residuals = dense.solve(HILL_AXES, [x, y], z)[1]
    assert (report["coefficients"], report["edf"], report["redundancy"]) == (49, 49, 551)
    assert report["sigma0"] == pytest.approx(np.sqrt(residuals @ residuals / 551), rel=1e-10)


def test_interpolation_has_no_sigma0():
    save("p.csv", x=[0, 1, 3], z=[1, 3, 2])
    report = fit("p.csv --cells 1 --degree 2 --smooth 0", ranks=5)
    assert (report["redundancy"], report["sigma0"], report["omt"]) == (0, None, None)
    assert_near(coefficients(), [1, 5.25, 2], 1e-13)


def test_refinement_keeps_the_digits_that_normal_equations_lose():
    x = np.r_[np.linspace(0, 0.52, 60), 1]
    z = np.cos(9 * x)
    save("p.csv", x=x, z=z)
    fit("p.csv --cells 1 --degree 10 --smooth 0", ranks=2)
    design = Knots([0, 1], 10).basis(x)
    assert np.linalg.cond(design) > 1e5
    expected = np.linalg.lstsq(design, z, rcond=None)[0]
    assert_near(coefficients(), expected, 2e-10 * np.abs(expected).max())


def test_map_coordinates_and_large_values_lose_no_digits(hill):
    x, y, z = (np.round(column * 2 ** 20) / 2 ** 20 for column in hill)
    save("far.csv", x=x + 500000, y=y + 7000000, z=z + 1e6)
    fit("far.csv --region 500000/500004/7000000/7000004 --spacing 1 --smooth 0.01")
    assert_near(coefficients() - 1e6, dense.solve(HILL_AXES, [x, y], z, space=0.01)[0], 1e-9)


def test_rows_are_all_accounted_for():
    save("p.csv", x=[0, 0.1 * 3, 0.3, 0.31, np.nan, 0.2, 0.1], z=[1, 2, 4, 9, 9, np.nan, 9], w=[1, 1, 1, 1, 1, 1, 0])
    report = fit("p.csv --weight w --region 0/0.3 --cells 1 --degree 1 --smooth 0", ranks=3)
    assert (report["rows"], report["points"], report["outliers"]) == (7, 3, 0)
    assert report["skipped"] == {"missing": 2, "outside": 1, "filtered": 1}
    assert_near(coefficients(), [1, 3], 1e-13)


def test_a_spacing_moves_the_high_edge_to_a_whole_cell(hill):
    report = fit("hill.csv --region 0/3.5/0/2.1 --spacing 1,0.7 --smooth 1")
    assert report["cells"] == [4, 3] and report["region"] == [0, 4, 0, 2.1]
    assert report["points"] == np.sum(hill[1] <= 2.1)


def test_longitudes_wrap_across_the_date_line():
    east = np.linspace(170, 190, 41)
    save("p.csv", lon=(east + 180) % 360 - 180, z=east)
    assert fit("p.csv --region 170/190 --cells 2 --smooth 0")["points"] == 41
    assert_near(spline([175, 185]), [175, 185], 1e-11)


def test_a_knot_of_full_multiplicity_makes_a_jump():
    x = np.linspace(0, 2, 41)
    save("p.csv", x=x, z=np.where(x < 1, x, 5))
    assert fit("p.csv --knots x=0,0,1,1,2,2 --degree 1 --smooth 10")["rms"] < 1e-12
    assert_near(coefficients(), [0, 1, 5, 5], 1e-11)


@pytest.mark.parametrize("solver", ["direct", "multigrid"])
def test_constant_values_give_that_constant(hill, solver):
    save("flat.csv", x=hill[0], y=hill[1], z=np.full(600, 0.1))
    assert fit(f"flat.csv --cells 70 --smooth 1 --solver {solver}")["rms"] == 0
    assert np.all(coefficients() == 0.1)


@pytest.mark.parametrize("solver, ranks", [("direct", 1), ("multigrid", 2)])
def test_a_very_strong_penalty_gives_the_best_plane_or_is_named(hill, solver, ranks):
    x, y, z = hill
    line = f"hill.csv --region 0/4/0/4 --cells 70 --solver {solver} --smooth"
    fit(f"{line} 1e8", ranks)
    design = np.column_stack([np.ones(600), x, y])
    assert_near(spline(x, y), design @ np.linalg.lstsq(design, z, rcond=None)[0], 1e-6)
    assert "space=1e+12 is so strong" in error(f"fit {line} 1e12 -o model.nc", ranks)


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_gap_is_counted_and_located(ranks):
    x = np.r_[np.linspace(0, 3, 50), np.linspace(9, 12, 50)]
    save("p.csv", x=x, z=np.sin(x))
    message = error("fit p.csv --spacing 1 --smooth 0 -o model.nc", ranks)
    assert "3 of the 15 coefficients, within x from 3 to 9" in message
    assert "--smooth" in message and "--tikhonov" in message


def test_the_tip_of_a_tail_determines_nothing():
    x = np.r_[np.linspace(0, 3, 50), 3.0001, np.linspace(7, 10, 50)]
    save("p.csv", x=x, z=np.sin(x))
    assert "1 of the 13 coefficients" in error("fit p.csv --spacing 1 --smooth 0 -o model.nc")


def test_a_barely_determined_coefficient_gets_a_warning():
    x = np.r_[np.linspace(0, 3, 50), 3.02, np.linspace(7, 10, 50)]
    save("p.csv", x=x, z=np.cos(50 * x))
    assert "barely determine 1 coefficient, within x from 3 to 7" in run(
        "fit p.csv --spacing 1 --smooth 0 -o model.nc").stderr


@pytest.mark.parametrize("options", ["--cells 3 --solver direct", "--cells 70 --solver multigrid"])
def test_points_on_a_line_leave_a_tilt_free(options):
    along = np.linspace(0, 1, 300)
    save("p.csv", x=along, y=along, z=along ** 2)
    assert "do not determine" in error(f"fit p.csv {options} --smooth 1 -o model.nc", ranks=2)
    fit(f"p.csv {options} --smooth space=1e-6,tension=1e-4")
    assert_near(spline([0.2, 0.7], [0.7, 0.2]), spline([0.7, 0.2], [0.2, 0.7]), 1e-5)


@pytest.mark.parametrize("solver", ["direct", "multigrid"])
def test_a_grid_as_coarse_as_the_knots_is_not_enough(solver):
    x, y = np.meshgrid(np.arange(61), np.linspace(0, 60, 200))
    save("p.csv", x=x.ravel(), y=y.ravel(), z=np.sin(x + y).ravel())
    assert "do not determine" in error(f"fit p.csv --cells 60 --smooth 0 --solver {solver} -o model.nc")
