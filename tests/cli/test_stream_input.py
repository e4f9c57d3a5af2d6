"""Compressed files, standard input, patterns and lists, --where, and the limits of an input."""
import bz2
import gzip
import lzma
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from plane import LINEAR, as_text, assert_plane, height, info, lattice
from program import PROGRAM, error, fit, launcher, run, table

PACKERS = {"gzip": lambda data: gzip.compress(data, 1), "xz": lambda data: lzma.compress(data, preset=0),
           "bzip2": lambda data: bz2.compress(data, 1),
           "zstd": lambda data: subprocess.run(["zstd"], input=data, capture_output=True, check=True).stdout}
MANY = 250_000  # rows, which make several pieces
LONG = as_text(*lattice(MANY))
SHORT = as_text(*lattice(20))


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_each_compression_in_several_streams(ranks):
    for name, pack in PACKERS.items():
        Path(f"{name}.csv").write_bytes(pack(LONG[:1001]) + pack(LONG[1001:]))
    assert fit(f"*.csv {LINEAR}", ranks)["points"] == len(PACKERS) * MANY
    assert_plane()


@pytest.mark.parametrize("name, ranks", [("gzip", 1), ("xz", 2), ("bzip2", 3), ("zstd", 1)])
def test_damaged_compression(name, ranks):
    packed = bytearray(PACKERS[name](LONG))
    Path("cut").write_bytes(packed[:-3])
    assert f"cut: its {name} data are cut short" in error(f"fit cut {LINEAR} -o model.nc", ranks)
    packed[-6] ^= 0x10
    Path("flipped").write_bytes(packed)
    assert f"flipped: its {name} data are" in error("info flipped")


def test_a_bad_row_has_its_line_also_in_compressed_utf_16():
    Path("data").write_bytes(PACKERS["gzip"]((LONG + b"1,oops,3\n").decode().encode("utf-16")))
    assert f"data, line {MANY + 2}: 'oops'" in error(f"fit data {LINEAR} -o model.nc", 2)


def write_grid(path, x, y):
    with netCDF4.Dataset(path, "w") as file:
        for name, nodes in {"x": x, "y": y}.items():
            file.createDimension(name, len(nodes))
            file.createVariable(name, "f8", name)[:] = nodes
        file.createVariable("z", "f8", ("y", "x"))[:] = height(x, y[:, None])


@pytest.mark.parametrize("ranks, form", [(1, "text"), (2, "netcdf"), (3, "gzip")])
def test_standard_input_is_read_as_often_as_need_be(ranks, form, tmp_path):
    write_grid("grid.nc", np.arange(50.0), np.arange(60.0))
    content = {"text": LONG, "gzip": PACKERS["gzip"](LONG), "netcdf": gzip.compress(Path("grid.nc").read_bytes())}
    Path("scratch").mkdir()
    subprocess.run(["env", f"TMPDIR={tmp_path}/scratch", *launcher(ranks), PROGRAM, "fit", "-", "-o", "model.nc",
                    *LINEAR.split(), "--residuals", "rows.nc"], input=content[form], check=True, timeout=240)
    assert_plane()
    with netCDF4.Dataset("rows.nc") as rows:
        assert len(rows["row"]) == (3000 if form == "netcdf" else MANY)
    assert not list(Path("scratch").glob("*drape*"))


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_a_thousand_inputs_keep_their_order(ranks):
    Path("data").mkdir()
    for i in range(1000):
        Path(f"data/{i:04} a.csv").write_text(f"x,z\n{i},{2 * i}\n" if i % 100 != 7 else "x,z\n")
    Path("data/list").write_text("# by hand\r\n0999 a.csv\r\n\r\n\"0998 a.csv\"\r\n0[0-8]*.csv\r\n")
    assert "no rows in 10 of 1000 inputs, such as data/0007 a.csv" in run(
        f"fit 'data/*.csv' {LINEAR} -o model.nc", ranks).stderr
    rows = table("eval model.nc @data/list", ranks)
    assert rows["x"].tolist() == [999, 998] + [i for i in range(900) if i % 100 != 7]


