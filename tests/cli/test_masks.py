"""Masks in every format and system, areas on the ground, and the limits and nodes of a grid."""
import gzip
import json
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose
from osgeo import gdal, osr
from scipy.spatial import cKDTree

from program import assert_near, error, run, save, spline, table

gdal.UseExceptions()
OUTER = [[1, 1], [9.5, 2], [4, 4.5], [8, 9], [0.5, 7]]
HOLE = [[2, 2], [2, 3], [3, 3], [3, 2]]
ISLAND = [[8, 4], [9.7, 4], [9.7, 6]]
SQUARE = [[5, 0], [10, 0], [10, 1], [5, 1]]
AXIS, FLATTENING = 6378137, 1 / 298.257223563


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    rng = np.random.default_rng(3)
    x, y = rng.random((2, 3000))
    save(folder / "plane.csv", x=10 * x, y=10 * y, z=np.sin(6 * x) * np.cos(5 * y))
    run(f"fit {folder}/plane.csv --region 0/10/0/10 --knots x=0,2,3.5,3.5,7,10 --cells 5 --degree 3,2 --smooth 0 "
        f"-o {folder}/plane.nc")
    save(folder / "polar.csv", **{"x": 4e6 * x - 2e6, "y": 4e6 * y - 2e6, "h (ft)": 4e6 * x / 0.3048})
    run(f"fit {folder}/polar.csv --crs EPSG:3031 --region -2e6/2e6/-2e6/2e6 --cells 3 --smooth 0 -o {folder}/polar.nc")
    keep = np.hypot(360 * np.minimum(x, 1 - x), 180 * y - 150) > 25
    save(folder / "globe.csv", lon=360 * x[keep], lat=180 * y[keep] - 90, z=1000 * (180 * y[keep] - 90))
    run(f"fit {folder}/globe.csv --region 0/360/-90/90 --periodic x --cells 4,2 --smooth 0 -o {folder}/globe.nc")
    return folder


def closed(ring):
    return [*ring, ring[0]]


def write_features(path, features, **members):
    items = [dict(type="Feature", properties=dict(NAME=name), geometry=dict(type="MultiPolygon", coordinates=[
        [closed(ring) for ring in part] for part in parts])) for name, parts in features.items()]
    Path(path).write_text(json.dumps(dict(type="FeatureCollection", features=items, **members)))


def lines(ring, form="{} {}\n"):
    return "".join(form.format(*point) for point in ring)


def ring_integral(ring, model):
    """The area and the integral, by Green's theorem with SciPy's antiderivative along y."""
    from scipy.integrate import quad
    from scipy.interpolate import BSpline
    with netCDF4.Dataset(model) as file:
        file.set_auto_mask(False)
        primitive = BSpline(file["knots_y"][:], file["coefficients"][:], 2).antiderivative()
        knots = file["knots_x"][:]
    totals = np.zeros(2)
    for (x0, y0), (x1, y1) in zip(ring, closed(ring)[1:]):
        kinks = [(k - a) / (b - a) for a, b, ks in [(x0, x1, knots), (y0, y1, primitive.t)] for k in ks
                 if min(a, b) < k < max(a, b)]
        along = quad(lambda s: BSpline(knots, primitive(y0 + s * (y1 - y0)), 3)(x0 + s * (x1 - x0)), 0, 1,
                     points=kinks or None)[0]
        totals += (x0 - x1) * np.array([(y0 + y1) / 2, along])
    return totals * np.sign(totals[0])


@pytest.mark.parametrize("name, ranks", [("mask.geojson", 1), ("mask.txt", 2), ("mask.csv", 1), ("mask.gmt", 1),
                                         ("mask.shp", 3), ("mask.gpkg", 1)])
def test_polygons_are_integrated_exactly(models, name, ranks):
    write_features("mask.geojson", {"=A, \"b\"": [[OUTER[::-1], HOLE], [ISLAND]], "Ødegård": [[SQUARE]]})
    label = '> =A, "b"\n'
    Path("mask.txt").write_text(f"# outlines\n{label}{lines(OUTER)}> -Ph\n{lines(HOLE)}{label}{lines(ISLAND)}"
                                f"> -W1p -LØdegård\n{lines(closed(SQUARE))}")
    Path("mask.csv").write_text("y;x\r\n" + lines(OUTER, "{1};{0}\r\n").replace(".", ",") + "\r\n"
                                + lines(SQUARE, "{1};{0}\r\n"))
    if not Path(name).exists():
        gdal.VectorTranslate(name, "mask.geojson", options="-a_srs NONE"
                             + " -lco ENCODING=UTF-8" * name.endswith("shp"))
    run(f"integrate {models}/plane.nc --mask {name} -o totals.csv", ranks)
    outer, hole, island, square = (ring_integral(ring, models / "plane.nc") for ring in (OUTER, HOLE, ISLAND, SQUARE))
    first, second = (line.rsplit(",", 5) for line in Path("totals.csv").read_text().splitlines()[1:])
    assert_near(np.array([first[1:3], second[1:3]], float),
                [outer if name == "mask.csv" else outer - hole + island, square], 1e-10)
    if name not in ("mask.csv", "mask.gmt"):
        assert (first[0], second[0]) == ('"\'=A, ""b"""', "Ødegård")


