"""Tables whose positions, labels or ends invite a wrong reading."""
import gzip
from pathlib import Path

import netCDF4
import numpy as np

from program import assert_near, error, fit, read_csv, run

U, V = np.random.default_rng(0).integers(1, 3600, (2, 60))
LON, LAT = -70 - U / 3600, -33 - V / 3600
Z = 2 * LON + LAT
PLANE = "--cells 1 --degree 1 --smooth 0 --errors none"


def write(name, header, *columns, separator=",", encoding="utf-8"):
    rows = [separator.join(map(str, row)) for row in zip(*columns)]
    Path(name).write_text("\n".join([header, *rows] if header else rows) + "\n", encoding)
    return name


def spell(form, degrees, seconds):
    return [form.format(d=degrees, m=s // 60, s=s % 60, minutes=s / 60, degrees=degrees + s / 3600) for s in seconds]


def test_positions_are_read_in_degrees_minutes_and_seconds_and_with_hemispheres():
    names = [
        write("signs.csv", "lon,lat,z", spell("{d}°{m}'{s}\"W", 70, U), spell("{d}°{m}'{s}\"S", 33, V), Z),
        write("quoted.csv", "lon,lat,z", spell('"{d}° {m}\' {s}"" W"', 70, U), spell('"S {d}°{minutes}\'"', 33, V), Z,
              encoding="cp1252"),
        write("blanks.csv", "Longitude;Latitude;z", spell("{d} {m} {s} W", 70, U), spell("-{d}:{m}:{s}", 33, V), Z,
              separator=";"),
        write("nameless.txt", "", spell("{degrees}S", 33, V), spell("{degrees}W", 70, U), Z, separator=" "),
        write("beside.csv", "lat,a,lon,b,z", -LAT, "S" * 60, -LON, "W" * 60, Z),
        write("named.csv", "lon,lat,z,heading,N/S", LON, -LAT, Z, "NS" * 30, ["South"] * 60),
        write("signed.csv", "lat,NS,lon,EW,z", LAT, "S" * 60, LON, "W" * 60, Z),
        write("heading.csv", "lon,lat,course,z", LON, LAT, "NS" * 30, Z)]
    for ranks in 1, 3:
        run(f"fit {' '.join(names)} {PLANE} -o model.nc --residuals rows.csv", ranks)
        rows = read_csv("rows.csv")
        assert_near(np.c_[rows["x"], rows["y"]], np.tile(np.c_[LON, LAT], (len(names), 1)), 1e-12)


def test_what_only_resembles_a_position_is_refused():
    write("watts.csv", "x,power", U, [f"{v / 100}W" for v in V])
    assert "watts.csv, line 2: '" in error("fit watts.csv -o model.nc")
    write("nmea.csv", "lon,lat,z", [f"{7000 + u / 60:.3f}W" for u in U], LAT, Z)
    assert "ddmm" in error("fit nmea.csv -o model.nc")
    write("sides.csv", "lat,NS,lon,EW,z", -LAT, "S" * 9 + "X" + "S" * 50, -LON, "W" * 60, Z)
    assert "line 11: column 2 names no hemisphere" in error("fit sides.csv -o model.nc")


def test_zero_bytes_are_padding_at_the_end_and_damage_elsewhere():
    table = Path(write("a.csv", "x,y,z", U, V, Z)).read_bytes()
    Path("a.csv.gz").write_bytes(gzip.compress(table + bytes(512)))
    Path("short.csv").write_bytes(b"x,y,z\n1,2,3\n".ljust(512, b"\0"))
    assert fit(f"a.csv.gz short.csv {PLANE}")["rows"] == 61
    Path("a.csv").write_bytes(table + bytes(512) + table[6:])
    assert "a.csv, line 62: holds zero bytes" in error("fit a.csv -o model.nc")


def test_spaces_that_look_alike_make_one_group():
    labels = ["line A", "line\xa0A", "line A\xa0", "line\u202fA", "7", "7\xa0"]
    write("a.csv", "x,y,z,the\xa0line", U, V, Z, labels * 10)
    groups = fit(f"a.csv {PLANE} --group 'the line' --bias 1 --noise 1")["groups"]
    assert {group["name"]: group["points"] for group in groups} == {"line A": 40, "7": 20}
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createDimension("row", 60)
        for name, column in {"x": U, "y": V, "z": Z, "line": np.array(labels * 10, object)}.items():
            file.createVariable(name, str if name == "line" else "f8", "row")[:] = column
    assert fit(f"a.nc {PLANE} --where 'line==line\xa0A'")["points"] == 40


def test_labels_that_are_one_number_and_an_empty_last_column_are_pointed_out():
    write("a.csv", "x,y,z,line", U, V, Z, ["1.1", "2", "2.0"] * 20)
    write("b.csv", "x,y,z,line", V, U, Z, ["1.10", "3"] * 30)
    options = f"{PLANE} --group line --bias 1 --noise 1 -o model.nc"
    assert run(f"fit a.csv {options}").stderr == ""
    assert "the labels 1.1 and 1.10 are one number" in run(f"fit a.csv b.csv {options}", 2).stderr
    write("a.csv", "", U, V, [""] * 60)
    assert "its last column is empty" in run(f"fit a.csv {PLANE} -o model.nc").stderr
