"""LAS files, written here from the tables of the ASPRS specification."""
import gzip
import struct
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from osgeo import osr

from plane import LINEAR, assert_plane, height, info, lattice, ranges
from program import assert_near, error, fit, run, table

XYZ = [("x", "<i4"), ("y", "<i4"), ("z", "<i4"), ("intensity", "<u2")]
OLD = XYZ + [("returns", "u1"), ("class", "u1"), ("angle", "i1"), ("user_data", "u1"), ("source_id", "<u2")]
NEW = XYZ + [("returns", "u1"), ("flags", "u1"), ("class", "u1"), ("user_data", "u1"), ("angle", "<i2"),
             ("source_id", "<u2"), ("gps_time", "<f8")]
TIME, WAVE = [("gps_time", "<f8")], [("wave", "V29")]
RGB, NIR = [("red", "<u2"), ("green", "<u2"), ("blue", "<u2")], [("nir", "<u2")]
FORMATS = [OLD, OLD + TIME, OLD + RGB, OLD + TIME + RGB, OLD + TIME + WAVE, OLD + TIME + RGB + WAVE,
           NEW, NEW + RGB, NEW + RGB + NIR, NEW + WAVE, NEW + RGB + NIR + WAVE]
SCALE, OFFSET = (0.01, 0.002, 0.001), (-500, 20, 100)


def records(form, count, extra=()):
    points = np.zeros(count, FORMATS[form] + list(extra))
    x, y = lattice(count)
    for name, numbers, scale, offset in zip("xyz", (x, y, height(x, y)), SCALE, OFFSET):
        points[name] = np.rint((numbers - offset) / scale)
    points["returns"] = 2 | 3 << (3 if form < 6 else 4)
    points["class"] = 2
    return points


def variable_record(user, number, content, extended=False):
    return struct.pack("<2x16sH" + ("Q" if extended else "H") + "32x", user, number, len(content)) + content


def write(path, points, form, minor=4, before=(), after=(), encoding=0):
    size = {3: 235, 4: 375}.get(minor, 227)
    start = size + sum(map(len, before)) + 2 * (minor == 0)
    bounds = [end(points[name]) * scale + offset for name, scale, offset in zip("xyz", SCALE, OFFSET)
              for end in (np.max, np.min)]
    header = struct.pack("<4s2xH16xBB68xHIIBHI20x12d", b"LASF", encoding, 1, minor, size, start, len(before), form,
                         points.itemsize, len(points) * (form < 6), *SCALE, *OFFSET, *bounds)
    header += struct.pack("<8xQIQ120x", start + points.nbytes, len(after), len(points))
    Path(path).write_bytes(b"".join([header[:size], *before, b"\xdd\xcc" * (minor == 0), points.tobytes(), *after]))


def test_every_field_of_every_version_and_format():
    kinds = [(minor, form) for minor, forms in enumerate((2, 2, 4, 6, 11)) for form in range(forms)]
    own = {"intensity": 60000, "user_data": 200, "source_id": 40000, "gps_time": 1234.5, "red": 1, "green": 2,
           "blue": 3, "nir": 4}
    for minor, form in kinds:
        points = records(form, 200)
        points["angle"] = -30 if form < 6 else -5000
        for name in set(own) & set(points.dtype.names):
            points[name] = own[name]
        write(f"{minor}-{form:02}.las", points, form, minor)
    for (_, form), description in zip(kinds, info("*.las"), strict=True):
        expected = {"return": 2, "returns": 3, "class": 2, "scan_angle": -30,
                    **{name: own[name] for name, _ in FORMATS[form] if name in own}}
        found = ranges(description)
        assert_near([found[name] for name in expected], [[number] * 2 for number in expected.values()], 1e-12)
        assert_near([found["x"], found["y"]], [[0, 100], [0, 96]], 1e-9)
    assert fit(f"*.las {LINEAR}")["points"] == 200 * len(kinds)
    assert_plane()


@pytest.mark.parametrize("ranks, form", [(1, 1), (2, 6), (3, 10)])
def test_withheld_points_and_other_classes_are_left_out(ranks, form):
    points = records(form, 120_000)
    points["class"][::3] = 6
    points["class" if form < 6 else "flags"][::4] |= 0x80 if form < 6 else 4
    points["z"][::3] = points["z"][::4] = 0
    write("a.las", points, form)
    Path("b.las.gz").write_bytes(gzip.compress(Path("a.las").read_bytes(), 1))
    report = fit(f"a.las b.las.gz --where class==2 {LINEAR}", ranks)
    assert (report["points"], report["skipped"]["filtered"]) == (120_000, 120_000)
    assert_plane()
    assert fit(f"a.las --where withheld==1 {LINEAR}")["points"] == 30_000


def extra_field(name, kind, options=0, missing=0, scale=0, offset=0):
    return struct.pack("<2xBB32s4xq16x48xd16xd16x32x", kind, options, name, missing, scale, offset)


