"""eval, grid, info and simulate, and the model file."""
import json
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from program import ROOT, assert_near, error, fit, run, save, spline, table


@pytest.fixture(scope="module")
def ice(tmp_path_factory):
    """A model over x, y and dated time."""
    folder = tmp_path_factory.mktemp("ice")
    x, y, t = np.random.default_rng(1).random((3, 3000)) * [[30], [20], [4]]
    columns = {"east (km)": x, "north (km)": y, "t": 2018 + t, "h (m)": np.sin(x / 5) * np.cos(y / 4) * t}
    save(folder / "points.csv", **columns)
    run(f"fit {folder}/points.csv --coords east,north,t --time-units year --region 0/30/0/20/2018/2022 "
        f"--spacing 5,4,12mo --degree 3,4,2 --smooth 0.01 -o {folder}/ice.nc", ranks=2)
    return folder / "ice.nc"


@pytest.mark.parametrize("ranks", [1, 3])
def test_eval_keeps_the_order_of_many_rows(ice, ranks):
    x, y, t = np.random.default_rng(2).random((3, 50000)) * [[31], [20], [4]] + [[0], [0], [2018]]
    y[7] = np.nan
    save("at.csv", a=x, b=y, c=t)
    rows = table(f"eval {ice} at.csv", ranks)
    assert rows.dtype.names == ("x", "y", "time", "value", "value_sigma")
    assert np.array_equal(rows["x"], x) and np.array_equal(rows["time"], t)
    assert_near(rows["value"], np.where(x <= 30, spline(x, y, t, path=ice), np.nan), 1e-13)
    run(f"eval {ice} at.csv -o values.csv", ranks)
    run(f"eval {ice} at.csv -o values.nc", ranks)
    assert_near(np.loadtxt("values.csv", delimiter=",", skiprows=1)[:, 3], rows["value"], 0)
    with netCDF4.Dataset("values.nc") as values:
        assert_near(values["value"][:].filled(np.nan), rows["value"], 0)


@pytest.mark.parametrize("names, orders", [("time", (0, 0, 1)), ("x,x", (2, 0, 0)), ("north,t,east", (1, 1, 1)),
                                           ("time,time,time", (0, 0, 3))])
def test_derivatives(ice, names, orders):
    rows = table(f"grid {ice} --step 7,6 --at time=2019.3 --derivative {names}")
    expected = spline(rows["x"], rows["y"], np.full(20, 2019.3), path=ice, derivative=orders)
    assert_near(rows["value"], expected, 1e-13)
    save("at.csv", x=rows["x"], y=rows["y"], t=np.full(20, 2019.3))
    assert_near(table(f"eval {ice} at.csv --derivative {names}")["value"], expected, 1e-13)


def test_dates_go_in_and_come_out(ice):
    Path("at.csv").write_text("x,y,day\n3,4,2019-07-02\n3,4,2020-02-29T06:30:00.25\n")
    rows = table(f"eval {ice} at.csv")
    assert list(rows["time"]) == ["2019-07-02T00:00:00.000", "2020-02-29T06:30:00.250"]
    assert_near(rows["value"][0], spline([3], [4], [2000 + 7122 / 365.25], path=ice), 1e-13)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_a_grid_of_many_pieces(ice, ranks):
    run(f"grid {ice} --step 0.05 --at time=2019-01-01,2020-07-01 --derivative time -o rate.nc", ranks)
    with netCDF4.Dataset("rate.nc") as grid:
        value, time = grid["value"], grid["time"]
        assert (value.dimensions, value.shape, value.units) == (("time", "y", "x"), (2, 401, 601), "m year-1")
        assert [str(day) for day in netCDF4.num2date(time[:], time.units, time.calendar)] == [
            "2019-01-01 00:00:00", "2020-07-01 00:00:00"]
        assert (grid["x"].axis, grid["x"].units, list(grid["x"].actual_range)) == ("X", "km", [0, 30])
        assert list(value.actual_range) == [value[:].min(), value[:].max()] and grid.node_offset == 0
        assert "drape grid" in grid.history and "drape fit" in grid.history
        t, j, i = (index.ravel()[::97] for index in np.indices(value.shape))
        expected = spline(grid["x"][:][i], grid["y"][:][j], 2000 + time[:][t] / 365.25, path=ice, derivative=(0, 0, 1))
        assert_near(value[:][t, j, i], expected, 1e-12)


def test_pixels_fill_the_region_and_nothing_outside_the_model_has_a_value(ice):
    run(f"grid {ice} --region 20/32/0/0.3 --step 2,0.1 --pixel --at time=2020 -o grid.nc")
    with netCDF4.Dataset("grid.nc") as grid:
        assert_near(grid["x"][:], [21, 23, 25, 27, 29, 31], 0)
        assert_near(grid["y"][:], [0.05, 0.15, 0.25], 1e-16)
        assert list(grid["x"].actual_range) == [20, 32] and grid.node_offset == 1
        assert grid["value"][0].mask.tolist() == [[False] * 5 + [True]] * 3


def test_a_grid_takes_the_times_of_its_template_unless_they_are_given(ice):
    run(f"grid {ice} --step 5 --at time=2020,2020.5 -o first.nc")
    run(f"grid {ice} --like first.nc -o same.nc", ranks=2)
    run(f"grid {ice} --like first.nc --at time=2020.5 -o later.nc")
    with netCDF4.Dataset("first.nc") as first, netCDF4.Dataset("same.nc") as same, netCDF4.Dataset("later.nc") as later:
        assert_near(same["value"][:], first["value"][:], 1e-9)
        assert_near(later["value"][:], first["value"][1:], 1e-9)


