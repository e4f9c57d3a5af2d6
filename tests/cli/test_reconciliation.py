"""Inputs that differ in units, order, direction, datum or time units, and meet in one model."""
import re
import struct
import zipfile
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from osgeo import gdal, osr
from scipy.interpolate import RegularGridInterpolator

from plane import LINEAR, info
from program import assert_near, error, fit, read_csv, run, save, table

gdal.UseExceptions()
U, V, W = np.random.default_rng(0).random((3, 60))
X, Y, Z = 1000 * U, 1000 * V, 20 + 30 * U + 40 * V
EAST, NORTH = 500000 + X, 5500000 + Y
US_FOOT = 1200 / 3937
GEOID = Path("/usr/share/proj/egm96_15.gtx")


def netcdf(path, mapping=None, **variables):
    """A variable is its values, or those and its attributes."""
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("row", None)
        for name, given in variables.items():
            values, attributes = given if isinstance(given, tuple) else (given, {})
            file.createVariable(name, "f8", "row").setncatts(attributes)
            file[name][:] = values
        if mapping:
            file.createVariable("mapping", "i4").setncatts(mapping)


def las(path, x, y, z, keys, classes=2):
    """Version 1.2 in point format 1. A key whose value is a float goes among the doubles."""
    keys = {1024: 1, **keys}
    doubles = [value for value in keys.values() if isinstance(value, float)]
    entries = [(key, 34736, 1, doubles.index(value)) if isinstance(value, float) else (key, 0, 1, value)
               for key, value in sorted(keys.items())]
    contents = {34735: np.array([(1, 1, 0, len(keys)), *entries], "<u2"), 34736: np.array(doubles, "<f8")}
    records = b"".join(struct.pack("<2x16sHH32x", b"LASF_Projection", number, content.nbytes) + content.tobytes()
                       for number, content in contents.items())
    xyz = np.c_[x, y, z]
    points = np.zeros(len(xyz), [("xyz", "<i4", 3), ("pulse", "V3"), ("class", "u1"), ("rest", "V4"), ("time", "<f8")])
    points["xyz"], points["class"], points["time"] = np.rint((xyz - xyz.min(0)) / 1e-6), classes, 4e5 + W
    header = struct.pack("<4s20xBB68xHIIBHI20x6d48x", b"LASF", 1, 2, 227, 227 + len(records), 2, 1, 28, len(xyz),
                         *[1e-6] * 3, *xyz.min(0))
    Path(path).write_bytes(header + records + points.tobytes())


def read_rows(line, ranks=1):
    """The rows as a fit has read them, and its warnings."""
    stderr = run(f"fit {line} {LINEAR} -o model.nc --residuals rows.csv", ranks).stderr
    return read_csv("rows.csv"), [text for text in re.findall("warning: (.*)", stderr) if "come twice" not in text]


def assert_copies(rows, copies, tolerance=1e-9, **columns):
    for name, column in columns.items():
        assert_near(rows[name], np.tile(column, copies), tolerance)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_units_order_and_direction_become_those_that_come_first(ranks):
    save("a.csv", easting=X, northing=Y, z=Z)
    netcdf("b.nc", easting=(X, {"units": "m"}), northing=(Y, {"units": "metres"}), z=(Z, {"units": "m"}))
    save("c.csv", **{"N (km)": Y / 1e3, "E (km)": X / 1e3, "z (fathoms)": Z / 1.8288})
    netcdf("d.nc", x=X, y=Y, z=(100 * Z, {"units": "cm", "positive": "up"}))
    save("e.csv", x_ft=X / 0.3048, y_ft=Y / 0.3048, elev_ft=Z / 0.3048)
    netcdf("f.nc", x=X, y=Y, z=(-Z / US_FOOT, {"units": "US survey feet", "positive": "down"}))
    rows, warnings = read_rows("a.csv b.nc c.csv d.nc e.csv f.nc --coords 1,2 --value 3", ranks)
    assert_copies(rows, 6, x=X, y=Y, observed=Z)
    assert warnings == []
    with netCDF4.Dataset("model.nc") as model:
        assert (model["knots_x"].units, model["coefficients"].units, model["coefficients"].positive) == ("m", "m", "up")
    nodes = table("eval model.nc e.csv --coords 1,2", ranks)
    assert_near([nodes["x"], nodes["y"]], [X, Y], 1e-9)