def test_extra_bytes():
    points = records(7, 4, [("unknown", "V3"), ("range", "<i2"), ("normal", "<f4", 3), ("serial", "<u8")])
    points["range"], points["normal"], points["serial"] = [-1, 10, 20, -30], [0.25, 0.5, 0.75], 2 ** 40
    fields = [extra_field(b"", 0, 3), extra_field(b"range", 4, 1 | 8 | 16, -1, 0.5, 100), extra_field(b"normal", 29),
              extra_field(b"serial", 7)]
    write("a.las", points, 7, before=[variable_record(b"LASF_Spec", 4, b"".join(fields))])
    found = ranges(info("a.las"))
    assert [found[name] for name in ("range", "normal_3", "serial")] == [(85, 110), (0.75, 0.75), (2 ** 40, 2 ** 40)]
    assert fit(f"a.las --sigma range {LINEAR} --degree 0")["skipped"]["missing"] == 1


def keys(*entries):
    numbers = [1, 1, 0, len(entries)] + [number for key, value in entries for number in (key, 0, 1, value)]
    return variable_record(b"LASF_Projection", 34735, struct.pack(f"<{len(numbers)}H", *numbers))


def test_the_system_from_keys_or_wkt_and_heights_in_feet():
    compound = osr.SpatialReference()
    compound.SetFromUserInput("EPSG:26910+6360")
    wkt = variable_record(b"LASF_Projection", 2112, compound.ExportToWkt().encode() + b"\0", extended=True)
    in_feet = records(6, 200)
    in_feet["z"] = np.rint((height(*lattice(200)) * 3937 / 1200 - OFFSET[2]) / SCALE[2])
    write("a.las", records(0, 200), 0, 2, before=[keys((1024, 1), (3072, 26910), (4099, 9001))])
    write("b.las", in_feet, 6, after=[wkt], encoding=16)
    write("c.las", records(0, 200), 0, 2, before=[keys((1024, 2), (2048, 4269))])
    assert [entry["crs"] for entry in info("*.las")] == ["EPSG:26910", "EPSG:26910", "EPSG:4269"]
    fit(f"a.las b.las {LINEAR}")
    assert_plane(tolerance=1e-4)
    assert (info("model.nc")["crs"], info("model.nc")["units"]) == ("EPSG:26910", "m")


def test_a_projection_of_its_own_keeps_its_datum():
    write("a.las", records(0, 200), 0, 2, before=[keys((1024, 1), (2048, 4277), (3072, 32767), (3075, 1))])
    fit(f"a.las {LINEAR}")
    with netCDF4.Dataset("model.nc") as model:
        assert model["crs"].semi_major_axis == pytest.approx(6377563.396, abs=1e-3)


def test_standard_gps_time_is_dated():
    points = records(6, 200)
    points["gps_time"] = (np.datetime64("2020-01-01") - np.datetime64("1980-01-06")).astype(int) * 86400 - 1e9
    points["gps_time"][::2] += 86400
    write("a.las", points, 6, encoding=1)
    assert_near(fit(f"a.las --coords x,y,gps_time {LINEAR}")["region"][4:], [2020, 2020 + 1 / 365.25], 1e-10)
    assert_near(table("eval model.nc a.las")["value"], height(*lattice(200)), 1e-6)


def test_a_tile_outside_the_region_is_passed_over():
    far = records(0, 200)
    far["x"] += 100_000
    write("near.las", records(0, 200), 0, 2)
    write("far.las", far, 0, 2)
    assert "1 of 2 inputs lie outside" in run(f"fit *.las --region 0/100 {LINEAR} --verbose -o model.nc").stderr
    for errors in "none", "exact":
        report = fit(f"*.las --region 0/100 {LINEAR} --errors {errors}", ranks=2)
        assert (report["rows"], report["points"], report["skipped"]["outside"]) == (400, 200, 200)


@pytest.mark.parametrize("ranks, group, names", [(1, "source_id", ["7", "12"]), (3, "file,source_id",
                                                                                 ["a.las/7", "a.las/12"])])
def test_flight_lines_are_groups(ranks, group, names):
    points = records(1, 400)
    points["source_id"] = [7, 12] * 200
    points["z"] += [250, -250] * 200
    write("a.las", points, 1, 2)
    groups = fit(f"a.las {LINEAR} --group {group} --bias 10 --noise 0.01", ranks)["groups"]
    assert [(entry["name"], entry["points"]) for entry in groups] == [(name, 200) for name in names]
    assert_near([entry["bias"] for entry in groups], [0.25, -0.25], 1e-4)


@pytest.mark.parametrize("place, content, kept, ranks, clue", [
    (104, b"\x83", None, 1, "no sound record of LASzip"), (0, b"", -1, 3, "holds 199 of its 200 points"),
    (0, b"", 100, 1, "cut short"), (105, b"\x14\0", None, 1, "format 3 needs 34"),
    (131, bytes(8), None, 2, "scale of 0"), (25, b"\x05", None, 1, "LAS 1.5")])
def test_bad_file(place, content, kept, ranks, clue):
    write("a.las", records(3, 200), 3, 2)
    whole = Path("a.las").read_bytes()
    Path("a.las").write_bytes((whole[:place] + content + whole[place + len(content):])[:kept])
    message = error(f"fit a.las {LINEAR} -o model.nc", ranks)
    assert "a.las: " in message and clue in message
