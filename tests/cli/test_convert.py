"""drape convert, against Ezhov, Neitzel and Petrovic (2021) and SciPy's piecewise polynomials."""
import json
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from scipy.interpolate import BarycentricInterpolator, BPoly

from helmert import PROFILE
from program import assert_near, coefficients, error, fit, run, save, spline


def pieces(line, ranks=1):
    return json.loads(run(f"convert {line}", ranks).stdout)


def knots(path):
    with netCDF4.Dataset(path) as model:
        return next(variable[:].tolist() for name, variable in model.variables.items() if name.startswith("knots"))


def value_of(document, piece, x):
    numbers, ends = np.array(piece["coefficients"]), [piece["from"], piece["to"]]
    if document["form"] == "monomial":
        return np.polynomial.polynomial.polyval(x - document["local"] * ends[0], numbers)
    if document["form"] == "lagrange" and len(numbers) > 1:
        return BarycentricInterpolator(np.linspace(*ends, len(numbers)), numbers)(x)
    return BPoly(numbers[:, None], ends)(x)


def write(*rows, **header):
    listed = [{"from": start, "to": end, "coefficients": numbers} for start, end, numbers in rows]
    Path("pieces.json").write_text(json.dumps({"form": "monomial", **header, "pieces": listed}), encoding="utf-8-sig")


def test_the_published_parabola():
    save("points.csv", x=[0, 1, 3], y=[1, 3, 2])
    fit("points.csv --cells 1 --degree 2 --smooth 0")
    for form, expected in ("monomial", [1, 17 / 6, -5 / 6]), ("bernstein", [1, 5.25, 2]), ("lagrange", [1, 3.375, 2]):
        (piece,) = pieces(f"model.nc --form {form}")["pieces"]
        assert_near([piece["from"], piece["to"], *piece["coefficients"]], [0, 3, *expected], 1e-14)


def test_the_control_points_of_their_appendix():
    """Equations A16 to A21, on the knots 0, 1 and 3 of their figure 13."""
    a, b = [1, 2, -1.5], [3, -2, 0.5]
    write((0, 1, a), (1, 3, b))
    assert "1 of continuity C1" in run("convert pieces.json -o model.nc").stdout
    assert knots("model.nc") == [0, 0, 0, 1, 3, 3, 3]
    assert_near(coefficients(), [a[0], a[0] + a[1] / 2, b[0] + 2 * b[1] + 3 * b[2], b[0] + 3 * b[1] + 9 * b[2]], 1e-15)


@pytest.mark.parametrize("degree, form, periodic, ranks", [
    (0, "lagrange", False, 1), (1, "bernstein", True, 1), (3, "monomial", False, 2), (3, "lagrange", True, 3),
    (5, "monomial --local", True, 1), (10, "bernstein", False, 1), (10, "lagrange", False, 1),
    (10, "monomial --local", False, 1)])
def test_both_ways_with_every_continuity(degree, form, periodic, ranks):
    rng = np.random.default_rng(degree)
    inner = np.cumsum(rng.uniform(0.3, 1, degree + 3))
    repeats = [min(2, degree + 1) if periodic else 1, *rng.permutation(degree + 1) + 1, 1]
    x = rng.uniform(inner[0], inner[-1], 600)
    save("points.csv", x=x, z=100 + rng.normal(0, 1, 600))
    fit(f"points.csv --degree {degree} --knots x={','.join(map(repr, np.repeat(inner, repeats)))} --tikhonov 0.01"
        + " --periodic x" * periodic)
    run(f"convert model.nc --form {form} -o pieces.json", ranks)
    document = json.loads(Path("pieces.json").read_text())
    assert document["degree"] == degree and [piece["to"] for piece in document["pieces"]] == inner[1:].tolist()
    for piece in document["pieces"]:
        inside = np.linspace(piece["from"], piece["to"], 9)[1:-1]
        assert_near(value_of(document, piece, inside), spline(inside), 1e-9)
    run("convert pieces.json -o back.nc", ranks)
    assert knots("back.nc") == knots("model.nc")
    assert_near(coefficients("back.nc"), coefficients(), 1e-8)


