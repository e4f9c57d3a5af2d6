"""ICESat-2 ATL06 granules: as the archive has them, and as bare HDF5 from a subsetting script."""
from pathlib import Path

import h5py
import numpy as np
import pytest

from plane import LINEAR, height, info
from program import assert_near, error, fit, run, spline, table

BEAMS = [f"gt{pair}{side}" for pair in "123" for side in "lr"]
FILL = np.finfo("f4").max
YEAR = 365.25 * 86400
START = 2000 + 6575 / 365.25  # 2018-01-01
SEGMENTS = 40  # of which the first has no height, and the second is a flagged blunder


def write_beam(group, number, years, offset, bare, count):
    i = np.arange(count)
    lon, lat = -50 + number + 0.01 * (i % 7), 70 + 0.05 * i
    h = height(lon, lat) - 0.5 * years + offset
    columns = {"delta_time": (years * YEAR + 0.0 * i, "seconds since 2018-01-01"),
               "longitude": (lon, "degrees_east"), "latitude": (lat, "degrees_north"),
               "h_li": (np.select([i == 0, i == 1], [FILL, 900], h).astype("f4"), "meters"),
               "h_li_sigma": (np.where(i == 0, FILL, 0.05).astype("f4"), "meters"),
               "atl06_quality_summary": ((i < 2).astype("i1"), "1"), "fit_statistics/snr": (i.astype("f4"), "1")}
    for name, (numbers, units) in columns.items():
        data = group.create_dataset(name, data=numbers, **({} if bare else {"maxshape": (None,), "compression": 6}))
        if bare:
            continue
        data.attrs["units"] = np.bytes_(units)
        if numbers.dtype == "f4":
            data.attrs["_FillValue"] = FILL
        if name == "delta_time":
            data.make_scale()
        else:
            data.dims[0].attach_scale(group["delta_time"])


def write(path, years, beams=BEAMS, bare=False, offsets=None, empty=()):
    with h5py.File(path, "w") as file:
        file.attrs["short_name"] = np.bytes_("ATL06")
        file["ancillary_data/atlas_sdp_gps_epoch"] = [1198800018.0]
        file["ancillary_data/data_start_utc"] = np.array([b"2018-01-01T00:00:00.000000Z"])
        file["gt1l/residual_histogram/count"] = np.ones((3, 5), "i4")
        for beam in [*beams, *empty]:
            write_beam(file.create_group(f"{beam}/land_ice_segments"), BEAMS.index(beam), years,
                       (offsets or {}).get(beam, 0), bare, 0 if beam in empty else SEGMENTS)


GOOD = f"--where atl06_quality_summary==0 {LINEAR}"


@pytest.mark.parametrize("ranks, bare", [(1, False), (2, True), (3, False)])
def test_granules_need_no_options(ranks, bare):
    write("0.h5", 0, beams=[])
    write("1.h5", 1, bare=bare)
    write("2.h5", 3, beams=["gt1r", "gt3r"], bare=bare, empty=["gt1l", "gt2r"])
    report = fit(f"*.h5 {GOOD}", ranks)
    assert (report["rows"], report["points"], report["skipped"]["filtered"]) == (8 * SEGMENTS, 8 * (SEGMENTS - 2), 8)
    assert_near(report["region"][4:], [START + 1, START + 3], 1e-10)
    assert_near(spline([-47], [71], [START + 2]), height(-47, 71) - 1, 1e-4)
    assert info("model.nc")["crs"] == "EPSG:4326"
    # Only the rounding to single precision is left, and it is weighed by h_li_sigma.
    assert_near(report["wssr"] / (report["points"] * report["rms"] ** 2), 0.05 ** -2, 1e-2)
    assert len(table("eval model.nc 1.h5 --where 'fit_statistics/snr>=30'", ranks)) == 6 * 10


@pytest.mark.parametrize("ranks, option", [(1, ""), (3, "--group file"), (2, "--group beam")])
def test_beams_are_groups(ranks, option):
    offsets = dict(zip(BEAMS, [0.3, -0.3, -0.2, 0.2, 0.1, -0.1]))
    write("a.h5", 1, offsets=offsets)
    write("b.h5", 2, offsets=offsets)
    groups = fit(f"a.h5 b.h5 {GOOD} --bias 1 {option}", ranks)["groups"]
    names = BEAMS if "beam" in option else [f"{file}.h5/{beam}" for file in "ab" for beam in BEAMS]
    assert [group["name"] for group in groups] == names
    assert_near([group["bias"] for group in groups], [offsets[name[-4:]] for name in names], 0.05)


def test_some_beams_projected():
    write("a.h5", 1)
    line = f"a.h5 {GOOD} --coords longitude,latitude --project EPSG:3413"
    report = fit(f"{line} --value 'gt*l/land_ice_segments/h_li'")
    assert report["rows"] == 3 * SEGMENTS and -2.3e6 < report["region"][2] < -2.1e6
    assert fit(f"{line} --value gt2r/land_ice_segments/h_li")["rows"] == SEGMENTS
    assert "h_li" in run("info a.h5").stdout


def test_bad_granules():
    write("void.h5", 0, beams=[])
    assert "void.h5: has no beam with heights" in error(f"fit void.h5 {LINEAR} -o model.nc")
    write("cut.h5", 0)
    Path("cut.h5").write_bytes(Path("cut.h5").read_bytes()[:-100])
    assert "cut.h5" in error(f"fit cut.h5 {LINEAR} -o model.nc", 2)