RING = [[-1000.5, 1], [4, 1], [4, 3], [-1000.5, 3]]  # 8 of its area lies in the model
NAMED = json.dumps(dict(properties=dict(name="Ø"), geometry=dict(type="MultiLineString", coordinates=[closed(RING)])),
                   ensure_ascii=False, indent=1)


@pytest.mark.parametrize("content, expected", [
    (("Latvia\n" + lines(RING).replace("-", "\u2212") + "NA NA\n" + lines(SQUARE, "{},{}\n")).encode(),
     {"1": 8, "2": 5}),
    (("// by hand\n" + lines(RING, '"{:,}",{}\r\r\n') + ",\r\r\n" + lines(SQUARE, "{},{}\r\r\n")).encode(),
     {"1": 8, "2": 5}),
    (gzip.compress(("id,lat,lon\n" + lines(RING, "7,{1},{0}\n") + lines(SQUARE, "9,{1},{0}\n")).encode()),
     {"7": 8, "9": 5}),
    (("name|x|y\n" + "".join(f"P{i}|{x}|{y}\n" for i, (x, y) in enumerate(RING))).encode("utf-16"), {"1": 8}),
    (("> Nord\n" + lines(RING) + "> Saint-Philippe\n" + lines(SQUARE)).encode(), {"Nord": 8, "Saint-Philippe": 5}),
    (NAMED.encode("utf-16"), {"Ø": 8}), (NAMED.encode("cp1252"), {"Ø": 8})], ids=range(7))
def test_outlines_as_people_and_programs_save_them(models, content, expected):
    Path("m").write_bytes(content)
    got = table(f"integrate {models}/plane.nc --mask m")
    assert dict(zip(map(str, got["region"]), got["area"])) == pytest.approx(expected, rel=1e-10)


def test_a_mask_keeps_the_nodes_in_and_on_its_polygons(models):
    write_features("mask.geojson", {"a": [[[[1, 1], [9, 1], [1, 9]], HOLE]], "b": [[SQUARE]]})
    got = table(f"grid {models}/plane.nc --step 0.25 --mask mask.geojson", ranks=2)
    x, y = got["x"], got["y"]
    inside = (x >= 1) & (y >= 1) & (x + y <= 10) & ~((abs(x - 2.5) < 0.5) & (abs(y - 2.5) < 0.5)) | (x >= 5) & (y <= 1)
    assert_near(got["value"], np.where(inside, spline(x, y, path=models / "plane.nc"), np.nan), 1e-12)
    assert np.array_equal(np.isnan(got["value_sigma"]), ~inside)


def write_raster(path, cells, placement, crs=None):
    raster = gdal.GetDriverByName("GTiff").Create(path, *cells.shape[::-1], 1, gdal.GDT_Float32)
    raster.SetGeoTransform(placement)
    if crs:
        raster.SetProjection(crs)
    raster.GetRasterBand(1).WriteArray(cells)


def test_a_raster_has_a_feature_for_each_class(models):
    cells = np.random.default_rng(4).choice([0, 7, 3, np.nan], (16, 18))
    write_raster("classes.tif", cells, [0.5, 0.5, 0, 9, 0, -0.5])
    got = table(f"integrate {models}/plane.nc --mask classes.tif", ranks=2)
    assert list(got["region"]) == [3, 7]
    assert_near(got["area"], [(cells == 3).sum() / 4, (cells == 7).sum() / 4], 1e-11)
    Path("classes.gz").write_bytes(gzip.compress(Path("classes.tif").read_bytes()))
    run(f"grid {models}/plane.nc --like classes.gz --mask classes.gz -o out.tif", ranks=3)
    raster = gdal.Open("out.tif")
    assert raster.GetGeoTransform() == (0.5, 0.5, 0, 9, 0, -0.5)
    x, y = np.meshgrid(0.75 + 0.5 * np.arange(18), 8.75 - 0.5 * np.arange(16))
    expected = spline(x.ravel(), y.ravel(), path=models / "plane.nc").reshape(x.shape)
    assert_near(raster.ReadAsArray()[0], np.where(cells > 0, expected, np.nan), 1e-12)


