"""Models that are sums of terms, against dense algebra and against known truths."""
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.linalg import block_diag, null_space

from dense import Knots, design, penalty
from program import ROOT, SANITIZED, assert_near, error, evaluate, fit, run, save, table

EPOCH, NOISE, GROUPS = 2020.6, 0.2, 5
INPUT = f"points.csv --coords x,y,year --value z --noise {NOISE} --region 0/8/0/4/2020/2022 --degree 2"
TERMS = f"--spacing 4,4,1 --surface 1 --epoch {EPOCH} --season 4 --covariate gain:8 --covariate tilt"
SMOOTH = "--smooth space=3,tension=0.5,time=0.2,rate=4,season=6,gain=9"
BIASES = "--group track --bias 0.5"


def even(high, cells, low=0):
    return Knots(np.linspace(low, high, cells + 1), degree=2)


class Sum:
    """Points for all kinds of terms, and the dense solution of their normal equations."""

    def __init__(self, count=1500):
        rng = np.random.default_rng(7)
        self.at = x, y, t = rng.random((3, count)) * [[8], [4], [2]] + [[0], [0], [2020]]
        gain, tilt, track = rng.normal(3, 1, count), rng.normal(0, 1, count), np.arange(count) % GROUPS
        z = 900 + np.cos(x + y) - y * (t - 2020) / 3 + np.sin(2 * np.pi * t) + gain * x / 9 + tilt / 2 + track / 10
        z += rng.normal(0, NOISE, count)
        save("points.csv", x=x, y=y, year=t, z=z, gain=gain, tilt=tilt, track=track)
        self.fine, self.season, self.gain = [even(8, 8), even(4, 4)], [even(8, 2), even(4, 1)], [even(8, 1), even(4, 1)]
        self.change = [*self.season, even(2022, 2, 2020)]
        self.pinned = np.kron(null_space(self.change[2].basis([EPOCH])), np.eye(12))
        change = self.pinned.T @ penalty(self.change, True, time=0.2, rate=4) @ self.pinned
        season = penalty(self.season, space=6)
        prior = block_diag(penalty(self.fine, space=3, tension=0.5), change, season, season,
                           penalty(self.gain, space=9), 0, np.eye(GROUPS) / 0.5 ** 2)
        rows = self.rows(self.at, gain=gain - gain.mean(), tilt=tilt - tilt.mean())
        rows[np.arange(count), track - GROUPS] = 1
        normal = rows.T @ rows / NOISE ** 2
        self.covariance = np.linalg.inv(normal + prior)
        self.unknowns = self.covariance @ rows.T @ (z - 900) / NOISE ** 2
        self.unknowns[:60] += 900
        self.shares = np.diag(self.covariance @ normal)

    def rows(self, at, surface=1, change=1, season=1, gain=0, tilt=0, rate=0):
        def flat(axes, factor):
            return design(axes, at[:2]) * np.reshape(factor, (-1, 1))

        wave = season * (2j * np.pi) ** rate * np.exp(2j * np.pi * at[2])
        return np.hstack([flat(self.fine, surface * (1 - rate)),
                          change * design(self.change, at, (0, 0, rate)) @ self.pinned,
                          flat(self.season, wave.real), flat(self.season, wave.imag), flat(self.gain, gain),
                          np.outer(tilt * np.ones(len(wave)), [1]), np.zeros((len(wave), GROUPS))])

    def mean_rows(self, time, **terms):
        nodes, weights = np.polynomial.legendre.leggauss(2)
        x, y = np.meshgrid(*((np.arange(cells)[:, None] + (nodes + 1) / 2).ravel() for cells in (8, 4)))
        return self.rows([x.ravel(), y.ravel(), np.full(x.size, time)], **terms).mean(0, keepdims=True)

    def sigmas(self, rows):
        return np.sqrt(np.einsum("ij,jk,ik->i", rows, self.covariance, rows))

    def check(self, got, rows, name="value"):
        assert_near(got[name], rows @ self.unknowns, 2e-5)
        assert_near(got[f"{name}_sigma"] / self.sigmas(rows), 1, 1e-4)


