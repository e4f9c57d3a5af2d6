"""BAG. GDAL writes the coarse grid, and the refinements are added here by the format's specification."""
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
from osgeo import gdal

from plane import LINEAR, assert_plane, height, info
from program import assert_near, error, fit

CELL = np.dtype([("index", "<u4"), ("dimensions_x", "<u4"), ("dimensions_y", "<u4"), ("resolution_x", "<f4"),
                 ("resolution_y", "<f4"), ("sw_corner_x", "<f4"), ("sw_corner_y", "<f4")])
NODE = np.dtype([("depth", "<f4"), ("depth_uncrt", "<f4")])
COUNTS = {(1, 2): (256, 320), (0, 0): (4, 8), (0, 1): (2, 2), (1, 0): (64, 32)}  # by row and column, as stored
WIDTH, DEPTH = 32, 40  # of a cell


def write_coarse(path):
    raster = gdal.GetDriverByName("MEM").Create("", 3, 2, 2, gdal.GDT_Float32)
    raster.SetGeoTransform([0, WIDTH, 0, 2 * DEPTH, 0, -DEPTH])
    raster.GetRasterBand(2).WriteRaster(0, 0, 3, 2, np.float32([0.1, 0.2, 0.3] * 2).tobytes())
    gdal.Translate(path, raster, format="BAG", outputSRS="EPSG:32619")


def write(path, shape=(1, -1)):
    """Returns x and y of the nodes, cell after cell from the south-west."""
    write_coarse(path)
    cells = np.zeros((2, 3), CELL)
    cells["index"] = 2 ** 32 - 1
    places = {}
    for (row, column), (across, up) in COUNTS.items():
        steps = WIDTH / across, DEPTH / up
        cells[row, column] = (sum(x.size for x, _ in places.values()), across, up, *steps, steps[0] / 2, steps[1] / 4)
        places[row, column] = np.meshgrid(WIDTH * column + steps[0] * (np.arange(across) + 0.5),
                                          DEPTH * row + steps[1] * (np.arange(up) + 0.25))
    nodes = np.zeros(sum(x.size for x, _ in places.values()), NODE)
    nodes["depth"] = np.concatenate([height(x, y).ravel() for x, y in places.values()])
    nodes["depth_uncrt"] = 0.1 + 0.1 * (np.arange(nodes.size) % 2)
    nodes[:10] = 1e6, 1e6
    with h5py.File(path, "r+") as file:
        file["BAG_root/varres_metadata"] = cells
        file.create_dataset("BAG_root/varres_refinements", data=nodes.reshape(shape), compression=1, chunks=True)
    return [np.concatenate([places[cell][axis].ravel() for cell in sorted(places)]) for axis in (0, 1)]


@pytest.mark.parametrize("ranks, shape", [(1, (1, -1)), (3, -1)])
def test_every_refined_node(ranks, shape):
    x, y = write("a.bag", shape)
    report = fit(f"a.bag {LINEAR} --where uncertainty<=0.1 --residuals rows.nc", ranks)
    assert (report["points"], report["skipped"]["missing"]) == (x.size / 2 - 5, 10)
    assert_plane()
    with netCDF4.Dataset("rows.nc") as rows:
        assert_near([rows["x"][:], rows["y"][:]], [x, y], 1e-12)


def test_both_kinds_are_described():
    write_coarse("single")
    x, _ = write("variable")
    single, variable = info("single variable")
    assert (single["rows"], variable["rows"], variable["value"]) == (6, x.size, "elevation")
    assert variable["crs"] == single["crs"] == "EPSG:32619"
    assert fit(f"single {LINEAR} --where uncertainty<0.25")["points"] == 4


def test_damage_matters_only_in_the_cells_that_are_needed():
    x, y = write("a.bag")
    with h5py.File("a.bag") as file:
        place = file["BAG_root/varres_refinements"].id.get_chunk_info(1).byte_offset
    whole = Path("a.bag").read_bytes()
    Path("a.bag").write_bytes(whole[:place + 20] + bytes(20) + whole[place + 40:])
    report = fit(f"a.bag {LINEAR} --region 0/60/0/80", 2)
    assert (report["rows"], report["points"]) == (x.size, np.sum(x < 60))
    assert "a.bag: cannot read it as a BAG" in error(f"fit a.bag {LINEAR} -o model.nc", 2)


def test_bad_files():
    write("a.bag")
    Path("cut.bag").write_bytes(Path("a.bag").read_bytes()[:-100])
    assert "cut.bag: cannot read it as a BAG" in error(f"fit cut.bag {LINEAR} -o model.nc")
    with h5py.File("a.bag", "r+") as file:
        file["BAG_root/varres_metadata"][0, 0, "index"] = 10 ** 6
    assert "a refined cell lies outside its nodes" in error(f"fit a.bag {LINEAR} -o model.nc")
