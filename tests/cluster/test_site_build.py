"""The program that site-build.sh has built."""
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from dense import Adjustment, Knots
from program import PROGRAM, assert_near, coefficients, error, evaluate, fit, run, save, spline


def test_it_links_the_libraries_of_the_site():
    library = Path(PROGRAM).parents[1] / "lib"
    linked = subprocess.check_output(["ldd", library / "libdrape.so"], text=True)
    assert "libpetsc64_real" in linked and "libpetsc_real" not in linked
    assert "libnetcdf." in linked and "libnetcdf_mpi" not in linked
    assert [module.name for module in (library / "drape").iterdir()] == ["proj.so"]


@pytest.mark.parametrize("ranks, solver", [(1, "direct"), (2, "direct"), (2, "multigrid")])
def test_it_gives_the_dense_answer(ranks, solver):
    rng = np.random.default_rng(64)
    x, y = rng.uniform(0, 30, (2, 4000))
    z = np.sin(x / 3) * np.cos(y / 4) + rng.normal(0, 0.1, x.size)
    save("points.csv", x=x, y=y, z=z)
    report = fit(f"points.csv --region 0/30/0/30 --cells 30 --noise 0.1 --smooth 2 --solver {solver}", ranks)
    expected = Adjustment([Knots(range(31))] * 2, (x, y), z, 100.0, space=2)
    assert (report["ranks"], report["solver"]["method"]) == (ranks, solver)
    assert_near(coefficients(), expected.coefficients, 1e-5)
    assert_near(evaluate((x, y), ranks=ranks)["value_sigma"], expected.sigmas((x, y)), 1e-8)


def test_it_writes_netcdf_grids_and_names_the_library_that_others_need():
    run("simulate surface -o points.nc", ranks=2)
    fit("points.nc", ranks=2)
    run("grid model.nc --step 0.5 -o grid.nc", ranks=2)
    with netCDF4.Dataset("grid.nc") as grid:
        nodes = [nodes.ravel() for nodes in np.meshgrid(grid["x"][:].filled(), grid["y"][:].filled())]
        assert_near(grid["value"][:].filled().ravel(), spline(*nodes), 1e-7)
    assert "built without GDAL" in error("grid model.nc --step 0.5 -o grid.tif")
    assert "built without Cairo" in error("plot model.nc -o map.png")
