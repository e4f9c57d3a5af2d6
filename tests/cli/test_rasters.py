"""Rasters through GDAL, in and out."""
import select
import shutil
import socket
import subprocess
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from plane import LINEAR, as_text, assert_plane, height, info, lattice, ranges
from program import PROGRAM, assert_near, error, fit, run, save

BUILD = Path(PROGRAM).parents[1]
pytestmark = pytest.mark.skipif(not (BUILD / "lib/drape/gdal.so").exists(), reason="built without GDAL")
gdal.UseExceptions()


def centres(placement, shape):
    j, i = np.indices(shape) + 0.5
    return placement[0] + placement[1] * i + placement[2] * j, placement[3] + placement[4] * i + placement[5] * j


def write(path, driver="GTiff", shape=(50, 60), placement=(0, 1, 0, 50, 0, -1), kind=gdal.GDT_Float32, scale=1,
          options=()):
    """Its first row holds no data."""
    raster = gdal.GetDriverByName("MEM").Create("", shape[1], shape[0], 1, kind)
    raster.SetGeoTransform(placement)
    raster.SetProjection("EPSG:32633")
    cells = height(*centres(placement, shape)) / scale
    cells[0] = -9999
    band = raster.GetRasterBand(1)
    band.WriteArray(cells)
    band.SetNoDataValue(-9999)
    if scale != 1:
        band.SetScale(scale)
    gdal.GetDriverByName(driver).CreateCopy(path, raster, options=list(options))


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_a_tiled_packed_and_rotated_geotiff(ranks):
    write("a.tif", shape=(400, 300), placement=(-50, 1, 0.5, 200, 0.5, -1), kind=gdal.GDT_Int16, scale=0.25,
          options=["TILED=YES", "BLOCKYSIZE=128", "COMPRESS=DEFLATE"])
    report = fit(f"a.tif {LINEAR}", ranks)
    assert (report["points"], report["skipped"]["missing"]) == (399 * 300, 300)
    assert_plane()
    assert info("model.nc")["crs"] == "EPSG:32633"


def test_signed_bytes_with_a_scale():
    signed = hasattr(gdal, "GDT_Int8")
    raster = gdal.GetDriverByName("GTiff").Create("a.tif", 4, 2, 1, gdal.GDT_Int8 if signed else gdal.GDT_Byte,
                                                  [] if signed else ["PIXELTYPE=SIGNEDBYTE"])
    band = raster.GetRasterBand(1)
    band.WriteRaster(0, 0, 4, 2, np.int8([-128, -7, -3, -2, 0, 1, 2, 3]).tobytes())
    band.SetNoDataValue(-128)
    band.SetScale(0.1)
    del band, raster
    assert ranges(info("a.tif --nodata -0.7"))["band1"] == pytest.approx((-0.3, 0.3))


def test_other_formats_are_not_taken_for_text():
    drivers = {"a.asc": "AAIGrid", "b.grd": "GSAG", "c.img": "HFA", "d.dat": "ENVI", "e.bil": "EHdr", "f.sdat": "SAGA"}
    for path, driver in drivers.items():
        write(path, driver, shape=(50, 4000), placement=(0, 2, 0, 100, 0, -2), kind=gdal.GDT_Int16)
    gdal.BuildVRT("g.vrt", ["c.img"]).FlushCache()
    assert fit(f"{' '.join(drivers)} g.vrt {LINEAR}")["points"] == 7 * 49 * 4000
    assert_plane()


def test_a_bag_is_not_taken_for_netcdf():
    write("a.bag", "BAG")
    assert fit(f"a.bag {LINEAR}")["points"] == 49 * 60
    assert_plane()


def test_bad_rasters():
    write("cut.tif", shape=(400, 300))
    Path("cut.tif").write_bytes(Path("cut.tif").read_bytes()[:300_000])
    assert "cut.tif: cannot read its cells" in error(f"fit cut.tif {LINEAR} -o model.nc", 3)
    Path("noise").write_bytes(np.random.default_rng(1).bytes(5000))
    assert "noise: is not text, NetCDF, LAS or a known raster" in error("info noise")


@pytest.mark.parametrize("ranks, option, corner", [(1, "", (-1, 97)), (3, "--pixel", (0, 96))])
def test_a_grid_as_a_geotiff(ranks, option, corner):
    Path("a.csv").write_bytes(as_text(*lattice(200)))
    fit(f"a.csv {LINEAR} --crs EPSG:3031")
    run(f"grid model.nc --step 2 {option} -o grid.tif", ranks)
    raster = gdal.Open("grid.tif")
    assert raster.GetGeoTransform() == (corner[0], 2, 0, corner[1], 0, -2)
    assert raster.GetSpatialRef().GetAuthorityCode(None) == "3031"
    cells = raster.GetRasterBand(1).ReadAsArray()
    assert_near(cells, height(*centres(raster.GetGeoTransform(), cells.shape)), 1e-9)