def test_a_grid_like_one_with_many_variables_and_falling_rows(models):
    with netCDF4.Dataset("like.nc", "w") as like:
        for name, nodes in ("y", [9, 5, 4.5]), ("x", [1, 2, 3, 11]):
            like.createVariable(name, "f8", like.createDimension(name, len(nodes)).name)[:] = nodes
        for name in "bed", "ice":
            like.createVariable(name, "f4", ("y", "x"))[:] = [[1], [1], [name == "bed"]]
    run(f"grid {models}/plane.nc --like like.nc --mask like.nc?ice -o out.nc", ranks=2)
    with netCDF4.Dataset("out.nc") as grid:
        assert list(grid["y"][:]) == [9, 5, 4.5] and grid["value"][:].mask.sum(1).tolist() == [1, 1, 4]
        assert_near(grid["value"][0, :3], spline([1, 2, 3], [9, 9, 9], path=models / "plane.nc"), 1e-12)
    assert "like.nc?NAME" in error(f"integrate {models}/plane.nc --mask like.nc")


def zone(south, north, degrees=360):
    """The area of the WGS 84 ellipsoid between two parallels."""
    e = np.sqrt(FLATTENING * (2 - FLATTENING))
    sine = np.sin(np.radians([south, north]))
    return np.radians(degrees) * AXIS**2 * (1 - e**2) / 2 * np.diff(sine / (1 - e**2 * sine**2)
                                                                    + np.arctanh(e * sine) / e)[0]


def test_areas_are_those_on_the_ellipsoid(models):
    write_features("degrees.geojson", {"cap": [[[[-180, -90], [180, -90], [180, -75], [-180, -75]]]],
                                       "sector": [[[[-30, -80], [40, -80], [40, -74], [-30, -74]]]]})
    expected = [zone(-90, -75), zone(-80, -74, 70)]
    assert_allclose(table(f"integrate {models}/polar.nc --mask degrees.geojson")["area"], expected, rtol=3e-7)
    assert_allclose(table(f"integrate {models}/globe.nc --mask degrees.geojson", ranks=2)["area"], expected, rtol=1e-9)
    assert_allclose(table(f"integrate {models}/globe.nc")["area"], 5.10065621724e14, rtol=1e-10)

    cap = [[longitude, 70] for longitude in range(-180, 180, 30)]
    Path("seam.txt").write_text(lines([[170, 0], [-170, 0], [-170, 10], [170, 10]]) + ">\n" + lines(cap))
    assert_allclose(table(f"integrate {models}/globe.nc --mask seam.txt")["area"], [zone(0, 10, 20), zone(70, 90)],
                    rtol=1e-9)


def test_a_projected_mask_round_a_pole(models):
    Path("square.xy").write_text(lines([[-1e6, -5e5], [1.5e6, -5e5], [1.5e6, 1e6], [-1e6, 1e6]]))
    south = table(f"integrate {models}/polar.nc --mask square.xy")["area"]
    assert_allclose(table(f"integrate {models}/globe.nc --mask square.xy --mask-crs EPSG:3031")["area"], south,
                    rtol=2e-6)
    mirror = "'+proj=stere +lat_0=90 +lat_ts=71 +datum=WGS84'"
    north = table(f"integrate {models}/globe.nc --mask square.xy --mask-crs {mirror}", ranks=2)
    assert_allclose(north["area"], south, rtol=2e-6)
    assert north["mean"] > 80000


@pytest.mark.parametrize("name", ["m.geojson", "m.gpkg", "m.gmt", "m.shp"])
def test_a_mask_brings_its_own_system(models, name):
    ring = [[-1e6, -5e5], [1.5e6, -5e5], [1.5e6, 1e6], [-1e6, 1e6]]
    Path("square.xy").write_text(lines(ring))
    feature = dict(type="Feature", properties={}, geometry=dict(type="Polygon", coordinates=[closed(ring)]))
    gdal.VectorTranslate(name, json.dumps(feature), dstSRS="EPSG:3031", reproject=False,
                         format="OGR_GMT" if name == "m.gmt" else None)
    assert_allclose(table(f"integrate {models}/globe.nc --mask {name} --errors none")["area"],
                    table(f"integrate {models}/polar.nc --mask square.xy --errors none")["area"], rtol=2e-6)


