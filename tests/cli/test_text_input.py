"""Delimited text and job files, as people save them and as they get damaged."""
import json
import random
from pathlib import Path

import numpy as np
import pytest

from program import assert_near, error, fit, run, spline, table

LINEAR = "--cells 1 --degree 1 --smooth 0"
ROWS = "0,0,1\n4,0,9\n0,2,7\n4,2,15\n"  # z = 1 + 2 x + 3 y


def write(content, path="data.txt"):
    Path(path).write_bytes(content if isinstance(content, bytes) else content.encode())


def refusal(content, options="", ranks=1):
    write(content)
    return error(f"fit data.txt {LINEAR} -o model.nc {options}", ranks)


def assert_plane(report, points=4, missing=0):
    assert (report["points"], report["skipped"]["missing"]) == (points, missing)
    assert_near(spline([0, 3, 1], [0, 0, 2]), [1, 7, 9], 1e-9)


@pytest.fixture(scope="module")
def line_model(tmp_path_factory):
    """f(x) = 2 x on [0, 10]."""
    folder = tmp_path_factory.mktemp("line")
    write("0 0\n10 20\n", folder / "line.txt")
    run(f"fit '{folder}/line.txt' {LINEAR} -o '{folder}/line.nc'")
    return f"'{folder}/line.nc'"


@pytest.mark.parametrize("content", [
    pytest.param("4\n" + ROWS, id="point count"),
    pytest.param("x,y,z\nm,m,1\n" + ROWS, id="units with a number"),
    pytest.param("site,z,y,x\nA,1,0,0\nB,9,0,4\nC,7,2,0\n\"D, north\",15,2,4\n", id="names and notes"),
    pytest.param(",a,b,c\n0,0,0,1\n1,4,0,9\n2,0,2,7\n3,4,2,15\n", id="pandas index"),
    pytest.param('"a" "b" "c"\n"1" 0 0 1\n"2" 4 0 9\n"3" 0 2 7\n"4" 4 2 15\n', id="R row names"),
    pytest.param('"\u22120,5",0,0\n4,0,9\n2,"1,5","9,5"\n0,2,7\n', id="quoted decimal commas"),
])
def test_ordinary_table(content):
    write(content)
    assert_plane(fit(f"data.txt {LINEAR}"))


def test_the_last_rows_alone_do_not_decide_the_columns_or_the_decimal_mark():
    write("0,5;0,5;3,5\n" + ROWS.replace(",", ";") + "1;1;\n" * 60)
    assert_plane(fit(f"data.txt {LINEAR}"), 5, 60)


def test_missing_values():
    write(ROWS.replace(",", ";") + "1;1;\n1;NaN;2\n#N/A;1;2\n1;1;-99,9\n1;1;gap\n")
    assert_plane(fit(f"data.txt {LINEAR} --nodata -99,9 --nodata gap"), 4, 5)


def random_table(choose, rows):
    separator = choose([",", ";", "\t", "|", "   ", ", "])
    mark = "." if "," in separator else choose(".,")
    form = choose(["{:.2f}", "{:.6e}", '"{:.2f}"', "{:+.4f}"])
    names = separator.join(choose([["x", "y", "z"], ["X (m)", "Y (m)", "Depth (m)"], ['"a"', '"b"', '"c"']]))
    lines = choose([[], ["Survey of 3 May 2019", ""], ["# 12 soundings, 3 columns"]])
    lines += choose([[], [names], ["# " + names], [names, "-----"]])
    ending = choose(["", " ", separator])
    for row in rows:
        lines.append(separator.join(form.format(number).replace(".", mark) for number in row) + ending)
        lines += choose([[]] * 9 + [[""], ["# a remark"]])
    newline = choose(["\n", "\r\n", "\r"])
    return (newline.join(lines) + choose(["", newline])).encode(choose(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]))


def test_random_dialects_give_the_same_numbers(line_model):
    chance = random.Random(1)
    tables = [[[chance.randint(-4000, 4000) / 4 for _ in range(3)] for _ in range(chance.choice([1, 2, 5, 70]))]
              for _ in range(300)]
    for number, rows in enumerate(tables):
        write(random_table(chance.choice, rows), f"{number}.txt")
    paths = " ".join(f"{number}.txt" for number in range(len(tables)))
    for column in range(3):
        read = table(f"eval {line_model} {paths} --coords {column + 1}")
        assert read["x"].tolist() == [row[column] for rows in tables for row in rows]


@pytest.mark.parametrize("content, options, x", [
    ("3", "", [3]),
    ("x\n1.5\nNaN\n2\n", "", [1.5, np.nan, 2]),
    ("x\n1,5\n2,5\n", "--decimal comma", [1.5, 2.5]),
    ("1,5;north\n", "", [1.5]),
    ("7\n8\n9\n", "--skip 2", [9]),
])
def test_few_points_to_evaluate(line_model, content, options, x):
    write(content)
    assert_near(table(f"eval {line_model} data.txt {options}")["value"], 2 * np.array(x), 1e-12)


