"""Runs the program, and reads its outputs without its help. CTest sets the environment that this needs."""
import io
import json
import os
import shlex
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
from scipy.interpolate import BSpline

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.get("DRAPE", str(ROOT / "build/bin/drape"))
SANITIZED = os.environ.get("DRAPE_SANITIZE") == "ON"


def launcher(ranks):
    return [os.environ.get("MPIEXEC", "mpirun"), "-n", str(ranks)] if ranks > 1 else []


def run(line, ranks=1, status=0):
    """Runs a command line, split as a shell would, and checks its exit status."""
    result = subprocess.run([*launcher(ranks), PROGRAM, *shlex.split(line)], stdin=subprocess.DEVNULL,
                            capture_output=True, text=True, errors="replace", timeout=240)
    assert result.returncode == status, result.stderr
    return result


def error(line, ranks=1, status=2):
    """The one message of a command that must fail, and leave the folder as it was."""
    def contents():
        return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}

    before = contents()
    stderr = run(line, ranks, status).stderr
    messages = [text for text in stderr.splitlines() if text.startswith("drape: ")]
    assert len(messages) == 1 and "PETSC ERROR" not in stderr, stderr
    assert contents() == before
    return messages[0]


def fit(line, ranks=1, command="fit"):
    """Fits into model.nc, and returns the report."""
    run(f"{command} -o model.nc --report report.json {line}", ranks)
    return json.loads(Path("report.json").read_text())


def read_csv(source):
    """As an array with named columns."""
    rows = np.atleast_1d(np.genfromtxt(source, delimiter=",", names=True, dtype=None, encoding=None))
    rows.dtype.names = [name.removesuffix("_") for name in rows.dtype.names]  # NumPy adds that to "file"
    return rows


def table(line, ranks=1):
    """The CSV that a command prints."""
    return read_csv(io.StringIO(run(line, ranks).stdout))


def evaluate(coordinates, options="", ranks=1):
    save("at.csv", **dict(zip("abcd", coordinates)))
    return table(f"eval model.nc at.csv {options}", ranks)


def save(path, **columns):
    rows = zip(*(np.asarray(column, float).tolist() for column in columns.values()))
    Path(path).write_text("\n".join([",".join(columns), *(",".join(map(repr, row)) for row in rows)]) + "\n")


def coefficients(path="model.nc"):
    with netCDF4.Dataset(path) as model:
        return model["coefficients"][:].filled()


def spline(*coordinates, path="model.nc", derivative=(0, 0, 0, 0)):
    """A model's values by SciPy, as docs/model-format.md describes."""
    with netCDF4.Dataset(path) as model:
        model.set_auto_mask(False)
        values = model["coefficients"][:]
        values = np.broadcast_to(values, (len(coordinates[0]), *values.shape))
        for name, x, order in zip(model["coefficients"].dimensions[::-1], coordinates, derivative):
            knots = model[f"knots_{name}"]
            basis = BSpline(knots[:], np.eye(values.shape[-1]), knots.degree)(x, nu=order)
            values = np.einsum("n...i,ni->n...", values, basis)
    return values


def assert_near(got, expected, tolerance):
    np.testing.assert_allclose(got, expected, rtol=0, atol=tolerance)