def test_options_name_the_unit_and_direction_that_inputs_leave_open():
    save("a.csv", x=X, y=Y, elevation=-Z)
    save("b.csv", x=X, y=Y, **{"depth (ft)": Z / 0.3048})
    save("c.csv", x=X, y=Y, depth=-Z)
    unit, sign = read_rows("a.csv b.csv c.csv", 2)[1]
    assert re.match(r"a.csv: states no unit.* in ft .*--value-units.*1 more input", unit)
    assert re.match("a.csv seems to hold heights.* b.csv depths.*--positive", sign)
    save("pseudo.csv", x=X[:1], y=Y[:1], **{"elevation (cm)": -100 * Z[:1]})
    rows, warnings = read_rows("a.csv b.csv c.csv --value-units m --positive down --pseudo pseudo.csv --pseudo-noise 1")
    assert_copies(rows, 3, observed=Z, fitted=Z)
    assert warnings == []
    assert "b.csv: --value-units K: ft cannot be converted" in error("fit a.csv b.csv --value-units K -o model.nc")


def test_sigmas_rates_temperatures_and_angles_are_converted():
    noise = np.random.default_rng(1).normal(0, 0.05, 60)
    save("plain.csv", x=X, y=Y, z=Z + noise, s=0.05 + W / 100)
    save("a.csv", x=X, y=Y, **{"z (m/yr)": Z + noise, "s (mm/day)": (50 + 10 * W) / 365.25})
    assert_near(fit(f"a.csv --sigma s {LINEAR}")["sigma0"], fit(f"plain.csv --sigma s {LINEAR}")["sigma0"], 1e-10)
    radians = {"units": "radians"}
    netcdf("a.nc", lon=(np.radians(U), radians), lat=(np.radians(V), radians), temp=(Z, {"units": "degC"}))
    save("b.csv", lon=U, lat=V, **{"temp (°F)": 1.8 * Z + 32})
    save("c.csv", lon=U, lat=V, **{"anomaly (K)": Z})
    save("d.csv", lon=U, lat=V, **{"temp (hPa)": Z})
    rows, [warning] = read_rows("a.nc b.csv c.csv d.csv")
    assert_copies(rows, 4, x=U, y=V, observed=Z)
    assert "d.csv: temp is in 'hPa', which does not convert" in warning


def test_time_units_serve_the_inputs_that_have_none():
    days = np.arange(60.0)
    netcdf("a.nc", time=(86400 * (17897 + days), {"units": "Seconds from 1970 in the UTC timezone."}), z=Z)
    save("b.csv", time=2000 + (6940 + days) / 365.25, z=Z)
    rows, [warning] = read_rows("a.nc b.csv --time-units year", 2)
    assert_copies(rows, 2, time=2000 + (6940 + days) / 365.25)
    assert "a.nc: keeps its own time units" in warning
    rows, [warning] = read_rows("a.nc --time-units 'seconds since 1971-01-01'")
    assert rows["time"][0].startswith("2020-01-01") and "--time-units replaces" in warning


def test_lidar_tiles_in_feet_and_metres_keep_their_datum_up_to_the_grids():
    las("a.las", EAST, NORTH, Z, {3072: 26910, 4096: 5703}, classes=np.where(W < 0.1, 7, 2))
    las("b.las", EAST, NORTH, Z / US_FOOT, {3072: 26910, 4096: 6360})
    las("c.las", EAST, NORTH, Z / 0.3048, {3072: 26910, 4096: 5103, 4099: 9002})
    save("d.csv", northing=NORTH, easting=EAST, depth=-Z)
    rows, [noise] = read_rows("a.las b.las c.las d.csv --coords 1,2 --value 3 --crs EPSG:26910+5703 --value-units ft")
    assert_near(rows["observed"][:180], np.tile(Z / 0.3048, 3), 1e-5)
    assert_copies(rows, 4, 1e-6, x=EAST)
    assert noise.startswith(f"{sum(W < 0.1)} rows are classed as noise")
    for name in "grid.nc", "grid.tif":
        run(f"grid model.nc --step 500 -o {name}")
        system = gdal.Open(name).GetSpatialRef()
        assert (system.GetAuthorityCode("PROJCS"), system.GetAuthorityCode("VERT_CS")) == ("26910", "8228")
    assert {entry["vertical_datum"] for entry in info("model.nc grid.*")} == {"North American Vertical Datum 1988"}
    [week] = read_rows("a.las b.las --coords x,y,gps_time --where class==2")[1]
    assert "GPS week" in week