def test_info_describes_each_input():
    Path("a.csv").write_bytes(SHORT)
    Path("b.csv").write_text("x,y,z\n")
    assert [(entry["file"], entry["rows"]) for entry in info("a.csv b.csv")] == [("a.csv", 20), ("b.csv", 0)]


@pytest.mark.parametrize("line, clue", [
    ("'*.xyz' -o model.nc", "no file matches"), ("@list -o model.nc", "list, line 2: there is no file 'b.csv'"),
    ("- - -o model.nc", "only once"), ("'*.csv' -o model.nc --residuals a.csv", "a.csv: is also an input"),
    ("a.csv -o model.nc --pseudo p.nc --pseudo-noise 1 --residuals p.nc", "p.nc: is also an input"),
    ("a.csv --covariance p.nc -o p.nc", "p.nc: is also an input"),
    ("a.csv -o model.nc --where z", "write one condition"), ("a.csv -o model.nc --where 'z<1,2'", "take a list"),
    ("a.csv -o model.nc --where class==2", "from: x, y, z")])
def test_bad_inputs(line, clue):
    Path("a.csv").write_bytes(SHORT)
    Path("list").write_text("a.csv\nb.csv\n")
    write_grid("p.nc", np.arange(2.0), np.arange(2.0))
    assert clue in error(f"fit {LINEAR} {line}")


def test_where_takes_numbers_lists_text_and_dates():
    rows = [(i, "ab"[i % 2], f"2020-01-{1 + i:02}", i % 5) for i in range(30)]
    Path("a.csv").write_text("x,ship,date,flag\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
    columns = "a.csv --coords x --where 'x >= 3' --where ship!=a --where 'date<2020-01-26' --where flag==0,1,3"
    kept = [x for x, ship, date, flag in rows if x >= 3 and ship != "a" and date < "2020-01-26" and flag in (0, 1, 3)]
    report = fit(f"{columns} --value flag {LINEAR}")
    assert (report["points"], report["skipped"]["filtered"]) == (len(kept), 30 - len(kept))
    assert table(f"eval model.nc {columns}")["x"].tolist() == kept


def write_track(path, x, stated):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("n", len(x))
        for name, numbers in {"x": x, "y": x % 7, "z": height(x, x % 7)}.items():
            file.createVariable(name, "f8", "n")[:] = numbers
        file["x"].actual_range = stated


@pytest.mark.parametrize("ranks", [1, 3])
def test_files_outside_the_region_are_passed_over_unless_their_header_is_stale(ranks):
    write_grid("inside.nc", np.arange(50.0), np.arange(60.0))
    write_grid("outside.nc", 500 + np.arange(50.0), np.arange(60.0))
    write_track("track.nc", 300 + np.arange(10.0), [300.0, 309.0])
    write_track("joined.nc", np.r_[300:310, 0:10.0], [300.0, 309.0])
    line = f"inside.nc outside.nc track.nc joined.nc --region 0/100/0/100 {LINEAR}"
    assert "2 of 4 inputs lie outside" in run(f"fit {line} --verbose -o model.nc", ranks).stderr
    for more in "", "--residuals rows.csv":
        report = fit(f"{line} {more}", ranks)
        assert (report["points"], report["skipped"]["outside"]) == (3010, 3020)
    assert len(Path("rows.csv").read_text().splitlines()) == 1 + 6030


@pytest.mark.parametrize("block, clue", [(b"7", "line 1: is longer than 1 MB"), (b"# remark\n", "within 16 MB")])
def test_ten_gigabytes_without_a_row_are_refused_unread(block, clue):
    Path("bomb.gz").write_bytes(gzip.compress(block * (10_000_000 // len(block))) * 1000)
    assert clue in error("info bomb.gz")