def test_dates():
    write("Pegel 16005\nDatum;Stand [m];Status\n01.01.2000;1,5;gut\n2000-01-02T06:00+06:00;2,5;gut\n"
          "3-Jan-2000 12:00;4;roh\n")
    report = fit(f"data.txt {LINEAR}")
    assert_near(report["region"], [2000, 2000 + 2.5 / 365.25], 1e-12)
    assert_near(spline([2000 + 2 / 365.25]), 3.5, 1e-8)


@pytest.mark.parametrize("content, options, clue", [
    ("1,oops\n3,4\n5,6\n", "", "line 1: 'oops' in column 2"),
    ("x,y,z\nbad,bad,3\nbad,bad,3\n" + ROWS, "", "line 2: 'bad' in column 1"),
    ("x,y,z\ninf,inf,inf\n" + ROWS, "", "line 2: 'inf'"),
    ("1;2;3\n" + ROWS, "", "line 1: '1;2;3'"),
    ("x,y,z\r\n\r\n" + ROWS.replace("\n", "\r\n") + "4,2", "", "line 7: has only 2 of 3 fields"),
    (ROWS + "1,2,3,,4\n", "", "line 5: has more fields"),
    (ROWS.replace("\n", ",ok\n") + "1,2,5,3,ok\n", "--coords 1,2 --value 3", "line 5: has more fields"),
    (ROWS.replace("\n", ",ok\n") + '1,1,6,"see\n7,8,9,above"\n', "", "line 5: the quote in column 4"),
    ('x,z\n"1,234.5",2\n"1,334.5",3\n', "", "without thousands separators"),
    ("1,234\t2\n1,334\t3\n", "", "--decimal comma"),
    ("x\n1,5\n2,5\n", "", "one number or two"),
    ("date,h\n01/02/2019,3\n02/02/2019,4\n", "", "line 2: '01/02/2019'"),
    ("date,h\n2019-02-28,3\n2019-02-30,4\n", "", "line 3: '2019-02-30'"),
    ("day,clock,h\n2019-02-01,12:00,3\n2019-02-01,13:00,4\n", "", "from: day, clock, h"),
    ("x,y,z\n", "", "has no rows"),
    ("x,y,z\n" + ROWS, "--value height", "from: x, y, z"),
    (ROWS, "--nodata -9,-99", "repeat the option"),
    (b"\x1f\x8b\x08\x00", "", "gzip"),
    ("ncols 3\nnrows 4\n" + ROWS, "", "raster"),
])
def test_bad_table(content, options, clue):
    assert clue in refusal(content, options)


def test_a_pattern_is_not_expanded():
    assert "patterns are not expanded" in error(f"fit '*.csv' {LINEAR} -o model.nc")


def long_table():
    """About 3 MB, so that there are several pieces."""
    return [f"{i % 1009},{i % 997},{1 + 2 * (i % 1009) + 3 * (i % 997)}" for i in range(240000)]


@pytest.mark.parametrize("ranks, encoding", [(1, "utf-8"), (3, "utf-16")])
def test_each_row_of_a_long_file_is_read_once(ranks, encoding):
    write("\r\n".join(["x,y,z", *long_table()]).encode(encoding))
    assert_plane(fit(f"data.txt {LINEAR}", ranks), 240000)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_the_first_bad_row_is_named_on_any_ranks(ranks):
    lines = long_table()
    lines[120000] = "1,2,oops"
    lines[200000] = "1,2"
    assert "data.txt, line 120001: 'oops' in column 3" in refusal("\r\n".join(lines), ranks=ranks)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_job_file(encoding):
    Path("job").mkdir()
    write(ROWS, "job/Süd #\U0001F30A.csv")
    lines = ["; a plane", "[fit]", 'Input =\u00a0"Süd #\U0001F30A.csv"  # quoted', "cells = 5", "degree=1",
             "smooth = 0", "quiet", "output = ../model.nc", "report = report.json", "[grid]", "step = 1"]
    write("\r\n".join(lines).encode(encoding), "job/job.ini")
    assert run("fit --config job/job.ini --cells 1").stdout == ""
    assert_plane(json.loads(Path("job/report.json").read_text()))


@pytest.mark.parametrize("line, clue", [("cels = 3", "--cells"), ("cells: 3", "name = value"),
                                        ("config = job.ini", "cannot name another")])
def test_bad_job_file(line, clue):
    write(f"# a job\r\n\r\n{line}\r\n", "job.ini")
    message = error("fit --config job.ini")
    assert "job.ini, line 3" in message and clue in message