def test_the_slope_of_metres_over_feet_or_over_unnamed_degrees():
    save("a.csv", x=1e6 + X / US_FOOT, y=2e5 + Y / US_FOOT, z=Z)
    fit(f"a.csv --crs EPSG:2263+5703 {LINEAR}")
    assert_near(table("eval model.nc a.csv --derivative slope")["value"], np.degrees(np.arctan(0.05)), 1e-9)
    save("a.csv", a=10 + U / 100, b=50 + V / 100, z=Z)
    fit(f"a.csv {LINEAR}")
    assert "may be degrees" in run("eval model.nc a.csv --derivative slope").stderr


def geoid_heights(lon, lat):
    south, west, lat_step, lon_step, rows, columns = struct.unpack(">4d2i", GEOID.read_bytes()[:40])
    nodes = south + lat_step * np.arange(rows), west + lon_step * np.arange(columns)
    return RegularGridInterpolator(nodes, np.fromfile(GEOID, ">f4", offset=40).reshape(rows, -1) * 1.0)(np.c_[lat, lon])


@pytest.mark.skipif(not GEOID.exists(), reason="needs PROJ's grid of EGM96")
def test_heights_are_converted_between_the_ellipsoid_and_the_geoid():
    lon, lat = 10 + U / 5, 50 + V / 5
    geoid = geoid_heights(lon, lat)
    netcdf("old.nc", {"grid_mapping_name": "latitude_longitude", "geopotential_datum_name": "EGM96"},
           lon=lon, lat=lat, z=(-Z / 0.3048, {"units": "ft", "positive": "down"}))
    save("new.csv", lon=lon, lat=lat, z=Z + geoid)
    assert_copies(read_rows("new.csv old.nc --crs EPSG:4979", 2)[0], 2, 1e-5, observed=Z + geoid)
    assert_copies(read_rows("new.csv --crs EPSG:4979 --project EPSG:32632+5773")[0], 1, 1e-5, observed=Z)
    run(f"fit old.nc --value-units m --positive up {LINEAR} -o old-model.nc")
    run(f"fit new.csv --crs EPSG:4979 {LINEAR} -o model.nc")
    assert_near(table("diff old-model.nc model.nc --step 0.05", 3)["value"], 0, 0.02)
    nodes = table("diff old-model.nc model.nc --step 0.05 --any-datum")
    assert_near(nodes["value"], geoid_heights(nodes["x"], nodes["y"]), 0.02)


def test_datums_that_cannot_be_converted_are_refused_in_fits_differences_and_sums():
    for name, datum in ("a", "NAVD88"), ("b", "Harbour Zero"):
        netcdf(f"{name}.nc", lon=U, lat=V, z=(Z + W * (name == "b"), {"vertical_datum": datum}))
        run(f"fit {name}.nc {LINEAR} -o {name}-model.nc")
        run(f"accumulate {name}.nc --region 0/1/0/1 --cells 1 -o {name}-part.nc")
    for line, ranks in ("fit a.nc b.nc", 2), ("diff a-model.nc b-model.nc --step 1", 1), ("solve ?-part.nc", 1):
        message = error(f"{line} -o out.nc", ranks)
        assert all(word in message for word in ("Harbour Zero", "North American Vertical Datum 1988", "--any-datum"))
    assert fit(f"a.nc b.nc --any-datum {LINEAR}")["points"] == 120


def helmert(lon, lat, semi_major, inverse_flattening, shift):
    """Onto WGS 84, by way of earth-centred coordinates."""
    def eccentricity_squared(inverse):
        return (2 - 1 / inverse) / inverse

    lon, lat = np.radians(lon), np.radians(lat)
    own, wgs = eccentricity_squared(inverse_flattening), eccentricity_squared(298.257223563)
    radius = semi_major / np.sqrt(1 - own * np.sin(lat) ** 2)
    x, y, z = radius * [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), (1 - own) * np.sin(lat)] + np.c_[shift]
    for _ in range(5):
        lat = np.arctan2(z + wgs * 6378137 / np.sqrt(1 - wgs * np.sin(lat) ** 2) * np.sin(lat), np.hypot(x, y))
    return np.degrees(np.arctan2(y, x)), np.degrees(lat)


