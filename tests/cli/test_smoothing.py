"""What the data choose: smoothing, kappa, knots and pseudo-observations, against the criteria themselves."""
import re

import numpy as np
import pytest
from scipy.optimize import minimize

import dense
from dense import Adjustment, Knots
from program import assert_near, coefficients, error, evaluate, fit, run, save, spline, table

AXES = [Knots(range(11), 3, periodic=True), Knots(range(7), 2)]
KNOTS = "points.csv --value z " + dense.knot_options(AXES, timed=True)[1]


@pytest.fixture
def waves():
    rng = np.random.default_rng(0)
    x, t = rng.random((2, 700)) * [[10], [6]]
    z = np.sin(0.4 * np.pi * x) + np.sin(t) + 0.3 * np.cos(0.2 * np.pi * x) * np.sin(t) + rng.normal(0, 0.2, 700)
    save("points.csv", x=x, time=t, z=z)
    return [x, t], z


def restricted_deviance(adjustment, free):
    """Minus twice the restricted log-likelihood, where the penalty leaves `free` directions alone."""
    squares = adjustment.wssr + adjustment.unknowns @ adjustment.penalty @ adjustment.unknowns
    return ((len(adjustment.residuals) - free) * np.log(squares) + np.linalg.slogdet(adjustment.matrix)[1] -
            np.log(np.linalg.eigvalsh(adjustment.penalty)[free:]).sum())


def gcv(adjustment):
    return adjustment.variance ** 2 / adjustment.wssr


@pytest.mark.parametrize("rule, ranks, score, slack", [("auto", 2, lambda a: restricted_deviance(a, 2), 0.2),
                                                       ("gcv", 1, lambda a: 700 * np.log(gcv(a)), 0.3)])
def test_the_chosen_weights_minimise_their_criterion(waves, rule, ranks, score, slack):
    terms = ("space", "time", "rate")
    report = fit(f"{KNOTS} --smooth " + ",".join(f"{term}={rule}" for term in terms), ranks)

    def criterion(logarithms):
        return score(Adjustment(AXES, *waves, timed=True, **dict(zip(terms, np.exp(logarithms)))))

    chosen = np.log([report["smooth"][term] for term in terms])
    assert criterion(chosen) - minimize(criterion, chosen, bounds=[(-12, 12)] * 3, tol=1e-6).fun < slack
    assert report["search"]["converged"] and report["search"]["probes"] == 0


def test_the_summary_gives_options_that_repeat_the_fit_in_any_units(waves):
    chosen = re.search(r"^chosen +(--cells \S+ --smooth \S+)$", run("fit points.csv -o model.nc").stdout, re.M)[1]
    first = coefficients()
    fit(f"points.csv {chosen}", ranks=3)
    assert_near(coefficients(), first, 1e-8)
    (x, t), z = waves
    save("points.csv", x=5e5 + 1000 * x, time=t / 365, z=z / 100)
    fit("points.csv")
    assert_near(100 * coefficients(), first, 0.003)


def test_probes_choose_what_exact_traces_would():
    """The same field on a part of the region is small enough for exact traces."""
    rng = np.random.default_rng(1)
    x, y = rng.uniform(0, 170, (2, 70000))
    save("points.csv", x=x, y=y, z=np.sin(x / 2) * np.sin(y / 2) + rng.normal(0, 0.2, len(x)))
    options = "points.csv --spacing 1 --smooth space=auto --errors none --region"
    exact = fit(f"{options} 0/50/0/50")
    probed = fit(f"{options} 0/170/0/170 --solver multigrid", ranks=2)
    assert (exact["search"]["probes"], probed["search"]["probes"] > 1) == (0, True)
    assert probed["smooth"]["space"] == pytest.approx(exact["smooth"]["space"], rel=0.15)
    edf = fit(f"{options} 0/170/0/170 --smooth {probed['smooth']['space']} --errors exact")["edf"]
    assert 0 < abs(probed["edf"] - edf) < 3 * probed["search"]["edf_sigma"]


def test_data_without_noise_meet_the_floor():
    x = np.linspace(0, 10, 30)
    save("points.csv", x=x, z=np.sin(x))
    assert "floor" in run("fit points.csv --cells 60 -o model.nc").stderr
    assert_near(spline(x), np.sin(x), 1e-3)


def test_repeated_rows_do_not_pass_for_an_absence_of_noise():
    rng = np.random.default_rng(3)
    x = np.linspace(0, 10, 100)
    z = np.sin(x) + rng.normal(0, 0.2, len(x))
    save("points.csv", x=np.tile(x, 2), z=np.tile(z, 2))
    assert "100 points only repeat" in run("fit points.csv --cells 120 -o model.nc", ranks=2).stderr
    twice = evaluate([x])
    save("points.csv", x=x, z=z)
    fit("points.csv --cells 120")
    once = evaluate([x])
    assert_near(twice["value"], once["value"], 1e-3)
    assert_near(twice["value_sigma"] / once["value_sigma"], 1, 0.01)


