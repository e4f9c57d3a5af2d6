"""Layers of points, as GDAL writes them."""
import json
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, ogr, osr

from plane import LINEAR, assert_plane, height, info, lattice, ranges
from program import assert_near, error, fit, spline, table

gdal.UseExceptions()
YEAR_2020 = 2000 + 7305 / 365.25


def feature(kind, coordinates, **fields):
    return {"type": "Feature", "geometry": kind and {"type": kind, "coordinates": coordinates}, "properties": fields}


def write(path, features):
    Path(path).write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def points(count):
    x, y = lattice(count)
    return np.column_stack([x, y / 2, height(x, y / 2)]).tolist()


def test_each_format_with_z_and_with_one_numeric_field():
    write("z.geojson", [feature("Point", point, snr=1, x=7) for point in points(200)])
    write("flat.geojson", [feature("Point", [x, y], ship="Sonne", thickness=z, lon=x) for x, y, z in points(200)])
    names = ["z.geojson", "flat.geojson"]
    for name in "z.shp z.gpkg z.fgb z.kml z.gml z.geojsonl flat.shp flat.gpkg flat.fgb".split():
        gdal.VectorTranslate(name, name.partition(".")[0] + ".geojson")
        names.append(name)
    Path("z.gpkg").rename("download")
    line = " ".join(names).replace("z.gpkg", "download")
    for description in info(line):
        expected = "thickness" if "flat" in description["file"] else "z"
        assert (description["format"], description["rows"], description["value"]) == ("vector", 200, expected)
        assert description["crs"] == "EPSG:4326" or "WGS 84" in description["crs"]
    assert fit(f"{line} {LINEAR}", 2)["points"] == 200 * len(names)
    assert_plane()


def write_long(path, count):
    source = ogr.GetDriverByName("Memory").CreateDataSource("")
    system = osr.SpatialReference()
    system.ImportFromEPSG(32633)
    layer = source.CreateLayer("long", system, ogr.wkbPoint25D)
    layer.CreateField(ogr.FieldDefn("line", ogr.OFTInteger))
    row = ogr.Feature(layer.GetLayerDefn())
    for number, point in enumerate(points(count)):
        row.SetFID(number)
        row.SetGeometryDirectly(ogr.CreateGeometryFromWkt("POINT ({} {} {})".format(*point)))
        layer.CreateFeature(row)
    for ending, driver in {"shp": "ESRI Shapefile", "gpkg": "GPKG", "fgb": "FlatGeobuf"}.items():
        target = ogr.GetDriverByName(driver).CreateDataSource(f"{path}.{ending}")
        target.CopyLayer(layer, "long", ["SPATIAL_INDEX=NO"])
        del target


def test_layers_of_several_pieces_with_deleted_features():
    write_long("a", 17_000)
    with sqlite3.connect("a.gpkg") as package:
        package.execute("DELETE FROM long WHERE fid IN (1, 5000, 16385)")
    records = bytearray(Path("a.dbf").read_bytes())
    start, length = np.frombuffer(records, "<u2", 2, 8).tolist()
    records[start + 16383 * length] = ord("*")
    Path("a.dbf").write_bytes(records)
    for ranks in 1, 3:
        assert fit(f"a.shp a.gpkg a.fgb {LINEAR}", ranks)["rows"] == 3 * 17_000 - 4
        assert_plane()
    assert info("model.nc")["crs"] == "EPSG:32633"


def test_fields_dates_multipoints_and_gaps():
    days = [f"2020-01-{1 + row % 9:02}T01:00:00+01:00" for row in range(200)]
    features = [feature("Point", point[:2], h=row % 9, ship="ab"[row % 2], time=day)
                for row, (point, day) in enumerate(zip(points(200), days))]
    write("a.json", [feature(None, None, h=0, ship="a", time=days[0]), feature("Point", [1, 1], h=None), *features,
                     feature("MultiPoint", [[2, 2], [3, 3]], h=0, ship="a", time=days[0])])
    assert_near(ranges(info("a.json"))["time"], [YEAR_2020, YEAR_2020 + 8 / 365.25], 1e-12)
    report = fit(f"a.json --coords x,y,time {LINEAR} --group ship --bias 1", 2)
    assert [(group["name"], group["points"]) for group in report["groups"]] == [("a", 102), ("b", 100)]
    assert report["skipped"]["missing"] == 2
    assert_near(spline([50], [20], [YEAR_2020 + 4 / 365.25]), 4, 1e-6)
    assert_near(table("eval model.nc a.json --where ship==b")["value"], np.arange(1, 200, 2) % 9, 1e-6)
    assert "feature 0: 'a' in 'ship' is not a number" in error("fit a.json --value ship -o model.nc")


def test_a_layer_among_several_and_a_raster_in_a_geopackage():
    write("a.json", [feature("Point", [x, y], h=z, snr=1) for x, y, z in points(200)])
    gdal.VectorTranslate("a.gpkg", "a.json", layerName="first")
    gdal.VectorTranslate("a.gpkg", "a.json", layerName="second", accessMode="update", limit=150)
    assert "with one of: first, second" in error("fit a.gpkg -o model.nc")
    assert fit(f"a.gpkg --value second/h --where snr==1 {LINEAR}")["points"] == 150
    raster = gdal.GetDriverByName("MEM").Create("", 4, 3, 1, gdal.GDT_Float32)
    raster.SetGeoTransform([0, 1, 0, 3, 0, -1])
    gdal.Translate("grid.gpkg", raster, outputSRS="EPSG:32633")
    assert info("grid.gpkg")["format"] == "raster"
    assert "which field is the value; choose with --value from: x, y, h, snr" in error("fit a.json -o model.nc")


def test_a_layer_outside_the_region_is_not_read():
    write("near.json", [feature("Point", point) for point in points(200)])
    write("far.json", [feature("Point", [x - 150, y, z], h=1) for x, y, z in points(200)])
    write("none.json", [])
    gdal.VectorTranslate("far.shp", "far.json")
    Path("far.shp").write_bytes(Path("far.shp").read_bytes()[:1000])
    report = fit(f"near.json far.shp none.json {LINEAR} --region 0/100/0/50")
    assert (report["points"], report["skipped"]["outside"]) == (200, 200)


@pytest.mark.parametrize("name, victim, ranks", [
    ("a.shp", "a.shp", 2), ("a.shp", "a.dbf", 1), ("a.shp", "a.shx", 1), ("a.gpkg", "a.gpkg", 1), ("a.fgb", "a.fgb", 1),
    ("a.json", "a.json", 3), ("a.geojsonl", "a.geojsonl", 1)])
def test_a_file_that_is_cut_short(name, victim, ranks):
    write("whole.json", [feature("Point", [x, y], h=z) for x, y, z in points(200)])
    gdal.VectorTranslate(name, "whole.json")
    whole = Path(victim).read_bytes()
    Path(victim).write_bytes(whole[:len(whole) * 4 // 5 + 9])
    Path("model.nc").write_text("earlier")
    message = error(f"fit {name} {LINEAR} -o model.nc", ranks)
    assert f"{name}: " in message and "cut short" in message


def test_lines_are_refused():
    line = feature("LineString", [[0, 0, 0], [1, 1, 1]])
    write("a.json", [line])
    assert "a.json: has no layer of points" in error("fit a.json -o model.nc")
    write("a.json", [*(feature("Point", point) for point in points(20)), line])
    assert "a.json: feature 20 is a LINESTRING" in error("fit a.json -o model.nc")
