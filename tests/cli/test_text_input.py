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
    pytest.param("site,z,y,x\n,m,,\nA,1,0,0\nB,9,0,4\nC,7,2,0\nD,15,2,4\n", id="one unit"),
    pytest.param('n,"z\r\n(m)",y,x\r\n"A\nand ""B""",1,0,0\r\nB,9,0,4\r\nC,7,2,0\r\nD,15,2,4', id="broken cells"),
    pytest.param("x,y,z,note\n" + ROWS.replace("\n", ',"\n'), id="ditto marks"),
    pytest.param("x y z\n--- --- ---\n" + ROWS.replace(",", " "), id="rule"),
    pytest.param("z\tsite\tx\ty\n5n\t15s\t9n\t9n\n1\tA\t0\t0\n9\tB\t4\t0\n7\tC\t0\t2\n15\tD\t4\t2\n", id="USGS"),
    pytest.param("//Z,Lat_deg,Lon_deg\n4\n1,0,0\n9,0,4\n7,2,0\n15,2,4\n", id="names above a point count"),
    pytest.param(",a,b,c\n0,0,0,1\n1,4,0,9\n2,0,2,7\n3,4,2,15\n", id="pandas index"),
    pytest.param('"a" "b" "c"\n"1" 0 0 1\n"2" 4 0 9\n"3" 0 2 7\n"4" 4 2 15\n', id="R row names"),
    pytest.param('"x" "y" "z" "n"\n"1" 0 0 1 "a"\n"2" 4 0 9 "b"\n"3" 0 2 7 "c"\n"4" 4 2 15 "d"\n', id="R, text last"),
    pytest.param('"m" "y" "x" "z" "n"\n"1" "a" 0 0 1 "a"\n"2" "b" 0 4 9 "b"\n"3" "c" 2 0 7 "c"\n"4" "d" 2 4 15 "d"\n',
                 id="R, text first and last"),
    pytest.param('"\u22120,5",0,0\n4,0,9\n2,"1,5","9,5"\n0,2,7\n', id="quoted decimal commas"),
])
def test_ordinary_table(content):
    write(content)
    assert_plane(fit(f"data.txt {LINEAR}"))


def test_the_last_rows_alone_do_not_decide_the_columns_or_the_decimal_mark():
    write("0,5;0,5;3,5\n" + ROWS.replace(",", ";") + "1;1;\n" * 60)
    assert_plane(fit(f"data.txt {LINEAR}"), 5, 60)


@pytest.mark.parametrize("marker", ["9999-12-31", "0000-00-00", "-9999"])
def test_a_marker_in_a_column_of_dates(marker):
    write(f"date,z\n2019-01-01,1\n2019-02-01,2\n{marker},3\n2019-03-01,4\n")
    report = fit(f"data.txt --nodata {marker} {LINEAR}")
    assert (report["points"], report["skipped"]["missing"]) == (3, 1)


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


def columns_read(line_model, contents, options=""):
    for number, content in enumerate(contents):
        write(content, f"{number:03}.txt")
    return table(f"eval {line_model} '*.txt' {options}")


def test_spellings_of_numbers(line_model):
    files = {'x,z\n"1,234.5",2\n"1,334",3\n': [1234.5, 1334], "x;z\n1.234,5;2\n1.334;3\n7,5;1\n": [1234.5, 1334, 7.5],
             "x\tz\n1,234,567\t2\n": [1234567], "x;z\n1\u202f234,5;2\n-1 234;3\n": [1234.5, -1234],
             "x;z\n1'234.5;2\n": [1234.5], " 0.15D+02 1\n 0.15-100 1\n": [15, 1.5e-101],
             "1.234567890123456789e+05,1\n0.0012345678901234567,1\n": [123456.7890123456789, 0.0012345678901234567]}
    assert columns_read(line_model, files, "--coords 1")["x"].tolist() == sum(files.values(), [])


@pytest.mark.parametrize("mark, x", [("point", 1234), ("comma", 1.234)])
def test_the_decimal_mark_settles_a_comma(line_model, mark, x):
    assert columns_read(line_model, ["1,234\t2\n"], f"--decimal {mark}")["x"].tolist() == [x]


@pytest.mark.parametrize("options, dates", [
    ("", {"2019-07-02T14:30:00.000": ["20190702T143000Z", "2019-183T14:30",
                                      "2019-07-02T1630+02", "2019-07-02 16:30 +02:00",
                                      "Jul 2, 2019 2:30 PM", "02JUL2019 14:30", "2019-Jul-02 14:30:00,0",
                                      "02/07/2019 14:30;1\n25/07/2019 14:30", "7/2/2019 2:30:00 pm;1\n7/25/2019"],
          "2019-07-01T00:00:00.000": ["2019-07", "1 July 2019", "2019-07-01T", "2019-07-01 12:00 AM"]}),
    ("--date-order dmy", {"2020-04-03T00:00:00.000": ["03/04/2020", "3-4-2020", "03.04.20", "2020-04-03"]}),
    ("--date-order mdy", {"1999-03-04T00:00:00.000": ["03/04/1999", "3/4/99"]}),
    ("--date-order ymd", {"2003-04-20T00:00:00.000": ["03/04/20"]}),
    ("--time-units 'day as %Y%m%d.%f'", {"2019-07-02T12:00:00.000": ["20190702.5"]}),
])
def test_spellings_of_dates(line_model, options, dates):
    write("date,h\n1990-01-01,0\n2030-01-01,1\n", "span.csv")
    fit(f"span.csv {LINEAR}")
    read = columns_read("model.nc", [f"date;h\n{text};1\n" for texts in dates.values() for text in texts], options)
    assert [time for time in read["time"] if "07-25" not in time] == [iso for iso in dates for _ in dates[iso]]


