"""--reference: a raster or grid that a fit takes off its values, and that products add back."""
import gzip
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from osgeo import gdal, osr

from program import PROGRAM, assert_near, coefficients, error, evaluate, fit, read_csv, run, save, table

needs_gdal = pytest.mark.skipif(not (Path(PROGRAM).parents[1] / "lib/drape/gdal.so").exists(),
                                reason="built without GDAL")
PLANE = "--cells 1 --degree 1 --smooth 0"
gdal.UseExceptions()


def write_grid(path, x, y, z, names=("x", "y"), x_is_slow=False, units="m"):
    with netCDF4.Dataset(path, "w") as grid:
        for name, nodes in zip(names, (x, y)):
            grid.createDimension(name, len(nodes))
            grid.createVariable(name, "f8", (name,))[:] = nodes
        values = grid.createVariable("z", "f8", names if x_is_slow else names[::-1], fill_value=-9999)
        values[:] = np.ma.masked_invalid(z.T if x_is_slow else z)
        values.units = units


def keys_weights(positions, count):
    """Keys's cubic convolution on the nodes 0 to count - 1."""
    s = abs(positions[:, None] - np.arange(count))
    return np.where(s < 1, 1.5 * s ** 3 - 2.5 * s ** 2 + 1, (-0.5 * s ** 3 + 2.5 * s ** 2 - 4 * s + 2) * (s < 2))


def rough_reference(count=400):
    """Random cells over several tiles, and points on their cubic convolution plus a plane."""
    rng = np.random.default_rng(1)
    cells = rng.normal(0, 10, (70, 140))
    write_grid("dem.nc", np.arange(140), np.arange(70), cells)
    x, y = rng.uniform(1, 138, count), rng.uniform(1, 68, count)
    relief = np.einsum("ji,ni,nj->n", cells, keys_weights(x, 140), keys_weights(y, 70))
    return x, y, relief, 3 + x / 50 - y / 20


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_the_cubic_convolution_of_the_cells_is_taken_off_and_added_back(ranks):
    x, y, relief, plane = rough_reference()
    x[0] = 139.6
    save("points.csv", x=x, y=y, z=relief + plane)
    report = fit(f"points.csv {PLANE} --noise 1 --reference dem.nc --residuals rows.nc", ranks)
    assert (report["reference"], report["skipped"]["outside"]) == ("dem.nc", 1) and report["rms"] < 1e-10
    with netCDF4.Dataset("rows.nc") as rows:
        assert_near([rows["observed"][1:], rows["fitted"][1:]], [(relief + plane)[1:]] * 2, 1e-9)
    got = evaluate([x[1:200], y[1:200]], "--reference dem.nc", 4 - ranks)
    assert_near(got["value"], (relief + plane)[1:200], 1e-9)


def test_streamed_points_lose_their_reference_on_every_pass():
    x, y, relief, plane = rough_reference()
    with netCDF4.Dataset("points.nc", "w") as file:
        file.createDimension("row", 1_000_000)
        for name, column in zip("xyz", (x, y, relief + plane)):
            file.createVariable(name, "f8", "row")[:] = np.tile(column, 2500)
    report = fit(f"points.nc --coords x,y --value z {PLANE} --errors none --reference dem.nc --memory 129M")
    assert report["streamed"] and report["rms"] < 1e-6


def test_planes_hold_up_to_the_edges_of_holes_in_an_uneven_transposed_packed_grid():
    x, y = np.cumsum(1 + np.arange(70) % 3), -np.arange(12.0)
    cells = 2.0 * x + 3 * y[:, None]
    cells[4:7, 62:66] = np.nan
    write_grid("dem.nc", x, y, cells, x_is_slow=True)
    Path("dem.nc.gz").write_bytes(gzip.compress(Path("dem.nc").read_bytes()))
    save("points.csv", x=[-9, 150, -9, 150, 2, 9, 2, 9], y=[1, 1, -13, -13, 0, 0, -9, -9], z=[0] * 4 + [4, 18, -23, -9])
    fit(f"points.csv {PLANE} --region -9/150/-13/1 --noise 1 --reference dem.nc.gz")
    nodes = table("grid model.nc --step 0.37 --reference dem.nc.gz")
    nearest = cells[abs(nodes["y"][:, None] - y).argmin(1), abs(nodes["x"][:, None] - x).argmin(1)]
    inside = (abs(nodes["y"] + 5.5) <= 6) & (nodes["x"] >= 0) & (nodes["x"] <= x[-1] + 0.5)
    assert_near(nodes["value"], np.where(inside, 2 * nodes["x"] + 3 * nodes["y"] + 0 * nearest, np.nan), 1e-9)
    assert (np.isnan(nodes["value_sigma"]) == np.isnan(nodes["value"])).all()


def test_a_global_grid_has_no_seam_and_its_unit_is_converted():
    rng = np.random.default_rng(2)
    cells, lon, lat = rng.normal(0, 100, (19, 36)), np.linspace(-25, 25, 21), np.linspace(-9, 9, 3)
    write_grid("geoid.nc", np.arange(0, 360, 10), np.arange(-90, 91, 10), cells, ("lon", "lat"), units="cm")
    metres = keys_weights(lat / 10 + 9, 19) @ np.roll(cells, 18, 1) @ keys_weights(lon / 10 + 18, 36).T / 100
    write_grid("heights.nc", lon, lat, metres + 7, ("lon", "lat"))
    fit(f"heights.nc {PLANE} --reference geoid.nc")
    assert_near(coefficients(), 7, 1e-10)