def test_each_time_and_the_errors_are_bands():
    x, y = lattice(200)
    save("a.csv", x=x, y=y, t=np.arange(200) % 3, z=height(x, y) + 5 * (np.arange(200) % 3))
    fit("a.csv --cells 1 --degree 1 --smooth 0 --noise 1")
    run("grid model.nc --step 0.2,0.2,2 -o grid.tif", 2)
    raster = gdal.Open("grid.tif")
    assert [raster.GetRasterBand(1 + b).GetDescription() for b in range(raster.RasterCount)] == [
        "value time=0", "value time=2", "value_sigma time=0", "value_sigma time=2"]
    cells = raster.ReadAsArray()
    assert_near(cells[1], height(*centres(raster.GetGeoTransform(), cells[1].shape)) + 10, 1e-8)
    assert 0.05 < cells[2:].min() and cells[2:].max() < 1


def test_without_its_module_only_rasters_are_refused():
    write("a.tif")
    shutil.copytree(BUILD / "lib", "lib", symlinks=True, ignore=shutil.ignore_patterns("gdal.so", "*.a"))
    result = subprocess.run(["env", "LD_LIBRARY_PATH=lib", PROGRAM, "info", "a.tif"], capture_output=True, text=True)
    assert result.returncode == 2 and "built without GDAL" in result.stderr


def test_the_no_data_value_counts_beside_a_mask():
    write("a.tif")
    raster = gdal.Open("a.tif", gdal.GA_Update)
    raster.CreateMaskBand(gdal.GMF_PER_DATASET)
    raster.GetRasterBand(1).GetMaskBand().WriteArray(np.tile(255 * (np.arange(60) > 0), (50, 1)))
    del raster
    assert fit(f"a.tif {LINEAR}")["points"] == 49 * 59


def test_virtual_rasters_nest_but_stay_local():
    Path("tiles").mkdir()
    write("tiles/a.tif")
    gdal.Translate("tiles/inner.vrt", "tiles/a.tif")
    gdal.BuildVRT("outer.vrt", ["tiles/inner.vrt"]).FlushCache()
    assert fit(f"outer.vrt {LINEAR}")["points"] == 49 * 60
    with socket.create_server(("127.0.0.1", 0)) as server:
        inner = Path("tiles/inner.vrt")
        inner.write_text(inner.read_text().replace(">a.tif<", f">http://127.0.0.1:{server.getsockname()[1]}/a.tif<"))
        assert "not local files" in error("info outer.vrt")
        assert select.select([server], [], [], 0)[0] == []


def test_a_new_geotiff_does_not_inherit_overviews_and_statistics():
    write("a.tif")
    fit(f"a.tif {LINEAR}")
    write("out.tif", placement=(1000, 1, 0, 50, 0, -1))
    old = gdal.Open("out.tif")
    old.BuildOverviews("NEAREST", [2])
    old.GetRasterBand(1).ComputeStatistics(False)
    del old
    assert len(list(Path().glob("out.tif*"))) == 3
    run("grid model.nc --like a.tif -o out.tif", ranks=2)
    assert list(Path().glob("out.tif*")) == [Path("out.tif")]


def test_tiles_are_passed_over_only_where_they_miss_the_region():
    """The region is in another zone, and just meets the second tile."""
    for k in range(3):
        write(f"{k}.tif", placement=(400000 + 6000 * k, 100, 0, 6e6, 0, -100))
    line = f"0.tif 1.tif 2.tif --project EPSG:32632 --region 780000/799000/5.9e6/6.1e6 {LINEAR}"
    quick, whole = fit(line, ranks=2), fit(f"{line} --residuals rows.nc")
    assert 49 * 60 < quick["points"] == whole["points"] < 2 * 49 * 60
    Path("2.tif").write_bytes(Path("2.tif").read_bytes()[:-5000])
    assert fit(line)["points"] == whole["points"]


def test_the_lowest_float_is_a_marker_as_it_is_printed():
    raster = gdal.GetDriverByName("GTiff").Create("a.tif", 2, 2, 1, gdal.GDT_Float32)
    raster.GetRasterBand(1).WriteArray(np.float32([[1, 2], [3, np.finfo("f4").min]]))
    del raster
    assert ranges(info("a.tif --nodata -3.4028235e38"))["band1"] == (1, 3)
