"""Seeded draws of axes, points and options, each with the dense adjustment that its fit must equal."""
from functools import reduce

import netCDF4
import numpy as np

import dense
from dense import Adjustment, Knots
from program import assert_near, coefficients, evaluate, read_csv, run, save

POINTS = 400
GROUPS = 4


def joined(items, between=","):
    return between.join(map(str, items))


class Draw:
    can_come_in_parts = True
    blunder_counts = 0, 4
    noises = "", "--sigma s", "--sigma s", "--noise 0.2", "--covariance covariance.txt"
    losses = "", "--robust huber", "--robust tukey"

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        count = self.pick(1, 1, 2, 2, 2, 3, 3, 4)
        self.timed = count == 4 or self.sometimes(0.4)
        self.axes = self.draw_axes(count)
        self.names, self.knots = dense.knot_options(self.axes, self.timed)
        self.points = np.array([self.rng.uniform(axis.breaks[0], axis.breaks[-1], POINTS) for axis in self.axes])
        self.groups = self.rng.integers(GROUPS, size=POINTS)
        self.sigma = self.rng.uniform(0.1, 0.3, POINTS)
        self.values = (self.pick(0, 5000) + np.sin(self.points.sum(axis=0) / 2) / 4 + self.groups / 10 +
                       self.rng.normal(0, self.sigma) + 9 * (np.arange(POINTS) < self.pick(*self.blunder_counts)))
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

    def draw_axes(self, count):
        return [self.draw_axis(count) for _ in range(count)]

    def draw_axis(self, count):
        degree = int(self.rng.integers((7, 5, 3, 3)[count - 1]))
        steps = self.rng.uniform(0.5, 1.5, self.rng.integers(2, (14, 8, 5, 4)[count - 1]))
        breaks = self.pick(0, 7e5) + np.cumsum(steps)
        if degree >= 2 and len(breaks) > 2 and self.sometimes():
            breaks = np.sort([*breaks, breaks[1]])
        return Knots(breaks, degree, self.sometimes())

    def draw_noise(self):
        option = self.pick(*self.noises)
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
            self.pseudo_values = np.full(9, self.values[-1])
            save("pseudo.csv", **dict(zip(self.names, self.pseudo)), z=self.pseudo_values)
            yield "--pseudo pseudo.csv --pseudo-noise 2"

    def draw_estimators(self):
        yield self.pick("", "", "--group g --bias 0.3", "--group g --bias auto", "--group g --vce",
                        "--group g --vce --bias 0.3")
        yield self.pick("", "", "--snoop 0.001")

    def add_robustness(self):
        """Only where the weights of the loss can be read back from the leverages."""
        if not any(map(self.has, ("--group", "--covariance", "--errors sampled", "--errors none"))):
            self.options.append(self.pick(*self.losses))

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
        needs_points = any(map(self.has, ("--group", "--snoop", "--covariance", "--robust")))
        if self.sometimes(0.6) and self.can_come_in_parts and not needs_points:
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
            extra["pseudo"] = (self.pseudo, self.pseudo_values, 0.25)
        return Adjustment(self.axes, self.points[:, used], self.values[used], weights, self.timed, report["kappa"],
                          report["prior"], **extra, **report["smooth"])


class PlacedDraw(Draw):
    """The data place the knots. The fit must then be the ordinary one on the knots in its model."""

    can_come_in_parts = False

    def __init__(self, seed):
        super().__init__(seed)
        ways = [self.pick("uniform", "quantile", "residual", "optimal" if axis.degree else "residual")
                for axis in self.axes]
        cells = [self.pick(4, "auto") if way in ("residual", "optimal") else 3 for way in ways]
        region = (end for axis in self.axes for end in axis.breaks[[0, -1]])
        words = [f"--coords {joined(self.names)} --degree {joined(axis.degree for axis in self.axes)}",
                 f"--region {joined(region, '/')} --cells {joined(cells)} --placement {joined(ways)}",
                 *(f"--periodic {name}" for name, axis in zip(self.names, self.axes) if axis.periodic)]
        self.reading = self.reading.replace(self.knots, " ".join(words))

    def expected(self, report, used):
        with netCDF4.Dataset("model.nc") as model:
            vectors = [model[f"knots_{name}"][:].filled() for name in self.names]
        self.axes = [Knots(vector[axis.degree:len(vector) - axis.degree], axis.degree, axis.periodic)
                     for axis, vector in zip(self.axes, vectors)]
        return super().expected(report, used)


class MovedDraw(Draw):
    """Total least squares. The fit must be the ordinary one of the points at their feet, and those the true feet."""

    can_come_in_parts = False
    blunder_counts = (0,)  # they would bend the spline until the feet never settle
    noises = "--sigma s", "--noise 0.2"
    losses = ("",)

    def __init__(self, seed):
        super().__init__(seed)
        self.coordinate_noise = np.array([self.pick(0, 0.05, 0.1) * (axis.degree >= 3) for axis in self.axes])
        self.coordinate_noise[0] = 0.08
        self.reading += f" --tls --coord-noise {joined(self.coordinate_noise)}"

    def draw_axes(self, count):
        first, *others = super().draw_axes(count)
        return [Knots(first.breaks, max(first.degree, 3), first.periodic), *others]

    def expected(self, report, used):
        rows = read_csv("rows.csv")
        shifts = np.nan_to_num([rows[f"residual_{name}"] for name in self.names])
        self.points = np.array([axis.wrap(x) for axis, x in zip(self.axes, self.points - shifts)])
        unfolded = reduce(np.kron, [axis.unfold() for axis in self.axes[::-1]])
        unknowns = np.linalg.lstsq(unfolded, coefficients().ravel(), rcond=None)[0]
        slopes = np.array([dense.design(self.axes, self.points, orders) @ unknowns if noise else np.zeros(POINTS)
                           for noise, orders in zip(self.coordinate_noise, np.eye(len(self.axes), dtype=int))])
        pulls = self.coordinate_noise[:, None] ** 2 * slopes
        variances = np.diag(self.covariance) + np.sum(pulls * slopes, axis=0)
        self.covariance = np.diag(variances)
        self.values = self.values - np.sum(slopes * shifts, axis=0)
        expected = super().expected(report, used)
        assert_near(shifts[:, used], -(pulls / variances)[:, used] * expected.residuals, 1e-3)
        return expected