def curvature_of_l_curve(solve, kappa, mean):
    fits = [solve(kappa * np.exp(step)) for step in (-0.01, 0, 0.01)]
    x, y = np.log([[np.sqrt(f.wssr), np.linalg.norm(f.unknowns - mean)] for f in fits]).T
    dx, dy = (x[2] - x[0]) / 2, (y[2] - y[0]) / 2
    return (dx * np.diff(y, 2)[0] - dy * np.diff(x, 2)[0]) / np.hypot(dx, dy) ** 3


@pytest.mark.parametrize("rule, ranks", [("gcv", 1), ("lcurve", 2)])
def test_kappa_is_the_best_of_a_scan(waves, rule, ranks):
    def solve(kappa):
        return Adjustment(AXES, *waves, timed=True, kappa=kappa)

    def score(kappa):
        return np.log(gcv(solve(kappa))) if rule == "gcv" else -np.log(max(curvature(kappa), 1e-9))

    def curvature(kappa):
        return curvature_of_l_curve(solve, kappa, waves[1].mean())

    chosen = fit(f"{KNOTS} --tikhonov {rule}", ranks)["kappa"]
    assert score(chosen) < min(map(score, np.logspace(-6, 1, 36))) + 0.002


def test_select_scores_each_candidate_and_writes_the_best():
    x = np.linspace(0, 12, 300)
    z = np.sin(x) + np.random.default_rng(2).normal(0, 0.05, 300)
    save("points.csv", x=x, z=z)
    rows = table("select points.csv --noise 0.05 --smooth 0 --try-cells 3,12,24 --try-degree 1,3 --criterion omt "
                 "--model model.nc", ranks=2)
    fits = [Adjustment([Knots(np.linspace(0, 12, row["cells"] + 1), row["degree"])], [x], z, 400.0) for row in rows]
    wssr, sizes = np.array([(f.wssr, f.size) for f in fits]).T
    assert len(rows) == 6 and np.array_equal(rows["coefficients"], sizes)
    assert_near(rows["spacing"], 12 / rows["cells"], 1e-12)
    assert_near(rows["omt_statistic"] / wssr, 1, 1e-9)
    assert_near(rows["gcv"] / (300 * wssr / (300 - sizes) ** 2), 1, 1e-7)
    assert_near(np.diff(rows["aic"]), np.diff(wssr + 2 * sizes), 1e-5)
    assert_near(np.diff(rows["bic"]), np.diff(wssr + np.log(300) * sizes), 1e-5)
    best = np.argmin(np.where(rows["omt_accepted"], sizes, np.inf))
    assert (rows["cells"][best], rows["degree"][best]) == (12, 3)
    assert_near(coefficients(), fits[best].coefficients, 1e-10)
    assert "passes" in error("select points.csv --noise 0.01 --smooth 0 --try-cells 3,4 --criterion omt --model m.nc")


@pytest.fixture
def gap():
    x = np.r_[np.linspace(0, 3, 60), np.linspace(9, 12, 60)]
    save("points.csv", x=x, z=np.sin(x))
    return x


@pytest.mark.parametrize("ranks", [1, 3])
def test_pseudo_observations_shape_the_fit_and_count_in_no_statistic(gap, ranks):
    pseudo = np.linspace(3.2, 8.8, 12)
    save("pseudo.csv", x=pseudo, z=pseudo / 10)
    report = fit("points.csv --spacing 1 --noise 0.01 --pseudo pseudo.csv --pseudo-noise 2", ranks)
    expected = Adjustment([Knots(range(13))], [np.r_[gap, pseudo]], np.r_[np.sin(gap), pseudo / 10],
                          np.repeat([1e4, 0.25], [120, 12]))
    assert_near(coefficients(), expected.coefficients, 1e-9)
    assert (report["points"], report["pseudo_points"]) == (120, 12)
    assert report["edf"] == pytest.approx(expected.leverages[:120].sum())
    assert report["wssr"] == pytest.approx(1e4 * np.sum(expected.residuals[:120] ** 2))


def test_automatic_pseudo_observations_bridge_a_gap(gap):
    assert fit("points.csv --spacing 0.5 --noise 0.01 --pseudo auto", ranks=2)["pseudo_points"] >= 12
    assert_near(spline(gap), np.sin(gap), 0.02)
    assert np.abs(spline(np.linspace(3, 9, 50))).max() < 1.5


@pytest.mark.parametrize("options, clue", [
    ("--smooth space=auto,tension=gcv", "already chosen by REML"),
    ("--smooth auto --tikhonov lcurve", "already chosen"),
    ("--pseudo-noise 1", "--pseudo"),
    ("--snoop 5", "probability"),
    ("--errors exact --samples 20", "--errors sampled"),
    ("--bias 1", "--group"),
])
def test_options_that_cannot_work_are_named(gap, options, clue):
    assert clue in error(f"fit points.csv -o model.nc {options}")


