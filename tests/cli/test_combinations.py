"""Seeded draws of axes, options and ranks. Each fit must be the dense adjustment with the choices that it reports, or
be refused by name. DRAPE_DRAWS=FIRST:END runs other draws than the usual ones."""
import json
import os
from pathlib import Path

import numpy as np
import pytest

import dense
from dense import Adjustment, Knots
from program import assert_near, coefficients, error, evaluate, read_csv, run, save

POINTS = 400
GROUPS = 4
DRAWS = range(*map(int, os.environ.get("DRAPE_DRAWS", "0:14").split(":")))

# Options that are refused together.
CLASHES = [("--covariance", "--errors sampled")]


class Draw:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        count = self.pick(1, 1, 2, 2, 2, 3, 3, 4)
        self.timed = count == 4 or self.sometimes(0.4)
        self.axes = [self.draw_axis(count) for _ in range(count)]
        self.names, self.knots = dense.knot_options(self.axes, self.timed)
        self.points = np.array([self.rng.uniform(axis.breaks[0], axis.breaks[-1], POINTS) for axis in self.axes])
        self.groups = self.rng.integers(GROUPS, size=POINTS)
        self.sigma = self.rng.uniform(0.1, 0.3, POINTS)
        self.values = (self.pick(0, 5000) + np.sin(self.points.sum(axis=0) / 2) / 4 + self.groups / 10 +
                       self.rng.normal(0, self.sigma) + 9 * (np.arange(POINTS) < self.pick(0, 4)))
        self.kept = self.rng.random(POINTS) > self.pick(0, 0.1)
        self.reading = f"{self.knots} --value z --where keep==1 {self.draw_noise()}"
        self.options = [*self.draw_regularisation(count), *self.draw_estimators(),
                        self.pick("", "--solver direct", "--solver multigrid"),
                        self.pick("", "", "--errors exact", "--errors sampled", "--errors none"),
                        self.pick("", "", "--checkpoint saved")]
        self.add_robustness()
        save("points.csv", **dict(zip(self.names, self.points)), z=self.values, s=self.sigma, g=self.groups,
             keep=self.kept)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def sometimes(self, chance=0.25):
        return self.rng.random() < chance

    def has(self, option):
        return option in f"{self.reading} {' '.join(self.options)}"

    def draw_axis(self, count):
        degree = int(self.rng.integers((7, 5, 3, 3)[count - 1]))
        steps = self.rng.uniform(0.5, 1.5, self.rng.integers(2, (14, 8, 5, 4)[count - 1]))
        breaks = self.pick(0, 7e5) + np.cumsum(steps)
        if degree >= 2 and len(breaks) > 2 and self.sometimes():
            breaks = np.sort([*breaks, breaks[1]])
        return Knots(breaks, degree, self.sometimes())

    def draw_noise(self):
        option = self.pick("", "--sigma s", "--sigma s", "--noise 0.2", "--covariance covariance.txt")
        variances = {"": np.ones(POINTS), "--noise 0.2": np.full(POINTS, 0.04)}.get(option, self.sigma ** 2)
        self.covariance = np.diag(variances)
        if "covariance" in option:
            rows = np.arange(POINTS)
            self.covariance = np.outer(self.sigma, self.sigma) * 0.2 ** np.abs(rows[:, None] - rows)
            np.savetxt("covariance.txt", self.covariance, fmt="%.17g")
        return option

    def draw_regularisation(self, count):
        terms = ["space", "tension"] * (count > self.timed) + ["time", "rate"][:min(count, 2) * self.timed]
        given = "--smooth " + ",".join(f"{term}={10 ** self.rng.uniform(-1, 1):.3g}" for term in terms)
        yield self.pick(given, given, "--smooth auto", "--smooth gcv", f"{given} --tikhonov 0.01", "--tikhonov gcv")
        self.pseudo = self.points[:, :9] if self.sometimes() else None
        if self.pseudo is not None:
            save("pseudo.csv", **dict(zip(self.names, self.pseudo)), z=np.full(9, self.values[-1]))
            yield "--pseudo pseudo.csv --pseudo-noise 2"

    def draw_estimators(self):
        yield self.pick("", "", "--group g --bias 0.3", "--group g --bias auto", "--group g --vce",
                        "--group g --vce --bias 0.3")
        yield self.pick("", "", "--snoop 0.001")

    def add_robustness(self):
        """Only where the weights of the loss can be read back from the leverages."""
        if not any(map(self.has, ("--group", "--covariance", "--errors sampled", "--errors none"))):
            self.options.append(self.pick("", "--robust huber", "--robust tukey"))

    def robust_weights(self, report, used):
        cofactors = evaluate(self.points[:, used])["value_sigma"] ** 2 / report["variance_factor"]
        rows = read_csv("rows.csv")[used]
        nominal = 1 / np.diag(self.covariance)[used]
        factors = rows["leverage"] / cofactors / nominal
        sizes = np.abs(rows["residual"]) * np.sqrt(nominal)
        assert factors.max() < 1 + 1e-6 and np.diff(factors[np.argsort(sizes)]).max() < 0.02
        return factors * nominal

    def run(self, ranks):
        """In two parts, where the options allow and the draw says so."""
        options = " ".join(self.options) + " -o model.nc --report report.json"
        if self.sometimes(0.6) and not any(map(self.has, ("--group", "--snoop", "--covariance", "--robust"))):
            for name, rows in ("a", "g<2"), ("b", "g>=2"):
                run(f"accumulate points.csv {self.reading} --where {rows} -o {name}.nc")
            run(f"solve a.nc b.nc {options}", ranks)
            return self.kept
        run(f"fit points.csv {self.reading} {options} --residuals rows.csv", ranks)
        return read_csv("rows.csv")["status"] == "used"

    def expected(self, report, used):
        scales = np.ones(POINTS)
        if self.has("--vce"):
            scales = np.array([group["sigma0"] for group in report["groups"]])[self.groups]
        weights = np.linalg.inv((np.outer(scales, scales) * self.covariance)[used][:, used])
        weights = self.robust_weights(report, used) if self.has("--robust") else weights
        extra = {"groups": self.groups[used], "bias": report["bias"]} if report["bias"] else {}
        if self.pseudo is not None:
            extra["pseudo"] = (self.pseudo, np.full(9, self.values[-1]), 0.25)
        return Adjustment(self.axes, self.points[:, used], self.values[used], weights, self.timed, report["kappa"],
                          report["prior"], **extra, **report["smooth"])