def test_the_pixels_of_a_template_do_not_move_the_times(ice):
    run(f"grid {ice} --step 5 --pixel --at time=2020 -o pixels.nc")
    times = [np.unique(table(f"grid {ice} {nodes}")["time"]) for nodes in ("--like pixels.nc --step 1", "--step 5,5,1")]
    assert len(times[1]) > 1 and np.array_equal(*times)


def test_a_difference_covers_a_region_across_the_seam_of_a_global_model():
    lon, lat = (grid.ravel() for grid in np.meshgrid(np.arange(0, 360, 2), [-10, 0, 10]))
    save("p.csv", lon=lon, lat=lat, h=lat)
    for name, region in ("part", "-10/30"), ("globe", "0/360"):
        run(f"fit p.csv --region {region}/-10/10 --cells 1 --degree 1 --smooth 0 --errors none -o {name}.nc")
    for models in "part.nc globe.nc", "globe.nc part.nc":
        rows = table(f"diff {models} --step 10 --errors none")
        assert np.unique(rows["x"] % 360).tolist() == [0, 10, 20, 30, 350]


def test_a_grid_that_is_named_with_its_variable_is_not_overwritten(ice):
    run(f"grid {ice} --step 5 --at time=2020 -o grid.nc")
    assert "is also an input" in error(f"grid {ice} --like grid.nc?value -o grid.nc")


def test_an_axis_without_units_gets_none():
    """GDAL does not place a grid whose axes have CF's unit "1"."""
    save("p.csv", x=[0, 1, 0, 1], y=[0, 0, 1, 1], z=[1, 2, 3, 4])
    fit("p.csv --cells 1 --degree 1 --smooth 0")
    run("grid model.nc --step 0.5 -o grid.nc")
    with netCDF4.Dataset("grid.nc") as grid:
        assert "units" not in grid["x"].ncattrs() and grid["x"].standard_name == "projection_x_coordinate"
        assert_near(grid["value"][1], [2, 2.5, 3], 1e-14)


def test_nodes_never_pass_the_high_edge(ice):
    assert list(table(f"grid {ice} --step 7 --at y=1 --at time=2020")["x"]) == [0, 7, 14, 21, 28]


def test_a_periodic_axis_wraps_in_every_command():
    hour = np.linspace(-30, 40, 400)
    save("p.csv", hour=hour, z=np.sin(hour * np.pi / 12))
    assert fit("p.csv --region 0/24 --cells 24 --periodic hour --smooth 0", ranks=2)["coefficients"] == 24
    assert_near(table("eval model.nc p.csv")["value"], np.sin(hour * np.pi / 12), 1e-4)
    rows = table("grid model.nc --region -24/48 --step 6")
    assert_near(rows["value"], np.sin(rows["x"] * np.pi / 12), 1e-4)
    assert_near(spline([0], derivative=[2]), spline([24], derivative=[2]), 1e-14)


def test_info_on_an_input():
    Path("p.csv").write_text("name,Date,Depth (m)\na,2020-01-01,-3\nb,2000-01-01,\nc,2010-01-01,4.5\n")
    info = json.loads(run("info p.csv --json", ranks=2).stdout)
    name, date, depth = info["columns"]
    assert (info["rows"], name["type"], date["type"], date["min"], date["max"]) == (3, "text", "time", 2000, 2020)
    assert (depth["valid"], depth["min"], depth["max"], depth["units"]) == (2, -3, 4.5, "m")
    assert "2020-01-01" in run("info p.csv").stdout


def test_info_on_a_model(ice):
    info = json.loads(run(f"info {ice} --json").stdout)
    assert [(axis["name"], axis["cells"], axis["degree"]) for axis in info["axes"]] == [
        ("x", 6, 3), ("y", 5, 4), ("time", 4, 2)]
    assert (info["coefficients"], info["units"], info["statistics"]["points"]) == (486, "m", 3000)
    assert "x from 0 to 30 (east): 6 cells of degree 3" in run(f"info {ice}").stdout


def test_simulated_data_depend_only_on_the_seed():
    line = "simulate icesheet --points 70000 --seed"
    one = run(f"{line} 5").stdout
    assert len(one.splitlines()) == 70001
    assert one == run(f"{line} 5", ranks=3).stdout != run(f"{line} 6").stdout


def test_a_stored_model_of_format_1_still_opens():
    """The fixture is a fit of z = y^2 + 3 (time - 2020) y, which is constant along its periodic x."""
    rows = table(f"grid '{ROOT}/tests/fixtures/model-format-1.nc' --at x=-45,400 --at y=2 --at time=2020-01-01,2021")
    assert_near(rows["value"], [4, 4, 10, 10], 1e-10)


def test_a_stored_model_of_format_1_with_errors_still_gives_them():
    """The fixture is a plain fit of z = x + time, with a noise of 1, at the corners of the one linear cell."""
    model = f"'{ROOT}/tests/fixtures/model-format-1-errors.nc'"
    rows = table(f"grid {model} --step 0.5 --at time=1 --since 0 --max-distance 0.6")
    assert_near([rows["value"], rows["value_sigma"] ** 2], [[1, 1, 1], [2, 1, 2]], 1e-9)
    total = table(f"integrate {model} --at time=0.5")
    assert_near([total["integral"][0], total["integral_sigma"][0]], [1, 0.5], 1e-9)


def test_residuals_show_spelt_dates_as_dates():
    save("p.csv", date=[20190101, 20190201, 20190301], h=[1, 2, 4])
    fit("p.csv --time-units yyyymmdd --cells 1 --degree 1 --smooth 0 --residuals rows.csv")
    with open("rows.csv") as rows:
        assert "2019-02-01" in rows.read()