# A hundred small solves on more ranks than cores take minutes under the sanitizers.
@pytest.mark.parametrize("ranks, more", [(1, "--solver direct"), (2, "--solver multigrid"), (3, "")][:3 - SANITIZED])
def test_a_sum_and_its_errors_equal_dense_algebra(ranks, more):
    dense = Sum()
    report = fit(f"{INPUT} {TERMS} {SMOOTH} {BIASES} --errors exact {more}", ranks)
    assert [(term["name"], term["coefficients"]) for term in report["terms"]] == [
        ("surface", 60), ("change", 48), ("season", 24), ("gain", 9), ("tilt", 1)]
    assert report["coefficients"] == 142
    assert_near(report["edf"], dense.shares.sum(), 1e-3)
    shares = np.add.reduceat(dense.shares, [0, 60, 96, 120, 129, 130])
    assert_near([term["edf"] for term in report["terms"]], shares[:5], 1e-3)
    groups = sorted(report["groups"], key=lambda group: group["name"])
    assert_near([group["bias"] for group in groups], dense.unknowns[-GROUPS:], 1e-5)
    assert_near([group["bias_sigma"] ** 2 for group in groups], np.diag(dense.covariance)[-GROUPS:], 1e-6)

    at, readers = dense.at[:, :40], 4 - ranks
    dense.check(evaluate(at, ranks=readers), dense.rows(at))
    dense.check(evaluate(at, "--derivative time"), dense.rows(at, rate=1))
    dense.check(evaluate(at, "--since 2021"), dense.rows(at) - dense.rows([*at[:2], np.full(40, 2021)]))
    dense.check(evaluate(at[:2], "--terms surface", readers), dense.rows(at, change=0, season=0))
    dense.check(evaluate(at[:2], "--terms tilt"), dense.rows(at, 0, 0, 0, tilt=1))
    dense.check(table("integrate model.nc --at time=2021.3 --since 2020.2", readers),
                dense.mean_rows(2021.3) - dense.mean_rows(2020.2), "mean")


def test_sampled_errors_of_a_sum_are_as_near_as_they_say():
    dense = Sum()
    report = fit(f"{INPUT} {TERMS} {SMOOTH} {BIASES} --samples 200", 2)
    at = dense.at[:, :200]
    got = evaluate(at, "--terms surface,season")
    misses = got["value_sigma"] / dense.sigmas(dense.rows(at, change=0)) - 1
    assert np.quantile(abs(misses), 0.9) < report["errors"]["accuracy"] < 0.1
    volume, rows = table("integrate model.nc --terms surface"), dense.mean_rows(EPOCH, change=0, season=0)
    assert_near(volume["integral"], 32 * rows @ dense.unknowns, 1e-3)
    assert_near(volume["mean_sigma"] / dense.sigmas(rows), 1, 0.15)
    assert "only sampled errors" in error("grid model.nc --errors exact")


def test_a_term_that_is_pressed_flat_has_the_errors_of_its_limit():
    at, sigmas = Sum().at[:, :40], []
    for weight in 1e6, 1e12:
        fit(f"{INPUT} {TERMS} --smooth space=3,time=0.2,rate=4,season={weight},gain={weight} --errors exact")
        sigmas.append(evaluate(at)["value_sigma"])
    assert_near(sigmas[1] / sigmas[0], 1, 1e-3)


def test_scipy_evaluates_the_groups_of_the_file():
    dense = Sum()
    fit(f"{INPUT} {TERMS} {SMOOTH} {BIASES} --errors none")
    at, total = dense.at[:, :20], 0
    multipliers = {"change": 1, "surface": 1, "season_cos": np.cos(2 * np.pi * at[2]),
                   "season_sin": np.sin(2 * np.pi * at[2])}
    with netCDF4.Dataset("model.nc") as model:
        model.set_auto_mask(False)
        assert (model.drape_format, model.epoch) == (2, EPOCH)
        for name, multiplier in multipliers.items():
            values = model[name]["coefficients"]
            knots = [model[name][f"knots_{axis}"] for axis in values.dimensions[::-1]]
            bases = [BSpline.design_matrix(x, k[:], k.degree).toarray() for x, k in zip(at, knots)]
            total += multiplier * np.einsum("tyx,nx,ny,nt->n" if len(knots) == 3 else "yx,nx,ny->n", values[:], *bases)
    assert_near(total, dense.rows(at) @ dense.unknowns, 2e-5)


@pytest.mark.parametrize("writers, readers", [(1, 3), (3, 1)])
def test_parts_of_a_sum_add_up_to_its_fit(writers, readers):
    """One part is a corner of the region and of time, and all have other means."""
    at = Sum().at
    terms, smooth = TERMS.split(" --covariate")[0].replace("4,4,1", "2,1,0.5"), SMOOTH.split(",gain")[0]
    header, *rows = Path("points.csv").read_text().splitlines()
    is_corner = (at[0] > 4.5) & (at[1] < 1.5) & (at[2] > 2021.1)
    for name, kept in ("corner", is_corner), ("rest", ~is_corner):
        Path(f"{name}.csv").write_text("\n".join([header, *np.array(rows)[kept]]))
        run(f"accumulate {INPUT.replace('points', name)} {terms} -o {name}.nc", writers)
    whole = fit(f"{INPUT} {terms} {smooth}")
    expected = evaluate(at[:, :40])
    summed = fit(f"corner.nc rest.nc {smooth} --errors {'exact' if readers == 1 else 'none'}", readers, "solve")
    got = evaluate(at[:, :40])
    assert_near(got["value"], expected["value"], 1e-5)
    assert summed["wssr"] == pytest.approx(whole["wssr"], rel=1e-6)
    if readers == 1:
        assert_near(got["value_sigma"], expected["value_sigma"], 1e-5)
        assert_near([term["edf"] for term in summed["terms"]], [term["edf"] for term in whole["terms"]], 1e-3)


