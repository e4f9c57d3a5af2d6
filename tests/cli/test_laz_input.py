"""LAZ and COPC, against the same points as LAS."""
import gzip
import struct
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from peers import require_decoder, write_samples
from plane import LINEAR, info
from program import assert_near, coefficients, error, fit


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    require_decoder("laz", "LASzip")
    return write_samples("laz", tmp_path_factory.mktemp("laz"))


@pytest.fixture(autouse=True)
def samples(folder, work_in_an_empty_folder):
    Path("in").symlink_to(folder)


def spoil(source, place, content):
    whole = Path(source).read_bytes()
    Path("bad.laz").write_bytes(whole[:place] + content + whole[place + len(content):])


def test_every_field_of_every_point_format():
    descriptions = info(" ".join(f"in/{form}.{ending}" for form in range(11) for ending in ("laz", "las")))
    assert len(descriptions) == 22
    for packed, plain in zip(descriptions[::2], descriptions[1::2]):
        assert (packed["format"], packed["rows"]) == ("laz", 3000)
        assert packed["columns"] == plain["columns"] and packed["columns"][-1]["name"] == "tree"


@pytest.mark.parametrize("ranks, names, options", [
    (3, "pointwise layered copc uneven empty", ""),
    (2, "1 7 10", "--value intensity --where class<20 --where scan_angle>9 --where user_data>9 --where source_id>999 "
                  "--where gps_time>999 --where return<7 --where edge==0"),
    (1, "5 8", "--value echo --where red>9999 --where withheld==1")])
def test_the_rows_are_those_of_las_in_their_order(ranks, names, options):
    packed, plain = (" ".join(f"in/{name}.{ending}" for name in names.split()) for ending in ("laz", "las"))
    report = fit(f"{packed} {plain} {LINEAR} {options} --residuals rows.nc", ranks)
    assert report["points"] > 500
    with netCDF4.Dataset("rows.nc") as rows:
        for name in "x", "y", "observed", "status":
            np.testing.assert_array_equal(*np.split(rows[name][:].filled(), 2))


def test_a_compressed_copy_and_stale_bounds_are_read():
    Path("a.gz").write_bytes(gzip.compress(Path("in/pointwise.laz").read_bytes(), 1))
    spoil("in/layered.laz", 179, struct.pack("<6d", 60, 50, 60, 50, 60, 50))
    report = fit(f"a.gz bad.laz {LINEAR}", 2)
    assert report["points"] == 220_000
    assert_near(coefficients(), [[20, 45.6], [58.4, 84]], 0.1)


def test_the_nodes_of_copc_outside_the_region_are_not_read():
    expected = fit(f"in/copc.las {LINEAR} --region 1/60/1/60")
    spoil("in/copc.laz", Path("in/copc.laz").stat().st_size - 4000, bytes(range(256)) * 4)
    report = fit(f"bad.laz {LINEAR} --region 1/60/1/60", 3)
    assert [report[key] for key in ("rows", "points", "skipped")] == [20_000, expected["points"], expected["skipped"]]
    assert_near(report["rms"], expected["rms"], 1e-9)
    assert "bad.laz: cannot read it as LAZ: the chunk of point" in error(f"fit bad.laz {LINEAR} -o model.nc")


@pytest.mark.parametrize("name, kept, ranks, clue", [
    ("pointwise", 300_000, 2, "no table of its LAZ chunks"), ("layered", -3, 1, "ends too early"),
    ("copc", -10, 1, "cut short")])
def test_a_file_that_is_cut_short(name, kept, ranks, clue):
    Path("model.nc").write_text("earlier")
    Path("bad.laz").write_bytes(Path(f"in/{name}.laz").read_bytes()[:kept])
    message = error(f"fit bad.laz {LINEAR} -o model.nc", ranks)
    assert "bad.laz: " in message and clue in message


@pytest.mark.parametrize("name, share", [("pointwise", 0.3), ("pointwise", 0.97), ("layered", 0.5), ("layered", 0.99)])
def test_damaged_points(name, share):
    spoil(f"in/{name}.laz", int(share * Path(f"in/{name}.laz").stat().st_size), b"\x55" * 8)
    message = error(f"fit bad.laz {LINEAR} -o model.nc")
    assert "bad.laz: cannot read it as LAZ" in message
    assert share != 0.5 or error(f"fit bad.laz {LINEAR} -o model.nc", 3) == message


def test_a_layer_that_ends_before_its_bytes_do():
    """LASzip takes this without a word. The points leave the header's bounds, which has them checked."""
    points_start = struct.unpack_from("<I", Path("in/layered.laz").read_bytes(), 96)[0]
    sizes = points_start + 8 + 30 + 4  # after the pointer to the table, the first point and the count
    first_layer, heights = struct.unpack_from("<II", Path("in/layered.laz").read_bytes(), sizes)
    spoil("in/layered.laz", sizes + 36 + first_layer + heights // 2, bytes(heights // 4))
    assert "does not decode" in error(f"fit bad.laz {LINEAR} -o model.nc")


def test_a_hierarchy_that_leads_in_a_circle():
    root_page = struct.unpack_from("<Q", Path("in/copc.laz").read_bytes(), 375 + 54 + 40)[0]
    spoil("in/copc.laz", root_page + 32 + 16, struct.pack("<Qi", root_page, 64))
    assert "its COPC hierarchy does not match its points" in error(f"fit bad.laz {LINEAR} -o model.nc")
