"""Parquet and GeoParquet, as pyarrow writes them."""
import struct
from pathlib import Path

import pytest

from peers import require_decoder, write_samples
from plane import LINEAR, assert_plane, info, ranges
from program import assert_near, error, fit, run, spline, table

YEAR_2020 = 2000 + 7305 / 365.25


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    require_decoder("parquet", "Arrow's libparquet")
    return write_samples("parquet", tmp_path_factory.mktemp("parquet"))


@pytest.fixture(autouse=True)
def samples(folder, work_in_an_empty_folder):
    Path("in").symlink_to(folder)


def test_every_type_and_the_defaults():
    names = "types int96 plain dated degrees geo_covered geo_flat geo_extended geo_separate geo_native".split()
    types, int96, *others = info(" ".join(f"in/{name}.parquet" for name in names))
    instants = (2000 - 10957.25 / 365.25, YEAR_2020)
    expected = {"bool": (0, 1), "int8": (-7, 9), "uint32": (1, 2 ** 32 - 1), "uint64": (1, 2 ** 63),
                "half": (-1.5, 1000), "single": (0.5, 2), "short_decimal": (-12.34, 5.67),
                "long_decimal": (-12.34, 5.67), "ms": instants, "us": instants, "ns": instants,
                "day": (2000, YEAR_2020), "time_as_text": (2000, YEAR_2020), "ship": (None, None),
                "fit.rms": (1, 3)}
    assert ranges(types) == {name: pytest.approx(ends, rel=1e-15) for name, ends in expected.items()}
    assert {column["valid"] for column in types["columns"] if column["type"] != "text"} == {2}
    assert ranges(int96)["time"] == pytest.approx(instants, rel=1e-15)
    plane, utm = ["x", "y"], "EPSG:32633"
    assert [(each["coords"], each["value"], each["crs"]) for each in others] == [
        (plane, "h_mean", None), (["lon", "lat", "time"], "h", None), (plane, "h", "EPSG:4326"), (plane, "z", utm),
        (plane, "thickness", utm), (plane, "z", None), (plane, "z", utm), (plane, "z", utm)]
    assert list(ranges(others[3])) == ["x", "y", "z", "field/x", "snr"]


@pytest.mark.parametrize("ranks", [1, 3])
def test_all_layouts_give_the_plane(ranks):
    report = fit(f"in/geo_*.parquet in/plain.parquet in/empty.parquet in/long.parquet {LINEAR}", ranks)
    assert (report["rows"], report["skipped"]["missing"]) == (106 * 3000, 31)
    assert report["rms"] < 1e-9
    assert_plane()


def test_labels_and_dates():
    report = fit(f"in/plain.parquet {LINEAR} --group ship --bias 1 --where ship!=Polarstern --nodata 36", 2)
    assert {group["name"] for group in report["groups"]} == {"Meteor", "Sonne"}
    assert report["points"] == sum(row % 100 > 0 and 36 not in (x, y, 1 + 2 * x + 3 * y)
                                   for row in range(3000) for x, y in [(row // 30, 11 * row % 97)])
    report = fit(f"in/dated.parquet {LINEAR} --where time>=2020-01-11")
    assert report["points"] == 3000 - 9 * 10
    assert_near(spline([50], [20], [YEAR_2020 + 0.5]), 365.25 / 2, 1e-6)
    assert_near(table("eval model.nc in/dated.parquet --where time==2020-02-01")["value"], [31] * 9, 1e-6)


def test_row_groups_outside_the_region_are_not_read():
    """Those have their missing heights counted as outside, and the damaged one does no harm."""
    whole = Path("in/plain.parquet").read_bytes()
    place = whole.index(struct.pack("<2d", 90, 91))  # in the dictionary of x, in the last group
    Path("bad.parquet").write_bytes(whole[:place] + bytes(8) + whole[place + 8:])
    report = fit(f"bad.parquet in/geo_covered.parquet in/geo_native.parquet {LINEAR} --region 0/20/0/96", 2)
    assert (report["rows"], report["points"], report["skipped"]["missing"]) == (9000, 3 * 630 - 7, 10)
    assert "bad.parquet: cannot read it as Parquet" in error(f"fit bad.parquet {LINEAR} -o model.nc", 3)


def test_bad_files():
    Path("model.nc").write_text("earlier")
    Path("cut").write_bytes(Path("in/plain.parquet").read_bytes()[:-1])
    assert "cut: cannot read it as Parquet" in error(f"fit cut {LINEAR} -o model.nc", 2)
    assert "line.parquet, row 3000: its geometry is not one point" in error(f"fit in/line.parquet {LINEAR} -o model.nc")
    assert "row 1: 'Meteor' in 'ship' is not a number" in error("fit in/plain.parquet --value ship -o model.nc")
    Path("text.csv").write_text("PAR1,PAR2\n1,2\n")
    assert "text, 1 rows" in run("info text.csv").stdout