def test_parts_of_a_sum_get_automatic_weights_and_must_share_their_terms():
    at = Sum().at[:, :40]
    terms = TERMS.split(" --covariate")[0]
    run(f"accumulate {INPUT} {terms} -o all.nc")
    whole = fit(f"{INPUT} {terms}")
    expected = evaluate(at)
    summed = fit("all.nc --errors sampled", 2, "solve")
    assert summed["edf"] == pytest.approx(whole["edf"], rel=0.1)
    assert np.all(abs(evaluate(at)["value"] - expected["value"]) < expected["value_sigma"])
    run(f"accumulate {INPUT} {terms} --epoch 2021 --where track==1 -o other.nc")
    assert "other.nc: has other terms than all.nc" in error("solve all.nc other.nc -o sum.nc")


def test_a_stored_part_of_format_2_still_opens():
    """The fixture has z = x + 3 time, with a noise of 1, at the corners of the one linear cell."""
    fit(f"'{ROOT}/tests/fixtures/part-format-2.nc' --smooth 0", 2, "solve")
    rows = table("grid model.nc --at x=0,1 --at y=0 --at time=1")
    assert_near([rows["value"], rows["value_sigma"]], [[3, 4], [1, 1]], 1e-5)


def test_a_streamed_sum_is_the_one_in_memory():
    run("simulate repeat-tracks --points 500000 -o tracks.nc")
    line = ("tracks.nc --coords x,y,time --time-units year --value z --sigma sigma --surface 4000 --cells 2,2,2 "
            "--degree 1 --group orbit --bias 1 --smooth space=1e6,time=1e-6 --errors none")
    held = fit(line)
    streamed = fit(f"{line} --memory 131M")
    assert streamed["streamed"] and not held["streamed"]
    assert_near(*([group["bias"] for group in report["groups"]] for report in (held, streamed)), 1e-5)


@pytest.mark.parametrize("terms, most", [("", 40), ("--season 3000", 70), ("--group orbit --bias 0.1", 70)])
def test_the_preconditioner_knows_what_can_stand_in_for_the_change(terms, most):
    """Half-year knots can take over a season, and so can the biases of passes."""
    run("simulate repeat-tracks --points 12000 -o tracks.nc")
    report = fit("tracks.nc --coords x,y,time --time-units year --value z --sigma sigma --surface 250 --errors none "
                 "--region 0/6000/0/6000/2019/2023 --spacing 1500,1500,0.5 --smooth space=2000,time=1e-8,rate=3e7"
                 f"{',season=4e9' if 'season' in terms else ''} {terms}")
    assert report["solver"]["iterations"] <= most


def test_a_stored_model_of_format_2_still_opens():
    """The fixture is a fit of z = x + 3 time, with a noise of 1, at the corners of the one linear cell."""
    model = f"'{ROOT}/tests/fixtures/model-format-2.nc'"
    rows = table(f"grid {model} --at x=0,1 --at y=0 --at time=1")
    assert_near([rows["value"], rows["value_sigma"]], [[3, 4], [1, 1]], 1e-5)
    rows = table(f"grid {model} --at x=1 --at y=1 --at time=1 --terms change")
    assert_near([rows["value"], rows["value_sigma"] ** 2], [[3], [2]], 1e-5)


def relief(x, y):
    return 6 * np.sin(x / 37) * np.sin(y / 53) + 3 * np.cos((x + 2 * y) / 41)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_shifts_solve_their_own_normal_equations(ranks):
    """Given the surface, the shift of a group is a ridge regression of its misfits on the slopes."""
    rng = np.random.default_rng(3)
    (x, y), survey = 400 * rng.random((2, 4000)), np.arange(4000) % 4
    true = np.array([[1, 0.5], [-1, 0], [0.5, -1], [-0.5, 0.5]])
    z = relief(x + true[survey, 0], y + true[survey, 1]) + rng.normal(0, 0.03, 4000)
    save("points.csv", x=x, y=y, z=z, survey=survey)
    report = fit("points.csv --coords x,y --value z --noise 0.03 --cells 20 --smooth 1 --group survey --shift 2", ranks)
    groups = sorted(report["groups"], key=lambda group: group["name"])
    shifts = np.array([[group["shift_x"], group["shift_y"]] for group in groups])
    assert_near(shifts - shifts.mean(0), true, 0.04)
    misfits = z - evaluate([x, y])["value"]
    slopes = np.column_stack([evaluate([x, y], f"--derivative {axis}")["value"] for axis in "xy"])
    for k, shift in enumerate(shifts):
        own = slopes[survey == k]
        normal = own.T @ own + (0.03 / 2) ** 2 * np.eye(2)
        assert_near(shift, np.linalg.solve(normal, own.T @ misfits[survey == k]), 2e-3)


