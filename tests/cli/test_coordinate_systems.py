"""Coordinate systems from input to output, longitudes, and warnings on where the points lie."""
import re
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from osgeo import osr

from plane import LINEAR, height, info, lattice
from program import assert_near, error, fit, run, save, spline, table

RADIUS = 6378137


def mercator(lon, lat):
    """EPSG:3857."""
    return RADIUS * np.radians((lon + 180) % 360 - 180), RADIUS * np.arctanh(np.sin(np.radians(lat)))


def write_grid(path, x, y, z, units="m", **mapping):
    with netCDF4.Dataset(path, "w") as file:
        for name, nodes in {"x": x, "y": y}.items():
            file.createDimension(name, len(nodes))
            file.createVariable(name, "f8", name)[:] = nodes
            file[name].units = units
        file.createVariable("z", "f8", ("y", "x"))[:] = z
        file.createVariable("mapping", "i4").setncatts(mapping)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_inputs_in_different_systems_meet_in_one(ranks):
    i, j = lattice(200)
    lon, lat = -20 + i / 10, 50 + j / 10
    x, y = mercator(lon, lat)
    save("named.csv", lat=lat, lon=lon + 360, z=height(x, y))
    save("unnamed.csv", a=lon, b=lat, z=height(x, y))
    nodes = np.linspace(x.min(), x.max(), 5)[1:-1], np.linspace(y.min(), y.max(), 5)[1:-1]
    write_grid("km.nc", nodes[0] / 1e3, nodes[1] / 1e3, height(nodes[0], nodes[1][:, None]), "km",
               grid_mapping_name="mercator", epsg_code="3857")
    report = fit(f"named.csv unnamed.csv km.nc --crs EPSG:4326 --project EPSG:3857 {LINEAR}", ranks)
    assert report["points"] == 409 and report["rms"] < 1e-6
    assert_near(report["region"], [x.min(), x.max(), y.min(), y.max()], 1e-6)
    rows = table("eval model.nc named.csv --coords lon,lat", ranks)
    assert_near([rows["x"], rows["value"]], [x, height(x, y)], 1e-5)


def test_pseudo_observations_are_projected_too():
    lon, lat = np.array([0.0, 1, 0, 1]), np.array([0.0, 0, 1, 1])
    z = height(*mercator(lon, lat))
    save("a.csv", a=lon[[0, 3]], b=lat[[0, 3]], z=z[[0, 3]])
    save("b.csv", a=lon[1:3], b=lat[1:3], z=z[1:3])
    Path("job").mkdir()
    Path("job/job.ini").write_text("pseudo = auto\n")
    line = f"a.csv --crs EPSG:4326 --project EPSG:3857 {LINEAR} --pseudo-noise 1"
    fit(f"{line} --pseudo b.csv")
    assert_near(spline([5e4], [2e4]), height(5e4, 2e4), 1e-5)
    assert fit(f"{line} --config job/job.ini --cells 3 --degree 0")["points"] == 2


def same_place(one, other, x, y):
    """Whether two systems give a point the same longitude and latitude."""
    places = []
    for system in one, other:
        degrees = system.CloneGeogCS()
        for each in system, degrees:
            each.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
        places.append(osr.CoordinateTransformation(system, degrees).TransformPoint(x, y)[:2])
    return np.allclose(*places, rtol=0, atol=1e-8)


def system_of(definition):
    system = osr.SpatialReference()
    system.SetFromUserInput(definition)
    return system


@pytest.mark.parametrize("code", ["EPSG:3413", "EPSG:32733", "EPSG:2263", "EPSG:3035", "EPSG:5070"])
def test_outputs_carry_the_system_as_wkt_and_as_cf_parameters(code):
    x, y = lattice(200)
    save("a.csv", x=x, y=y, z=x)
    fit(f"a.csv --crs {code} {LINEAR}")
    run("grid model.nc --step 10 -o grid.nc")
    with netCDF4.Dataset("grid.nc", "a") as grid:
        mapping = grid[grid["value"].grid_mapping]
        assert system_of(mapping.crs_wkt).IsSame(system_of(code))
        for name in "crs_wkt", "spatial_ref", "code", "proj_params":
            mapping.delncattr(name)
    assert same_place(system_of(info("grid.nc")["crs"]), system_of(code), 3e5, 4e5)


def test_tables_carry_the_system():
    x, y = lattice(200)
    save("a.csv", x=x, y=y, z=x)
    fit(f"a.csv --crs 3413 {LINEAR} --residuals rows.nc")
    run("eval model.nc a.csv -o values.nc")
    for path, name in ("rows.nc", "residual"), ("values.nc", "value"):
        with netCDF4.Dataset(path) as file:
            assert system_of(file[file[name].grid_mapping].crs_wkt).IsSame(system_of("EPSG:3413"))


ANTARCTIC = {"grid_mapping_name": "polar_stereographic", "standard_parallel": "-71",
             "latitude_of_projection_origin": "-90", "straight_vertical_longitude_from_pole": "0"}
OLD_WKT = re.sub(r'(AXIS\["\w+"),\w+', r"\1,UNKNOWN", system_of("EPSG:3031").ExportToWkt())


@pytest.mark.parametrize("mapping", [ANTARCTIC, {"spatial_ref": OLD_WKT}, {"crs_wkt": "PROJCS[cut", **ANTARCTIC},
                                     {"grid_mapping_name": "other", "proj4": "+init=epsg:3031"}],
                         ids=["numbers as strings", "axes of unknown direction", "damaged WKT", "PROJ 4"])
def test_loosely_written_mappings(mapping):
    write_grid("a.nc", [0, 1], [0, 1], 0, **mapping)
    assert same_place(system_of(info("a.nc")["crs"]), system_of("EPSG:3031"), 3e5, 4e5)