def test_units_of_slopes_and_totals(models):
    run(f"grid {models}/polar.nc --step 1e6 --derivative slope -o slope.nc")
    run(f"integrate {models}/polar.nc -o totals.nc")
    with netCDF4.Dataset("slope.nc") as slope, netCDF4.Dataset("totals.nc") as totals:
        assert_near(slope["value"][:], 45, 1e-8)
        assert [totals[name].units for name in ("area", "integral_sigma", "mean")] == ["m2", "ft m2", "ft"]
        assert slope["value_sigma"].units == "degree"
    raster = gdal.Open("NETCDF:slope.nc:value")
    assert osr.SpatialReference(raster.GetProjection()).GetAuthorityCode(None) == "3031"
    assert raster.GetGeoTransform() == (-2.5e6, 1e6, 0, 2.5e6, 0, -1e6)
    got = table(f"grid {models}/globe.nc --at x=10 --at y=0 --derivative slope")
    assert_near(got["value"], np.degrees(np.arctan(1000 / 110574.276)), 1e-7)


def test_nodes_far_from_the_data_or_too_uncertain_are_blanked(models):
    def on_sphere(rows):
        lon, lat = np.radians(rows)
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    got = table(f"grid {models}/globe.nc --step 2 --region -40/40 --max-distance 300km", ranks=2)
    points = np.loadtxt(models / "globe.csv", delimiter=",", skiprows=1).T
    distance = 6371 * cKDTree(on_sphere(points[:2])).query(on_sphere([got["x"], got["y"]]))[0]
    assert distance[np.isnan(got["value"])].min() > 299 and distance[~np.isnan(got["value"])].max() < 300 + 88

    whole = table(f"grid {models}/plane.nc --step 0.1")
    limit = np.quantile(whole["value_sigma"], 0.9)
    got = table(f"grid {models}/plane.nc --step 0.1 --max-distance 0.15 --max-sigma {limit}")
    points = np.loadtxt(models / "plane.csv", delimiter=",", skiprows=1)
    distance = cKDTree(points[:, :2]).query(np.column_stack([got["x"], got["y"]]))[0]
    is_clear = (distance < 0.15) | (distance > 0.15 + 10 / 512 * 1.42)
    assert np.array_equal(np.isnan(got["value"])[is_clear],
                          ((distance > 0.15) | (whole["value_sigma"] > limit))[is_clear])


def test_a_feature_that_leaves_the_model_is_named(models):
    write_features("mask.geojson", {"half": [[[[8, 0], [12, 0], [12, 1], [8, 1]]]], "in": [[SQUARE]]})
    assert "50.0 % of 'half'" in run(f"integrate {models}/plane.nc --mask mask.geojson").stderr


@pytest.mark.parametrize("line, content, words", [
    ("integrate {}/plane.nc --mask m", "20 20\n21 20\n21 21\n", "misses the model's region: it has x from 20 to 21"),
    ("grid {}/plane.nc --step 1 --mask m", "20 20\n21 20\n21 21\n", "misses every node"),
    ("integrate {}/plane.nc --mask m", "1 1\n2 1\n2 x\n", "m, line 3: '2 x'"),
    ("integrate {}/plane.nc --mask m", "x,y\nNaN,1\n2,1\n2,2\n1,2\n", "m, line 2: 'NaN,1'"),
    ("integrate {}/plane.nc --mask m", "name,x,y\na,1,1\nA,2,1\nA,2,2\nA,1,2\n", "m, line 3: the polygon that ends"),
    ("integrate {}/plane.nc --mask m", "1,000 1,000\n2,000 1,000\n2,000 2,000\n", "decimals or thousands"),
    ("integrate {}/plane.nc --mask m", '{"type": "Poly", "coordinates": []}', "no type that GeoJSON knows"),
    ("integrate {}/plane.nc --mask m", "1 1\n2 1\n>\n", "fewer than 3 corners"),
    ("integrate {}/plane.nc --mask m", '{"type": "Polygon",\n"coordinates": [[[1, 1], [2', "m, line 2"),
    ("integrate {}/plane.nc --mask m", '{"type": "Point", "coordinates": [1, 1]}', "holds no area"),
    ("integrate {}/plane.nc --mask m --mask-crs 4326", "", "the model names no system"),
    ("grid {}/plane.nc --like m", "1 1 1\n2 1 1\n", "is not a grid"),
    ("diff {0}/polar.nc {0}/globe.nc --step 1", "", "is in EPSG:3031, and"),
    ("grid {}/plane.nc --step 1 --max-distance 1km", "", "no known unit")])
def test_bad_masks_and_mismatches_are_refused(models, line, content, words):
    Path("m").write_text(content)
    assert words in error(line.format(models) + " -o out.nc", ranks=2 if "misses" in words else 1)


def test_models_in_other_units_are_not_subtracted(models):
    Path("metres.nc").write_bytes((models / "polar.nc").read_bytes())
    with netCDF4.Dataset("metres.nc", "a") as model:
        model["coefficients"].units = "m"
    assert "has its values in ft, and metres.nc in m" in error(f"diff {models}/polar.nc metres.nc --step 1e6")
