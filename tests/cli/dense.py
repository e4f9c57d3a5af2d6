"""The objective of docs/method.md, minimised as one dense least-squares problem."""
import itertools
import math
from functools import cached_property, reduce

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import block_diag


class Knots:
    def __init__(self, breaks, degree=3, periodic=False):
        self.breaks, self.degree, self.periodic = np.array(breaks, float), degree, periodic
        self.spans = len(breaks) - 1
        self.size = self.spans + (0 if periodic else degree)
        self.vector = np.array([self.knot(i) for i in range(self.spans + 2 * degree + 1)])

    def knot(self, index):
        turns, place = divmod(index - self.degree, self.spans)
        if self.periodic:
            return self.breaks[place] + turns * np.ptp(self.breaks)
        return self.breaks[np.clip(index - self.degree, 0, self.spans)]

    def unfold(self):
        """From the distinct coefficients to those of the model file."""
        return np.eye(self.size)[np.arange(self.spans + self.degree) % self.size]

    def wrap(self, x):
        return self.breaks[0] + (x - self.breaks[0]) % np.ptp(self.breaks) if self.periodic else x

    def basis(self, x, order=0):
        return BSpline(self.vector, self.unfold(), self.degree)(x, nu=order)

    def root_of_gram(self, order):
        """R, where |R c|^2 is the integral of the squared derivative, or its stand-in."""
        if order > self.degree:
            return self.differences(order)
        nodes, weights = np.polynomial.legendre.leggauss(self.degree + 1)
        cells = [(a, b) for a, b in zip(self.breaks, self.breaks[1:]) if a < b]
        return np.vstack([np.sqrt(weights * (b - a) / 2)[:, None] * self.basis((a + b + nodes * (b - a)) / 2, order)
                          for a, b in cells])

    def differences(self, order):
        count = self.size + (order if self.periodic else 0)
        inner = range(1, self.degree + 1) if self.degree else (0, 1)
        sites = np.array([np.mean([self.knot(i + k) for k in inner]) for i in range(count)])
        rows = np.eye(self.size)[np.arange(count) % self.size]
        for k in range(1, order + 1):
            rows = np.diff(rows, axis=0) / (sites[k:] - sites[:-k])[:, None]
        return math.factorial(order) * np.sqrt((sites[order:] - sites[:-order]) / order)[:, None] * rows


def derivatives(term, spatial, time):
    """The axes by which each summand of a penalty is differentiated."""
    pairs = list(itertools.product(range(spatial), repeat=2))
    return {"space": pairs, "tension": [(i,) for i in range(spatial)], "time": [(time, time)],
            "rate": [(*pair, time) for pair in pairs]}[term]


def design(axes, coordinates, orders=(0, 0, 0, 0)):
    return reduce(lambda fast, slow: (slow[:, :, None] * fast[:, None, :]).reshape(len(fast), -1),
                  [axis.basis(x, order) for axis, x, order in zip(axes, coordinates, orders)])


def penalty(axes, timed=False, kappa=0.0, **smooth):
    matrix = kappa * np.eye(math.prod(axis.size for axis in axes))
    for term, weight in smooth.items():
        for by in derivatives(term, len(axes) - timed, len(axes) - 1):
            roots = [axis.root_of_gram(by.count(a)) for a, axis in enumerate(axes)]
            matrix += weight * reduce(np.kron, [root.T @ root for root in roots[::-1]])
    return matrix


class Adjustment:
    """`weights` may be a whole matrix. Each number in `groups` has a bias, with a prior of deviation `bias`.
    `pseudo` is the coordinates, values and weight of pseudo-observations."""

    def __init__(self, axes, coordinates, values, weights=1.0, timed=False, kappa=0.0, prior=None, groups=None,
                 bias=1.0, pseudo=None, **smooth):
        self.axes = axes
        self.design = design(axes, coordinates)
        self.size = self.design.shape[1]
        self.penalty = penalty(axes, timed, kappa, **smooth)
        if groups is not None:
            self.design = np.column_stack([self.design, np.eye(max(groups) + 1)[groups]])
            self.penalty = block_diag(self.penalty, np.eye(max(groups) + 1) / bias ** 2)
        self.weights = weights if np.ndim(weights) == 2 else np.broadcast_to(weights, values.shape)
        self.weighted = self.weigh(self.design)
        self.matrix = self.design.T @ self.weighted + self.penalty
        prior = np.average(values, weights=self.weights) if prior is None and kappa else prior or 0
        pull = kappa * prior * (np.arange(len(self.matrix)) < self.size)
        if pseudo:
            rows = np.pad(design(axes, pseudo[0]), [(0, 0), (0, len(self.matrix) - self.size)])
            self.matrix += pseudo[2] * rows.T @ rows
            pull = pull + pseudo[2] * rows.T @ pseudo[1]
        self.unknowns = np.linalg.solve(self.matrix, self.weighted.T @ values + pull)
        self.residuals = values - self.design @ self.unknowns
        self.wssr = self.residuals @ self.weigh(self.residuals)

    def weigh(self, rows):
        return self.weights @ rows if self.weights.ndim == 2 else (self.weights * rows.T).T

    @cached_property
    def inverse(self):
        return np.linalg.inv(self.matrix)

    @cached_property
    def leverages(self):
        return np.sum(self.design @ self.inverse * self.weighted, axis=1)

    @property
    def edf(self):
        return self.leverages.sum()

    @property
    def variance(self):
        return self.wssr / (len(self.residuals) - self.edf)

    @property
    def tests(self):
        """Baarda's w, for a variance factor of 1."""
        diagonal = np.diag(self.weights) if self.weights.ndim == 2 else self.weights
        return self.weigh(self.residuals) / np.sqrt(diagonal - np.sum(self.weighted @ self.inverse * self.weighted, 1))

    @property
    def coefficients(self):
        """Laid out as in the model file."""
        unfolded = reduce(np.kron, [axis.unfold() for axis in self.axes[::-1]]) @ self.unknowns[:self.size]
        return unfolded.reshape([axis.spans + axis.degree for axis in self.axes[::-1]])

    def sigmas(self, coordinates, orders=(0, 0, 0, 0)):
        return self.sigmas_of(design(self.axes, coordinates, orders))

    def sigmas_of(self, rows):
        return np.sqrt(np.sum(rows @ self.inverse[:self.size, :self.size] * rows, axis=1))


def solve(*problem, **options):
    """The coefficients and the residuals."""
    adjustment = Adjustment(*problem, **options)
    return adjustment.coefficients, adjustment.residuals


def knot_options(axes, timed):
    names = ["x", "y", "level"][:len(axes) - timed] + ["time"] * timed
    words = [f"--coords {','.join(names)} --degree {','.join(str(axis.degree) for axis in axes)}"]
    for name, axis in zip(names, axes):
        words.append(f"--knots {name}={','.join(map(repr, axis.breaks.tolist()))}")
        words += [f"--periodic {name}"] * axis.periodic
    return names, " ".join(words)