@pytest.mark.parametrize("seed", DRAWS)
def test_a_draw(seed):
    draw = Draw(seed)
    ranks = draw.pick(1, 1, 1, 2, 3)
    for clash in CLASHES:
        if all(map(draw.has, clash)):
            assert clash[0] in error(f"fit points.csv {draw.reading} {' '.join(draw.options)} -o model.nc", ranks)
            return
    used = draw.run(ranks)
    report = json.loads(Path("report.json").read_text())
    expected = draw.expected(report, used)
    assert report["points"] == used.sum() >= draw.kept.sum() - 12 and not (used & ~draw.kept).any()

    # Variance components are reported after one more step than the fit took.
    slack = 0.01 if draw.has("--vce") else 1e-5
    assert_near(coefficients(), expected.coefficients, slack * max(np.ptp(expected.coefficients), 1))
    assert draw.has("--robust") or report["wssr"] == pytest.approx(expected.wssr, rel=slack)
    if not draw.has("--errors none"):
        slack = 0.05 if draw.has("--errors sampled") else slack
        factor = 1 if report["variance"] == "known" else report["wssr"] / (used.sum() - expected.edf)
        at = draw.points[:, :50]
        assert report["edf"] == pytest.approx(expected.edf, rel=slack)
        assert_near(evaluate(at)["value_sigma"] / expected.sigmas(at) / np.sqrt(factor), 1, slack)