@pytest.mark.parametrize("name, encoding, options", [
    ("\u0433\u043b\u0443\u0431\u0438\u043d\u0430", "utf-16", ""), ("\u6c34\u6df1", "utf-32", ""),
    ("H\u00f6he \u2030", "cp1252", ""), ("\u0433\u043b\u0443\u0431\u0438\u043d\u0430", "cp1251", "--encoding cp1251"),
    ("\u30dd\u8868", "shift_jis", "--encoding shift_jis")])
def test_names_in_other_encodings(name, encoding, options):
    write(f"x,y,{name}\n{ROWS}".encode(encoding))
    assert json.loads(run(f"info data.txt --json {options}").stdout)["value"] == name


@pytest.mark.parametrize("separator, options", [(";", ""), (",", "--coords time"), (" ", "--coords Date --value h")])
def test_the_time_of_day_in_a_column_of_its_own(separator, options):
    write('Date,Time,h\n2000-01-01,06:00,1\n2000-01-01,18:00:00,2\n2000-01-02,6:00 AM,3\n'.replace(",", separator))
    report = fit(f"data.txt {LINEAR} {options}")
    assert_near([*report["region"], report["rms"]], [2000 + 0.25 / 365.25, 2000 + 1.25 / 365.25, 0], 1e-9)


def test_a_comma_after_the_seconds_ends_the_date():
    write("date,h\n25/01/2000 12:00:00,1\n02/02/2000 12:00:00,2\n")
    assert_near(fit(f"data.txt {LINEAR}")["region"], [2000 + 24.5 / 365.25, 2000 + 32.5 / 365.25], 1e-12)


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
    ('x,z\n"1,23.5",2\n"1,34.5",3\n', "", "without thousands separators"),
    ("1,234\t2\n1,334\t3\n", "", "--decimal comma"),
    ("x\n1,5\n2,5\n", "", "one number or two"),
    ("date,h\n01/02/2019,3\n02/02/2019,4\n", "", "line 2: '01/02/2019' in column 1 is ambiguous"),
    ("date,h\n13/02/2019,3\n02/13/2019,4\n", "", "--date-order"),
    ("date,h\n13/02/19,3\n14/02/19,4\n", "", "--date-order"),
    ("date,h\n2019-02-28,3\n2019-02-30,4\n", "", "line 3: '2019-02-30'"),
    ("day,sunrise,h\n2019-02-01,08:00,3\n2019-02-02,07:58,4\n", "", "from: day, sunrise, h"),
    ("day,time,h\n2019-02-01,12:00,3\n2019-02-01,13:00,4\n2019-02-01,noon,4\n", "", "line 4: column 2 holds no time"),
    ('x,y,z,note\n1,1,6,"one\ntwo"\n' + ROWS + "1,oops,2\n", "--coords x,y", "line 8: 'oops'"),
    ("x,y,z\n", "", "has no rows"),
    ("x,y,z\n" + ROWS, "--value height", "from: x, y, z"),
    (ROWS, "--nodata -9,-99", "repeat the option"),
    (b"\x1f\x8b\x08\x00", "", "gzip"),
    (b"PK\x03\x04" + bytes(30), "", "zip archive"),
    (ROWS, "--encoding klingon", "--encoding klingon"),
    ("date,h\n20190228,3\n20190230,4\n", "--time-units yyyymmdd", "line 3: 20190230 is no date"),
])
def test_bad_table(content, options, clue):
    assert clue in refusal(content, options)


def test_limits():
    assert "line 5001: is longer than 1 MB" in refusal("1,2,3\n" * 5000 + "4,5,6\n".rjust(4_000_000, "0"))
    assert "over 10000 columns" in refusal(("1," * 10001 + "1\n") * 30)


def long_table():
    """About 3 MB, so that there are several pieces."""
    return [f"{i % 1009},{i % 997},{1 + 2 * (i % 1009) + 3 * (i % 997)}" for i in range(240000)]


@pytest.mark.parametrize("ranks, encoding", [(1, "utf-8"), (3, "utf-16")])
def test_each_row_of_a_long_file_is_read_once(ranks, encoding):
    write("\r\n".join(["x,y,z", *long_table()]).encode(encoding))
    assert_plane(fit(f"data.txt {LINEAR}", ranks), 240000)


@pytest.mark.parametrize("ranks", [1, 2])
def test_pieces_may_start_inside_a_broken_cell(ranks):
    cell = '"' + 'a ""long"" note, which goes on\n' * 9 + 'and on"'
    write("x,y,z,note\n" + "".join(f"{row},{cell}\n" for row in long_table()[:12000]))
    assert_plane(fit(f"data.txt {LINEAR}", ranks), 12000)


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