def test_a_datum_shift_is_applied_where_it_is_stated_and_missed_where_it_is_not():
    hayford = {"grid_mapping_name": "latitude_longitude", "semi_major_axis": 6378388, "inverse_flattening": 297}
    netcdf("a.nc", {**hayford, "towgs84": [-87., -98, -121]}, lon=10 + U, lat=50 + V, z=Z)
    netcdf("b.nc", {**hayford, "towgs84": "-87,-98,-121,0,0,0"}, lon=10 + U, lat=50 + V, z=Z)
    netcdf("c.nc", hayford, lon=10 + U, lat=50 + V, z=Z)
    netcdf("d.nc", {"grid_mapping_name": "latitude_longitude", "earth_radius": 6371000}, lon=10 + U, lat=50 + V, z=Z)
    rows, [warning] = read_rows("a.nc b.nc c.nc d.nc --project EPSG:4326")
    lon, lat = helmert(10 + U, 50 + V, 6378388, 297, [-87, -98, -121])
    assert_copies(rows[:120], 2, x=lon, y=lat)
    assert re.fullmatch("c.nc: PROJ has only a ballpark operation .*towgs84", warning)


def test_a_polar_stereographic_system_of_its_own_in_geotiff_keys():
    own = {2048: 4326, 3072: 32767, 3075: 15, 3076: 9001}
    las("north.las", X, Y - 2e6, Z, {**own, 3081: 70.0, 3095: -45.0, 3092: 1.0})
    las("south.las", X, Y - 2e6, Z, {**own, 3081: -71.0, 3095: 0.0})
    las("universal.las", X, Y - 2e6, Z, {**own, 3081: 90.0, 3095: 0.0, 3092: 0.994, 3082: 2e6, 3083: 2e6})
    for name, code in ("north", 3413), ("south", 3031), ("universal", 5041):
        assert_copies(read_rows(f"{name}.las --project EPSG:{code}")[0], 1, 1e-5, x=X, y=Y - 2e6)


def test_ground_control_points_place_a_raster_or_ask_for_a_warp():
    def write(path, bend):
        raster = gdal.GetDriverByName("GTiff").Create(path, 4, 3, 1, gdal.GDT_Float64)
        raster.GetRasterBand(1).WriteArray(np.arange(12.0).reshape(3, 4))
        corners = [(i, j) for i in (0, 4) for j in (0, 3)]
        raster.SetGCPs([gdal.GCP(5e5 + 10 * i + j + bend * i * j, 5.5e6 - 10 * j, 0, i, j) for i, j in corners],
                       osr.GetUserInputAsWKT("EPSG:32633"))

    write("a.tif", 0)
    write("bent.tif", 3)
    j, i = np.mgrid[0.5:3, 0.5:4].reshape(2, -1)
    assert_copies(read_rows("a.tif")[0], 1, 1e-6, x=5e5 + 10 * i + j, y=5.5e6 - 10 * j)
    assert info("model.nc")["crs"] == "EPSG:32633"
    assert re.search("ground control points.*gdalwarp", error("fit bent.tif -o model.nc"))


def test_a_mask_inside_an_archive():
    ring = "0.2,0.2 0.6,0.2 0.6,0.4 0.2,0.4 0.2,0.2"
    Path("doc.kml").write_text('<kml xmlns="http://www.opengis.net/kml/2.2"><Placemark><Polygon><outerBoundaryIs>'
                               f"<LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs></Polygon>"
                               "</Placemark></kml>")
    gdal.VectorTranslate("basin", "doc.kml", format="ESRI Shapefile")
    with zipfile.ZipFile("basin.kmz", "w") as kmz, zipfile.ZipFile("basin.zip", "w") as folder:
        kmz.write("doc.kml")
        kmz.writestr("icon.png", b"\x89PNG")
        for part in Path("basin").iterdir():
            folder.write(part)
            folder.writestr(f"__MACOSX/basin/._{part.name}", b"\0")
    save("a.csv", lon=U, lat=V, z=Z)
    fit(f"a.csv {LINEAR}")
    for name in "basin.kmz", "basin.zip":
        assert_near(table(f"integrate model.nc --mask {name}")["mean"], 44, 1e-3)
