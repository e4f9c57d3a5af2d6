"""Random fits with their dense solution and covariance, against which any linear functional can be checked."""
import numpy as np

from dense import Adjustment, design, knot_options
from program import run, save


class DenseFit:
    """Writes NAME.csv and fits NAME.nc in the current folder. The points leave a hole in the middle."""

    def __init__(self, name, axes, timed, smooth, count=1500, groups=0, correlated=False, more="", ranks=1):
        self.axes, self.path = axes, f"{name}.nc"
        self.names, options = knot_options(axes, timed)
        rng = np.random.default_rng(len(name))
        unit = rng.random((len(axes), count))
        unit = unit[:, np.linalg.norm(unit[:2] - 0.5, axis=0) > 0.15]
        self.points = self.place(unit)
        sigma = rng.uniform(0.05, 0.2, unit.shape[1])
        group = rng.integers(max(groups, 1), size=len(sigma))
        z = 50 + 9 * np.sin(3 * unit[0] + 2 * unit[-1]) + 5 * unit[len(axes) // 2] + rng.normal(0, sigma)
        save(f"{name}.csv", **dict(zip(self.names, self.points)), z=z, s=sigma, g=group)

        covariance = np.diag(sigma**2) + 0.02 * np.exp(-np.abs(unit[0] - unit[0][:, None]) * 5) if correlated else None
        if correlated:
            np.savetxt(f"{name}.txt", covariance)
        exact = Adjustment(axes, self.points, z, np.linalg.inv(covariance) if correlated else sigma**-2, timed,
                           groups=group if groups else None, bias=0.3, **smooth)
        self.coefficients, self.covariance = exact.unknowns[:exact.size], exact.inverse[:exact.size, :exact.size]

        options += f" --covariance {name}.txt" if correlated else " --sigma s"
        options += " --group g --bias 0.3" if groups else ""
        terms = ",".join(f"{term}={weight}" for term, weight in smooth.items())
        run(f"fit {name}.csv --value z {options} --smooth {terms} {more} -o {self.path}", ranks)

    def place(self, unit):
        return np.array([axis.breaks[0] + np.ptp(axis.breaks) * u for axis, u in zip(self.axes, unit)])

    def rows(self, points, orders=(0, 0, 0, 0)):
        return design(self.axes, points, orders)

    def change(self, points, since, orders=(0, 0, 0, 0)):
        return self.rows(points, orders) - self.rows([*points[:-1], np.full(len(points[0]), since)], orders)

    def values(self, rows):
        return rows @ self.coefficients

    def sigmas(self, rows):
        return np.sqrt(np.sum(rows @ self.covariance * rows, axis=1))


def integrals(axis, low, high, order=0):
    """Of each B-spline, or of a derivative, between two bounds."""
    nodes, weights = np.polynomial.legendre.leggauss(axis.degree + 1)
    edges = np.unique(np.clip(axis.breaks, low, high))
    return sum(weights * (b - a) / 2 @ axis.basis((a + b + nodes * (b - a)) / 2, order) for a,
               b in zip(edges, edges[1:]))