@pytest.mark.parametrize("options, clue", [
    ("--project EPSG:3413", "give it with --crs"), ("--crs EPSG:999999", "--crs EPSG:999999: is no usable"),
    ("--crs EPSG:4326 --project EPSG:3413", "line 10: 91 is no latitude"),
    ("--crs EPSG:4326 --coords 1 --value 3", "two horizontal coordinates")])
def test_bad_system(options, clue):
    save("a.csv", a=np.arange(9), b=83 + np.arange(9), z=np.arange(9))
    assert clue in error(f"fit a.csv {options} {LINEAR} -o model.nc", 2)


def warning(line, ranks=1):
    return run(f"fit {line} -o model.nc", ranks).stderr


def test_the_date_line_is_noticed_and_its_remedy_works():
    i, j = lattice(200)
    save("a.csv", lon=(350 + i / 5) % 360 - 180, lat=j / 5, z=height(170 + i / 5, j / 5))
    region = re.search(r"--region \S+", warning(f"a.csv {LINEAR}", 2))[0]
    assert region == "--region 170/190"
    assert fit(f"a.csv {LINEAR} {region}")["rms"] < 1e-9


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_strays_are_named_with_the_region_that_leaves_them_out(ranks):
    x, y = lattice(120_000)
    x, y = x + 500_000, y + 7_000_000
    x[70_000] = y[70_000] = 0
    y[5] = 7e7
    save("a.csv", x=x, y=y, z=x)
    message = warning(f"a.csv {LINEAR} --tikhonov 1", ranks)
    assert "2 stray points" in message and "a.csv, line 7: " in message and "a.csv, line 70002: (0, 0)" in message
    report = fit(f"a.csv {LINEAR} {re.search('--region [^ ]+', message)[0]}")
    assert (report["skipped"]["outside"], report["region"]) == (2, [500_000, 500_100, 7_000_000, 7_000_096])


def test_two_surveys_far_apart_are_no_strays():
    x, y = lattice(400)
    save("a.csv", x=x + 1e5 * (np.arange(400) < 100), y=y, z=x)
    assert "stray" not in warning(f"a.csv {LINEAR}")


def test_degrees_taken_for_metres_get_a_hint():
    i, j = lattice(200)
    save("named.csv", lon=i / 50, lat=59 + j / 48, z=i)
    save("bare.csv", a=i / 50, b=59 + j / 48, z=i)
    assert "is 0.50 of one of latitude" in warning(f"named.csv {LINEAR}")
    assert "may be degrees, not metres" in warning("bare.csv --spacing 500 --degree 0 --smooth 0")
    assert "look like degrees" in warning(f"bare.csv --crs EPSG:32631 {LINEAR}")


def system(definition):
    described = osr.SpatialReference()
    described.SetFromUserInput(definition)
    described.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return described


def transformed(source, target, x, y):
    transformation = osr.CoordinateTransformation(system(source), system(target))
    return np.array(transformation.TransformPoints(np.column_stack([np.ravel(x), np.ravel(y)]).tolist())).T[:2]


SHIFTED = "+ellps=intl +towgs84=-87,-98,-121"
ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +o_lon_p=0 +lon_0=18 +datum=WGS84"
SHIFTED_UTM = dict(grid_mapping_name="transverse_mercator",
                   crs_wkt=system(f"+proj=utm +zone=33 {SHIFTED}").ExportToWkt())
POLE = dict(grid_mapping_name="rotated_latitude_longitude", grid_north_pole_latitude=39.25,
            grid_north_pole_longitude=-162.0)


@pytest.mark.parametrize("x, y, units, mapping, source", [
    ([500, 503], [6000, 6002], ["km", "km"], SHIFTED_UTM, f"+proj=utm +zone=33 +units=km {SHIFTED}"),
    ([15, 15.1], [54, 54.1], ["degrees_east", "degrees_north"], SHIFTED_UTM, f"+proj=longlat {SHIFTED}"),
    ([-2, -1], [3, 4], ["degrees", "degrees"], POLE, ROTATED)], ids=["kilometres", "degrees", "rotated"])
def test_datum_shifts_and_rotated_poles_place_a_grid(x, y, units, mapping, source):
    write_grid("grid.nc", x, y, np.ones((2, 2)), **mapping)
    with netCDF4.Dataset("grid.nc", "a") as file:
        file["x"].units, file["y"].units = units
        file["z"].grid_mapping = "mapping"
    east, north = transformed(source, "EPSG:32633", *np.meshgrid(x, y))
    report = fit(f"grid.nc --project EPSG:32633 {LINEAR}")
    assert_near(report["region"], [east.min(), east.max(), north.min(), north.max()], 1e-3)


def test_a_rotated_pole_reaches_the_outputs():
    write_grid("grid.nc", [-2, -1], [3, 4], np.ones((2, 2)), "degrees", **POLE)
    fit(f"grid.nc {LINEAR}")
    run("grid model.nc --step 0.5 -o out.nc")
    with netCDF4.Dataset("out.nc") as out:
        assert {name: out["crs"].getncattr(name) for name in POLE} == pytest.approx(POLE)


def test_latitude_may_come_first_where_the_model_is_projected():
    i, j = lattice(50)
    x, y = mercator(i / 10, 50 + j / 10)
    save("points.csv", lat=50 + j / 10, lon=i / 10, z=height(x, y))
    fit(f"points.csv --coords lat,lon --project EPSG:3857 {LINEAR}")
    rows = table("eval model.nc points.csv --coords lat,lon --project EPSG:3857")
    assert_near(rows["value"], height(x, y), 1e-5)
    assert "the model is in" in error("eval model.nc points.csv --coords lon,lat --project EPSG:32633")
