"""The Gauss-Helmert model of Neitzel, Ezhov and Petrovic (2019), by their equation 64 with dense matrices."""
from types import SimpleNamespace

import numpy as np

import dense
from program import ROOT, read_csv

PROFILE = ROOT / "inputs/neitzel2019.csv"
PUBLISHED = np.genfromtxt(PROFILE, delimiter=",", names=True, skip_header=2)


def read_rows():
    return read_csv("rows.csv")


def design(axes, coordinates, by=None):
    """The B-splines, or their derivatives by one axis. The end pieces continue past the region."""
    orders = [int(a == by) for a in range(len(axes))]
    return dense.design(axes, [axis.wrap(x) for axis, x in zip(axes, coordinates)], orders)


def adjust(axes, coordinates, values, covariance, prior=None, groups=None):
    """`covariance` covers each coordinate in turn and then the values. `groups` are more columns of the design."""
    count, groups = len(values), np.zeros((len(values), 0)) if groups is None else groups
    size = design(axes, coordinates).shape[1]
    prior = np.zeros((size, size)) if prior is None else prior
    errors, unknowns = np.zeros((len(axes) + 1, count)), np.zeros(len(prior))
    for iteration in range(400):
        adjusted = np.array(coordinates) - errors[:-1]
        a = np.hstack([design(axes, adjusted), groups])
        slopes = [design(axes, adjusted, by) @ unknowns[:size] for by in range(len(axes))]
        b = np.hstack([*(-np.diag(slope) for slope in slopes), np.eye(count)])
        m = b @ covariance @ b.T if iteration else np.eye(count)
        right = values - np.sum(slopes * errors[:-1], axis=0)
        bordered = np.block([[m, a], [a.T, -prior]])
        multipliers, unknowns = np.split(np.linalg.solve(bordered, np.r_[right, np.zeros(len(prior))]), [count])
        change = (covariance @ b.T @ multipliers).reshape(errors.shape) - errors if iteration else 0 * errors
        errors += 0.8 * change
        if iteration and np.abs(change).max() < 1e-10:
            inverse = np.linalg.inv(bordered)
            return SimpleNamespace(errors=errors, unknowns=unknowns, wssr=multipliers @ m @ multipliers,
                                   cofactors=-inverse[count:, count:], leverages=np.diag(a @ inverse[count:, :count]),
                                   tests=multipliers / np.sqrt(np.diag(inverse)[:count]))
    raise AssertionError("the dense iteration did not converge")