@pytest.mark.parametrize("options, start", [
    ("--try-cells 3,4x5", "--try-cells 4x5: has 2 values"),
    ("--try-spacing 3,1e-9", "--try-spacing 1e-9: gives"),
    ("--try-cells 3 --try-degree 1,11", "--try-degree 11: "),
    ("--try-cells 3,4 --knots x=0,6,12", "--try-cells 3,4: has no axis to try, for --knots"),
])
def test_select_blames_what_was_typed(gap, options, start):
    assert error(f"select points.csv {options}").startswith(f"drape: {start}")


def test_select_keeps_its_criterion_from_a_fit_that_has_no_use_for_it(gap):
    run("select points.csv --smooth 0 --try-cells 1,4 --placement quantile --criterion aic --model model.nc")
    assert len(coefficients()) == 7


def test_select_gives_no_credit_for_rejecting_points():
    x = np.linspace(0, 12, 300)
    save("points.csv", x=x, z=np.sin(x) + np.random.default_rng(2).normal(0, 0.05, 300))
    rows = table("select points.csv --noise 0.05 --smooth 0 --snoop 0.001 --try-cells 1,12")
    assert rows["omt_statistic"][0] < rows["omt_statistic"][1] and list(rows["best"]) == [False, True]


def test_a_straight_line_needs_no_warning_of_the_ceiling():
    x = np.linspace(0, 10, 500)
    save("points.csv", x=x, z=x + np.random.default_rng(5).normal(size=500))
    report = fit("points.csv")
    assert report["edf"] < 2.1 and report["search"]["limit"] is None


def rough_relief(count, seed=0):
    """Waves down to a length of 0.01 on the unit square, whose heights fall with their length."""
    rng = np.random.default_rng(1)
    lengths, angles, phases = 0.01 * 100 ** rng.random(200), *(2 * np.pi * rng.random((2, 200)))
    x, y = np.random.default_rng(seed).random((2, count))
    along = np.outer(x, np.cos(angles)) + np.outer(y, np.sin(angles))
    return x, y, np.sin(2 * np.pi * along / lengths + phases) @ lengths


def test_default_knots_are_refined_where_they_limit_the_detail():
    x, y, z = rough_relief(80000)
    save("points.csv", x=x, y=y, z=z + np.random.default_rng(2).normal(0, 0.005, len(z)))
    first = fit("points.csv --region 0/1/0/1 --smooth 1e-9 --errors none")["cells"]
    *at, truth = rough_relief(2000, seed=3)
    assert fit(f"points.csv --region 0/1/0/1 --cells {first[0]} --errors none")["cells"] == first
    miss = np.std(spline(*at) - truth)
    report = fit("points.csv --region 0/1/0/1 --errors none --checkpoint saved", 3)
    assert report["cells"][0] >= 1.4 * first[0] and np.std(spline(*at) - truth) < miss
    again = fit("points.csv --region 0/1/0/1 --errors none --checkpoint saved")
    assert again["resumed"] and again["cells"] == report["cells"] and again["smooth"] == report["smooth"]


def test_default_knots_stay_on_smooth_ground():
    run("simulate terrain --points 6000 -o points.nc")
    assert fit("points.nc --errors none")["cells"] == fit("points.nc --smooth 1 --errors none")["cells"]


@pytest.mark.parametrize("cells, ranks", [(20, 1), (150, 2)])
def test_a_control_point_of_huge_weight_leaves_the_smoothing_alone(cells, ranks):
    rng = np.random.default_rng(4)
    x, y = rng.random((2, 8000))
    truth = np.sin(9 * x) * np.cos(7 * y)
    z, w = truth + rng.normal(0, 0.05, len(x)), np.ones(len(x))
    options = f"points.csv --coords x,y --value z --weight w --cells {cells} --errors none"
    save("points.csv", x=x, y=y, z=z, w=w)
    plain = fit(options)
    z[0], w[0] = truth[0], 1e12
    save("points.csv", x=x, y=y, z=z, w=w)
    pinned = fit(options, ranks)
    assert pinned["edf"] == pytest.approx(plain["edf"], rel=0.1)
    assert abs(spline(x[:1], y[:1])[0] - z[0]) < 1e-6 and np.std(spline(x, y) - truth) < 0.015


def test_a_start_on_coarse_knots_finds_a_signal_that_only_fine_knots_hold():
    rng = np.random.default_rng(5)
    x, y = rng.random((2, 60000))
    truth = np.sin(250 * x) * np.sin(250 * y)
    save("points.csv", x=x, y=y, z=truth + rng.normal(0, 0.3, len(x)))
    report = fit("points.csv --cells 200 --errors none", ranks=2)
    assert report["search"]["probes"] > 0 and np.std(spline(x[:3000], y[:3000]) - truth[:3000]) < 0.25
