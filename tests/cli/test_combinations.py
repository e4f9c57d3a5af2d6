"""Seeded draws of axes, options and ranks. Each fit must be the dense adjustment with the choices that it reports, or
be refused by name, and so must a product of it. DRAPE_DRAWS=FIRST:END runs other draws than the usual ones."""
import json
import os
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

from dense import design
from draws import Draw, MovedDraw, PlacedDraw, joined
from functionals import integrals
from program import assert_near, coefficients, error, evaluate, table

USUAL_SEEDS = {Draw: "0:9", PlacedDraw: "0:3", MovedDraw: "0:3"}
DRAWS = [(kind, seed) for kind, seeds in USUAL_SEEDS.items()
         for seed in range(*map(int, os.environ.get("DRAPE_DRAWS", seeds).split(":")))]

# Options that are refused together, by the name of the first.
CLASHES = [("--covariance", "--errors sampled"), ("--covariance", "residual"), ("--covariance", "optimal")]


def draw_product(draw):
    """A derivative, or a change of one, at points or summed over a box: the outputs and their rows of the design."""
    orders = [draw.pick(0, 0, min(axis.degree, 1)) for axis in draw.axes]
    options = f"--derivative {joined(name for name, order in zip(draw.names, orders) if order)}" * any(orders)
    last = draw.axes[-1]
    since = None
    if draw.timed and not (last.periodic and orders[-1]) and draw.sometimes(0.7):
        since = draw.rng.uniform(*last.breaks[[0, -1]])
        options += f" --since {since!r}"
    ranks = draw.pick(1, 1, 2, 3)
    if len(draw.axes) == draw.timed or draw.sometimes(0.5):
        at = [draw.rng.uniform(*axis.breaks[[0, -1]], 50) for axis in draw.axes]
        start = design(draw.axes, [*at[:-1], np.full(50, since)], orders) if since else 0
        got = evaluate(at, options, ranks)
        return got["value"], got["value_sigma"], design(draw.axes, at, orders) - start

    spatial = draw.axes[:len(draw.axes) - draw.timed]
    bounds = [np.sort(draw.rng.uniform(*axis.breaks[[0, -1]], 2)) for axis in spatial]
    factors = [integrals(axis, *pair, order) for axis, pair, order in zip(spatial, bounds, orders)]
    if draw.timed:
        time = draw.rng.uniform(*last.breaks[[0, -1]])
        factors.append(last.basis(time, orders[-1]) - (last.basis(since, orders[-1]) if since else 0))
        options += f" --at time={time!r}"
    got = table(f"integrate model.nc --region {joined(np.ravel(bounds), '/')} {options}", ranks)
    return got["integral"], got["integral_sigma"], reduce(np.kron, factors[::-1])[None]


@pytest.mark.parametrize("kind, seed", DRAWS)
def test_a_draw(kind, seed):
    draw = kind(seed)
    ranks = draw.pick(1, 1, 1, 2, 3)
    if any(all(map(draw.has, clash)) for clash in CLASHES):
        assert "--covariance" in error(f"fit points.csv {draw.reading} {' '.join(draw.options)} -o model.nc", ranks)
        return
    used = draw.run(ranks)
    report = json.loads(Path("report.json").read_text())
    expected = draw.expected(report, used)
    assert report["points"] == used.sum() >= draw.kept.sum() - 12 and not (used & ~draw.kept).any()

    # Variance components are reported after one more step than the fit took.
    slack = 0.01 if draw.has("--vce") else 1e-5
    size = max(np.ptp(expected.coefficients), 1)
    assert_near(coefficients(), expected.coefficients, slack * size)
    assert draw.has("--robust") or report["wssr"] == pytest.approx(expected.wssr, rel=slack)
    if draw.has("--errors none"):
        return

    error_slack = 0.05 if draw.has("--errors sampled") else slack
    scale = np.sqrt(1 if report["variance"] == "known" else report["wssr"] / (used.sum() - expected.edf))
    at = [np.clip(x[:50], *axis.breaks[[0, -1]]) for axis, x in zip(draw.axes, draw.points)]
    assert report["edf"] == pytest.approx(expected.edf, rel=error_slack)
    assert_near(evaluate(at)["value_sigma"] / expected.sigmas(at) / scale, 1, error_slack)

    values, sigmas, rows = draw_product(draw)
    assert_near(values, rows @ expected.unknowns[:expected.size], slack * size * max(np.abs(rows).sum(1).max(), 1))
    np.testing.assert_allclose(sigmas, scale * expected.sigmas_of(rows), rtol=2 * error_slack, atol=1e-9)