@needs_gdal
def test_a_rotated_raster_in_another_system_gives_values_and_slopes():
    def bowl(lon, lat):
        east, north, _ = np.transpose(to_utm.TransformPoints(np.column_stack([lon, lat])))
        return surface(east, north)

    def surface(east, north):
        return (east - 5e5) ** 2 / 1e4 + (north - 6.65e6) / 5

    degrees, utm = osr.SpatialReference(), osr.SpatialReference()
    degrees.SetFromUserInput("OGC:CRS84")
    utm.ImportFromEPSG(32633)
    to_utm = osr.CoordinateTransformation(degrees, utm)
    j, i = np.indices((90, 90)) + 0.5
    raster = gdal.GetDriverByName("GTiff").Create("dem.tif", 90, 90, 1, gdal.GDT_Float64)
    raster.SetGeoTransform((494000, 100, 30, 6654500, 30, -100))
    raster.SetSpatialRef(utm)
    raster.WriteArray(surface(494000 + 100 * i + 30 * j, 6654500 + 30 * i - 100 * j))
    del raster
    lon, lat = np.random.default_rng(3).uniform(-0.01, 0.01, (2, 30)) + [[15], [60]]
    save("points.csv", lon=lon, lat=lat, z=bowl(lon, lat) + 100 * lon)
    assert fit(f"points.csv {PLANE} --crs EPSG:4326 --reference dem.tif")["rms"] < 1e-6
    by_lon = (bowl(lon + 1e-4, lat) - bowl(lon - 1e-4, lat)) / 2e-4 + 100
    assert_near(evaluate([lon, lat], "--reference dem.tif --derivative x")["value"], by_lon, 1e-2)


def test_a_sum_takes_a_reference_which_tilts_it_but_drops_out_of_its_change():
    x, y, t = 8 * np.random.default_rng(4).random((3, 300))
    write_grid("dem.nc", np.arange(-3, 12), np.arange(-3, 12), np.tile(np.arange(-3, 12) ** 2 / 4, (15, 1)))
    save("points.csv", x=x, y=y, t=t, z=x * x / 4 + y + (t - 4) / 2)
    fit(f"points.csv --coords x,y,t --value z {PLANE} --region 0/8/0/8/0/8 --surface 4 --reference dem.nc")
    slopes = evaluate([x, y], "--terms surface --derivative slope --reference dem.nc")["value"]
    assert_near(slopes, np.degrees(np.arctan(np.hypot(x / 2, 1))), 1e-4)
    assert_near(evaluate([x, y, t], "--since 2 --reference dem.nc")["value"], (t - 2) / 2, 1e-5)
    assert "belongs to the term surface" in error("grid model.nc --terms change --reference dem.nc")
    assert "only first derivatives" in error("grid model.nc --derivative x,y --reference dem.nc")


def test_parts_and_candidates_take_a_reference():
    x, y, relief, plane = rough_reference()
    save("points.csv", x=x, y=y, z=relief + plane)
    save("more.csv", x=x[:9], y=y[:9], z=plane[:9])
    knots = "--region 0/100/0/60 --cells 1 --degree 1"
    run(f"accumulate points.csv {knots} --reference dem.nc -o part.nc")
    run(f"accumulate more.csv {knots} -o plain.nc")
    assert fit("part.nc --smooth 0", command="solve")["reference"] == "dem.nc"
    assert_near(coefficients(), [[3, 5], [0, 2]], 1e-9)
    assert "plain.nc: has no reference" in error("solve part.nc plain.nc -o other.nc")
    run("select points.csv --try-cells 1,2 --smooth 0 --reference dem.nc -o candidates.csv")
    assert_near(read_csv("candidates.csv")["sigma0"], 0, 1e-6)
    run("solve plain.nc --smooth 0 -o other.nc")
    assert "only one of" in error("diff model.nc other.nc --step 50")
    assert "fitted without one" in error("grid other.nc --reference dem.nc")


def test_a_reference_that_misses_the_data_is_named():
    x, y, relief, _ = rough_reference(9)
    save("points.csv", x=x + 500, y=y, z=relief)
    messages = {error("fit points.csv --reference dem.nc -o model.nc", ranks) for ranks in (1, 2)}
    assert len(messages) == 1 and "covers none of the points: it has cells with x from 0 to 139" in min(messages)


@pytest.mark.parametrize("options, cause", [("--reference points.csv", "is not a grid"),
                                            ("--reference dem.nc --coords x --value z", "needs the axes x and y"),
                                            ("--reference dem.nc --tls", "--tls"),
                                            ("--reference dem.nc --residuals dem.nc", "input")])
def test_refusals(options, cause):
    x, y, relief, _ = rough_reference(9)
    save("points.csv", x=x, y=y, z=relief)
    assert cause in error(f"fit points.csv -o model.nc {options}")
