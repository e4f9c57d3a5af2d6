"""The objective of docs/method.md, minimised as one dense least-squares problem."""
import itertools
import math
from functools import reduce

import numpy as np
from scipy.interpolate import BSpline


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


def solve(axes, coordinates, values, weights=1.0, timed=False, kappa=0.0, prior=None, **smooth):
    """The coefficients, laid out as in the model file, and the residuals."""
    weights = np.broadcast_to(weights, values.shape)
    design = reduce(lambda fast, slow: (slow[:, :, None] * fast[:, None, :]).reshape(len(values), -1),
                    [axis.basis(x) for axis, x in zip(axes, coordinates)])
    size = design.shape[1]
    penalty = np.zeros((size, size))
    for term, weight in smooth.items():
        for by in derivatives(term, len(axes) - timed, len(axes) - 1):
            roots = [axis.root_of_gram(by.count(a)) for a, axis in enumerate(axes)]
            penalty += weight * reduce(np.kron, [root.T @ root for root in roots[::-1]])
    prior = np.average(values, weights=weights) if prior is None else prior
    solution = np.linalg.solve(design.T @ (weights[:, None] * design) + penalty + kappa * np.eye(size),
                               design.T @ (weights * values) + kappa * prior)
    unfolded = reduce(np.kron, [axis.unfold() for axis in axes[::-1]]) @ solution
    return unfolded.reshape([axis.spans + axis.degree for axis in axes[::-1]]), values - design @ solution


def knot_options(axes, timed):
    names = ["x", "y", "level"][:len(axes) - timed] + ["time"] * timed
    words = [f"--coords {','.join(names)} --degree {','.join(str(axis.degree) for axis in axes)}"]
    for name, axis in zip(names, axes):
        words.append(f"--knots {name}={','.join(map(repr, axis.breaks.tolist()))}")
        words += [f"--periodic {name}"] * axis.periodic
    return names, " ".join(words)
