"""What the tests of input share: points on the plane z = 1 + 2 x + 3 y, which a fit must give back."""
import json

import numpy as np

from program import assert_near, run, spline

LINEAR = "--cells 1 --degree 1 --smooth 0 --errors none"


def height(x, y):
    return 1 + 2 * x + 3 * y


def lattice(count):
    """x and y of that many points in [0, 100] x [0, 96]."""
    i = np.arange(count)
    return (37 * i % 101).astype(float), (11 * i % 97).astype(float)


def as_text(x, y, header="x,y,z"):
    return (header + "\n" + "".join(f"{a:g},{b:g},{height(a, b):g}\n" for a, b in zip(x.tolist(), y.tolist()))).encode()


def assert_plane(x=(10, 30, 20), y=(10, 10, 40), tolerance=1e-7):
    assert_near(spline(x, y), height(np.array(x), np.array(y)), tolerance)


def info(line, ranks=1):
    return json.loads(run(f"info --json {line}", ranks).stdout)


def ranges(description):
    return {column["name"]: (column["min"], column["max"]) for column in description["columns"]}
