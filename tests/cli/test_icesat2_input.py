"""ICESat-2 granules of ATL06, ATL08 and ATL11: as the archive has them, and as bare HDF5 from a subsetting script."""
from pathlib import Path

import h5py
import numpy as np
import pytest

from plane import LINEAR, height, info, ranges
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


def test_the_orbit_is_found_wherever_a_subset_has_left_it():
    """Of gt1l and gt2r, one is strong in each granule. In the first, the spacecraft has just turned."""
    granule = "ATL06_20191106230008_06270503_006_01"
    for name in "full", "named", granule, "other":
        write(f"{name}.h5", 1, beams=["gt1l", "gt2r"])
    with h5py.File("full.h5", "r+") as file:
        file.update({"orbit_info/rgt": [627], "orbit_info/cycle_number": [5], "orbit_info/sc_orient": [1, 2, 0],
                     "orbit_info/sc_orient_time": [0, YEAR / 2, YEAR - 1]})
    with h5py.File("named.h5", "r+") as file:
        file.create_group("METADATA/DatasetIdentification").attrs["fileName"] = f"{granule}.h5"
        file["gt1l"].attrs["atlas_beam_type"], file["gt2r"].attrs["atlas_beam_type"] = "weak", "strong"
    with h5py.File(f"{granule}.h5", "r+") as file:
        file["orbit_info/sc_orient"] = [1]
    line = f"{GOOD} --coords longitude,latitude --where strong==1 --where rgt==627 --where cycle==5 --bias 1"
    groups = fit(f"full.h5 named.h5 ATL06*.h5 {line}", 2)["groups"]
    assert {group["name"][:4] + group["name"][-5:] for group in groups if group["points"]} == {
        "full/gt1l", "name/gt2r", "ATL0/gt2r"}
    assert "other.h5: has no column 'strong'" in error(f"fit other.h5 {line} -o model.nc")


def write_atl08(path):
    with h5py.File(path, "w") as file:
        file["orbit_info/sc_orient"] = [0]
        file["gt3r/signal_photons/delta_time"] = [1.0, 2.0]
        for number, beam in enumerate(BEAMS[:3]):
            i = np.arange(SEGMENTS)
            lon, lat = 10 + number + 0.25 * (i % 7), 40 + 0.125 * i
            file.create_group(f"{beam}/land_segments").update({
                "longitude": lon.astype("f4"), "latitude": lat.astype("f4"), "delta_time": 1.0 * i, "rgt": 0 * i + 873,
                "terrain/h_te_best_fit": np.where(i == 0, FILL, height(lon, lat)).astype("f4"),
                "terrain/n_te_photons": i, "canopy/h_canopy": lat - 30, "surf_type": np.ones((SEGMENTS, 5), "i1")})


def test_atl08():
    write_atl08("a.h5")
    report = fit(f"a.h5 {LINEAR} --where n_te_photons<30 --where beam!=gt1r --where rgt==873 --group beam --bias 1", 3)
    assert {group["name"]: group["points"] for group in report["groups"] if group["points"]} == {"gt1l": 29, "gt2l": 29}
    assert_near(spline([12], [42]), height(12, 42), 1e-6)
    assert fit(f"a.h5 {LINEAR} --value canopy/h_canopy --where strong==0")["points"] == SEGMENTS
    assert_near(spline([12], [42]), 12, 1e-6)


def write_atl11(path, bare):
    cycles = np.arange(3, 7)
    with h5py.File(path, "w") as file:
        file["ancillary_data/start_rgt"] = [1358]
        for pair in 1, 3:
            i = np.arange(SEGMENTS + pair)
            lon, lat = -50 + pair + 0.25 * (i % 7), 70 + 0.125 * i
            years = cycles / 4 + 0 * lon[:, None]
            is_void = (i[:, None] == 0) | (cycles == 5)
            group = file.create_group(f"pt{pair}")
            group.update({
                "ref_pt": i, "cycle_number": cycles.astype("i1"), "longitude": lon, "latitude": lat,
                "delta_time": np.where(is_void, np.finfo(float).max, years * YEAR),
                "h_corr": np.where(is_void, FILL, height(lon, lat)[:, None] - 0.5 * years).astype("f4"),
                "quality_summary": (i[:, None] == 1) + 0 * cycles, "ref_surf/fit_quality": 1 * (i == 2),
                "crossing_track_data/h_corr": [0.0] * 9})
            for axis, scale in enumerate([] if bare else ["ref_pt", "cycle_number"]):
                group[scale].make_scale()
                for name in "longitude", "latitude", "delta_time", "h_corr", "quality_summary", "ref_surf/fit_quality":
                    if axis < group[name].ndim:
                        group[name].dims[axis].attach_scale(group[scale])


def test_atl11():
    write_atl11("a.h5", bare=False)
    write_atl11("b.h5", bare=True)
    report = fit(f"a.h5 b.h5 {LINEAR} --where quality_summary==0 --where fit_quality==0 --where rgt==1358 "
                 "--where cycle!=4 --group pair,cycle --bias 1", 2)
    assert report["rows"] == 2 * 4 * (2 * SEGMENTS + 4)
    assert {group["name"]: group["points"] for group in report["groups"] if group["points"]} == {
        f"{pair}/{cycle}": 2 * (SEGMENTS + pair - 3) for pair in (1, 3) for cycle in (3, 6)}
    assert_near(spline([-47], [71], [START + 1]), height(-47, 71) - 0.5, 1e-6)
    description = info("a.h5")
    assert (description["value"], description["crs"]) == ("pt*/h_corr", "EPSG:4326")
    assert ranges(description)["cycle"] == (3, 6)