def repeat_tracks():
    """Twelve lines, flown sixteen times with some wander, over ground that sinks by 0.5 a year."""
    rng = np.random.default_rng(5)
    line, visit, along = np.meshgrid(np.arange(12), np.arange(16), np.arange(60), indexing="ij")
    across = 30 + 108 * (line // 2) + rng.normal(0, 4, (12, 16, 1))
    along = 10 * (along + rng.random(along.shape))
    x, y = np.where(line % 2, [across, along], [along, across]).reshape(2, -1)
    year = (2020 + (visit + line / 12) / 4).ravel()
    z = relief(x, y) - 0.5 * (year - 2022) + 0.2 * np.cos(2 * np.pi * year) + rng.normal(0, 0.05, len(x))
    save("points.csv", x=x, y=y, year=year, z=z)
    return "points.csv --coords x,y,year --value z --region 0/600/0/600/2020/2024"


def test_a_static_surface_keeps_relief_out_of_the_change():
    points = repeat_tracks()
    assert "--surface" in run(f"fit {points} --cells 3,3,4 --errors none -o model.nc").stderr
    summary = run(f"fit {points} --surface auto --season auto --cells 3,3,4 --samples 24 -o model.nc").stdout
    question = "grid model.nc --step 100 --at time=2023.5 --since 2021"
    got = table(question)
    misses = got["value"] + 1.25 + 0.4
    assert np.sqrt(np.mean(misses ** 2)) < 0.01 and np.mean(abs(misses) < 3 * got["value_sigma"]) > 0.9
    chosen = next(line for line in summary.splitlines() if line.startswith("chosen")).removeprefix("chosen")
    fit(f"{points} --cells 3,3,4 {chosen} --errors none")
    assert_near(table(question)["value"], got["value"], 1e-4)


def test_simulated_tracks_come_with_their_truth():
    rows = table("simulate repeat-tracks --points 3000 --truth", 2)
    misses = rows["z"] - rows["surface"] - rows["change"]
    assert 0.002 < np.mean(misses > 1) < 0.02 and 0.05 < np.median(abs(misses)) < 0.15
    assert all(np.ptp(rows["time"][rows["orbit"] == orbit]) == 0 for orbit in set(rows["orbit"]))
    plain = table("simulate repeat-tracks --points 3000")
    assert plain.dtype.names == ("x", "y", "time", "z", "sigma", "orbit") and list(plain["z"]) == list(rows["z"])
    assert "only repeat-tracks" in error("simulate surface --truth")


def test_lengths_and_durations_may_carry_units():
    Sum(300)
    report = fit(f"{INPUT} --crs EPSG:3413 --spacing 0.004km,4m,6mo --smooth 1 --errors none")
    assert report["cells"] == [2, 1, 4]


@pytest.mark.parametrize("options, cause", [
    ("--coords x,y --surface 1", "needs a time axis"),
    ("--coords x,year --season 1", "two spatial axes"),
    ("--coords x,y,year --surface 5 --spacing 2,2,1", "coarser than the change"),
    ("--coords x,y,year --surface 1 --epoch 1999", "--epoch 1999 lies outside"),
    ("--coords x,y,year --epoch 2021", "--surface"),
    ("--coords x,y,year --shift 1", "--group"),
    ("--coords x,y,year --covariate gain --covariate gain", "that name is taken"),
    ("--coords x,y,year --covariate track --where track==1", "explains nothing"),
    ("--coords x,y,year --covariate gain --smooth gain=1", "is one number"),
    ("--coords x,y,year --surface 1 --tikhonov 1", "--tikhonov does not go with")])
def test_refusals_of_a_sum(options, cause):
    Sum(300)
    assert cause in error(f"fit points.csv --value z -o model.nc {options}", 2)


def test_terms_must_be_in_the_model():
    Sum(300)
    fit(f"{INPUT} {TERMS} {SMOOTH} --errors none")
    assert "choose from change, surface, season, gain, tilt" in error("grid model.nc --terms dem")
    fit(f"{INPUT} --cells 1 --smooth 1")
    assert "single spline" in error("grid model.nc --terms surface")
