"""The peer: the same fit as a careful SciPy user would write it. Prints the residuals' RMS.

    scipy_fit.py POINTS.nc CELLS,.. SMOOTH lu|cg

The region is 0 to CELLS on each axis, the splines are cubic, and a third axis is time.
"""
import sys
from functools import reduce

import netCDF4
import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse import linalg

BLOCK = 1_000_000


def knot_vector(cells):
    return np.clip(np.arange(-3.0, cells + 4), 0, cells)


def design_matrix(cells, coordinates):
    count = coordinates.shape[1]
    entries, columns, width = np.ones((count, 1)), np.zeros((count, 1), np.int32), 1
    for n, x in zip(cells, coordinates):
        factor = BSpline.design_matrix(x, knot_vector(n), 3, extrapolate=True)
        entries = (factor.data.reshape(count, 4, 1) * entries[:, None]).reshape(count, -1)
        columns = (factor.indices.reshape(count, 4, 1) * width + columns[:, None]).reshape(count, -1)
        width *= n + 3
    return sparse.csr_matrix((entries.ravel(), columns.ravel(), np.arange(0, entries.size + 1, entries.shape[1])),
                             shape=(count, width))


def gram_matrix(cells, order):
    nodes, weights = np.polynomial.legendre.leggauss(4)
    x = np.add.outer(np.arange(cells), (nodes + 1) / 2).ravel()
    root = sparse.csr_matrix(BSpline(knot_vector(cells), np.eye(cells + 3), 3)(x, order)
                             * np.sqrt(np.tile(weights / 2, cells))[:, None])
    return root.T @ root


def roughness(cells):
    summands = [(1, (2, 0, 0)), (2, (1, 1, 0)), (1, (0, 2, 0)), (1, (0, 0, 2))][:len(cells) + 1]
    return sum(weight * reduce(sparse.kron, list(map(gram_matrix, cells, orders))[::-1]) for weight, orders in summands)


def fit(path, cells, smooth, method):
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        table = np.array([file[name][:] for name in ("x", "y", "time")[:len(cells)] + ("z",)])
    # Sorted by cell, the sparse products stay in the cache.
    table = table[:, np.argsort(np.cumprod([1, *cells[:-1]]) @ table[:-1].astype(int))]
    blocks = np.array_split(table, -(-table.shape[1] // BLOCK), axis=1)
    normal, right_side = smooth * roughness(cells).tocsr() if smooth else 0, 0
    for block in blocks:
        design = design_matrix(cells, block[:-1])
        normal, right_side = normal + design.T @ design, right_side + design.T @ block[-1]
    if method == "lu":
        factor = linalg.splu(normal.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        solution = factor.solve(right_side)
    else:
        solution, _ = linalg.cg(normal, right_side, atol=1e-8 * np.linalg.norm(right_side), tol=0, maxiter=5000,
                                M=sparse.diags(1 / normal.diagonal()))
    squares = sum(np.sum((block[-1] - design_matrix(cells, block[:-1]) @ solution) ** 2) for block in blocks)
    return np.sqrt(squares / table.shape[1])


if __name__ == "__main__":
    print(fit(sys.argv[1], [int(n) for n in sys.argv[2].split(",")], float(sys.argv[3]), sys.argv[4]))