def test_curves_and_dates_come_back():
    fit(f"'{PROFILE}' --coords x,y --cells 6 --closed", command="curve")
    run("convert model.nc --form lagrange -o pieces.json")
    assert np.shape(pieces("pieces.json --form bernstein")["pieces"][0]["coefficients"]) == (2, 4)
    run("convert pieces.json -o back.nc", ranks=2)
    assert_near(coefficients("back.nc"), coefficients(), 1e-11)
    assert run("grid back.nc --at x=0.5").stdout.startswith("x,value_x,value_y\n")

    save("points.csv", time=np.linspace(2020, 2021, 50), z=np.sin(np.arange(50) / 5))
    fit("points.csv --time-units year --cells 5 --smooth 0")
    assert "with --local" in run("convert model.nc --form monomial").stderr
    assert run("convert model.nc --form monomial --local -o pieces.json").stderr == ""
    run("convert pieces.json -o back.nc")
    assert "time from 2020-01-01" in run("info back.nc").stdout


def test_a_tolerance_joins_rounded_pieces():
    write((0, 1, [0, 0.333333]), (1, 2, [0.333334]), local=True)
    assert "1 with a jump" in run("convert pieces.json -o model.nc").stdout
    assert "1 of continuity C0" in run("convert pieces.json --tolerance 1e-5 -o model.nc").stdout
    assert_near(coefficients(), [0, 1 / 3, 1 / 3], 1e-6)


@pytest.mark.parametrize("rows, header, options, message", [
    ([(0, 1, [1]), (2, 3, [1])], {}, "", "pieces.json, piece 2: starts at 2, and the one before ends at 1"),
    ([(1, 0, [1])], {}, "", "in rising order"),
    ([(0, 1, [1, "2"])], {}, "", "coefficient 2 is no number"),
    ([(0, 1, [1])], {"form": "lagrange", "degree": 2}, "", "degree 2 needs 3"),
    ([(0, 1, [1] * 12)], {}, "", "from 0 to 10"),
    ([(0, 1e300, [1, 1, 1])], {}, "", "overflow"),
    ([], {}, "", 'needs "pieces"'),
    ([(0, 1, [1])], {"form": "hermite"}, "", 'needs a "form"'),
    ([(0, 1, [1])], {}, "-o other.json", "no form is named"),
    ([(0, 1, [1])], {}, "-o other.json --form lagrange --local", "belongs to --form monomial")])
def test_bad_pieces(rows, header, options, message):
    write(*rows, **header)
    assert message in error(f"convert pieces.json -o model.nc {options}")


def test_other_files_are_refused():
    save("points.csv", x=[0, 1, 0, 1], y=[0, 0, 1, 1], z=[1, 2, 3, 5])
    fit("points.csv --cells 1 --degree 1 --smooth 0")
    assert "has 2 axes" in error("convert model.nc --form monomial", ranks=2)
    assert "points.csv, line 1: is neither a model nor sound JSON" in error("convert points.csv -o back.nc")


def test_lagrange_pieces_may_have_their_own_nodes():
    piece = {"from": 1, "to": 5, "nodes": [1.5, 4, 2], "coefficients": [2.25, 16, 4], "weights": [1, 2, 1]}
    Path("a.json").write_text(json.dumps({"form": "lagrange", "pieces": [piece]}))
    assert '"weights" means nothing here' in run("convert a.json -o model.nc").stderr
    assert_near(spline(np.array([1.0, 3, 5])), [1, 9, 25], 1e-12)
    Path("a.json").write_text(json.dumps({"form": "lagrange", "pieces": [{**piece, "nodes": [2, 2, 3]}]}))
    assert 'piece 1: its "nodes" must be 3 different numbers' in error("convert a.json -o model.nc")
