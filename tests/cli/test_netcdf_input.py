"""NetCDF point lists and grids: default variables, fill values, packing, time, and damaged files."""
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from program import assert_near, error, fit, run, spline, table

LINEAR = "--cells 1 --degree 1 --smooth 0"
STEPS = np.arange(6.0)


def write(path="data.nc", form="NETCDF4", unlimited=None, feature=None, **variables):
    """Each variable is (dimensions, numbers as stored) or (dimensions, numbers, attributes)."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        if feature:
            file.featureType = feature
        for name, (dimensions, numbers, *rest) in variables.items():
            attributes = dict(*rest)
            for dimension, length in zip(dimensions.split(), numbers.shape):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, None if dimension == unlimited else length)
            variable = file.createVariable(name, numbers.dtype, dimensions.split(), zlib=form == "NETCDF4",
                                           fill_value=attributes.pop("_FillValue", None))
            variable.set_auto_maskandscale(False)
            variable.setncatts(attributes)
            variable[:] = numbers


def assert_plane():
    assert_near(spline([0, 3, 1], [0, 0, 2]), [1, 7, 9], 1e-8)


def test_a_point_list_is_chosen_by_its_names():
    y = STEPS % 3
    write(h=("n", 1 + 2 * STEPS + 3 * y), lat=("n", y), lon=("n", STEPS))
    assert fit(f"data.nc {LINEAR}")["points"] == 6
    assert_plane()


def test_a_curvilinear_grid_uses_its_coordinates_attribute():
    i, j = np.meshgrid(STEPS, STEPS)
    write(a=("j i", j, {"units": "degrees_north"}), b=("j i", i + j, {"units": "degrees_east"}),
          sst=("j i", 1 + 2 * (i + j) + 3 * j, {"coordinates": "a b"}))
    assert fit(f"data.nc {LINEAR}")["region"] == [0, 10, 0, 5]
    assert_plane()


@pytest.mark.parametrize("ranks, form", [(1, "NETCDF3_CLASSIC"), (2, "NETCDF4"), (3, "NETCDF3_64BIT_DATA")])
def test_a_large_grid_with_x_slowest_and_y_falling(ranks, form):
    x, y = np.arange(400.0), np.arange(300.0)[::-1]
    z = 1 + 2 * x[:, None] + 3 * y
    z[::7, 5] = -1
    write(form=form, time=("time", np.zeros(1)), x=("x", x), y=("y", y), z=("time x y", z[None], {"_FillValue": -1}))
    report = fit(f"data.nc {LINEAR}", ranks)
    assert (report["rows"], report["skipped"]["missing"], report["region"]) == (120000, 58, [0, 399, 0, 299])
    assert_plane()


@pytest.mark.parametrize("kind, stored, attributes, options, first", [
    ("i2", [100, 200, -999], {"scale_factor": 0.01, "add_offset": 5.0, "_FillValue": -999}, "", 6),
    ("i2", [100, 200, -9999], {"scale_factor": 0.01, "missing_value": np.float32(-99.99)}, "", 1),
    ("i2", [100, 200, -9999], {"scale_factor": np.float32(0.01)}, "--nodata -99.99", 1),
    ("i2", [100, 200, -9999], {"scale_factor": 0.01}, "--nodata -9999", 1),
    ("i2", [100, 200, 900], {"scale_factor": 0.01, "valid_range": np.int16([0, 500])}, "", 1),
    ("i2", [100, 200, 900], {"scale_factor": 0.01, "valid_max": 5.0}, "", 1),
    ("i1", [-56, -55, -1], {"_Unsigned": "true", "_FillValue": -1}, "", 200),
    ("f8", [1, 2, 1e20], {"missing_value": np.float32(1e20)}, "", 1),
    ("f4", [1, 2, netCDF4.default_fillvals["f4"]], {}, "", 1),
    ("f4", [1, 2, -99.9], {}, "--nodata -99.9", 1),
])
def test_packing_and_missing_values(kind, stored, attributes, options, first):
    write(x=("x", STEPS[:3]), z=("x", np.array(stored, kind), attributes))
    assert fit(f"data.nc {LINEAR} {options}")["skipped"]["missing"] == 1
    assert_near(spline([0, 1]), [first, first + 1], 1e-6)


def test_conditions_on_packed_numbers_and_spelt_dates():
    write(time=("n", 20190701 + STEPS, {"units": "day as %Y%m%d.%f"}),
          h=("n", np.int16(STEPS), {"scale_factor": np.float32(0.1)}))
    assert fit(f"data.nc --where 'h<=0.3' --where 'time>=2019-07-02' {LINEAR}")["points"] == 3


def test_a_valid_range_does_not_cut_an_axis():
    write(lon=("lon", 60 * STEPS, {"valid_range": [-180.0, 180.0]}), z=("lon", STEPS))
    assert fit(f"data.nc {LINEAR}")["points"] == 6


def test_time_units():
    write(time=("time", STEPS, {"units": "days since 2000-01-01"}), z=("time", STEPS))
    fit(f"data.nc {LINEAR}")
    days = {"UTC seconds since 00:00:00 2-Jan-2000": 1 + 1 / 86400, "hours since 2000-1-2 0:0:0.0": 1 + 1 / 24,
            "days since 2000-01-01T12:00:00Z": 1.5, "days since 2000-01-01 00:00:00 -6:00": 1.25,
            "days since 2000-01-01 12:00:00 6:00": 1.25, "days since 2000-01-01 06:00 UTC+6": 1,
            "days since 2000-01-01 12": 1.5, "Days since 2000-01-01 (UTC)": 1, "days since 20000103": 3,
            "days since Jan 2, 2000": 2, "days since 2000-01": 1, "days since 2000": 1,
            "days after 2000-01-02": 2, "days_since_2000-01-03": 3, "days since 2000-01-01 06:00 TAI": 1.25,
            "common_years since 1999-01-03": 2}
    for number, units in enumerate(days):
        write(f"{number}.nc", time=("time", np.ones(1), {"units": units}))
    paths = " ".join(f"{number}.nc" for number in range(len(days)))
    assert_near(table(f"eval model.nc {paths}")["value"], list(days.values()), 1e-8)


@pytest.mark.parametrize("calendar, year", [
    ("standard", 365.25), ("gregorian", 365.25), ("proleptic_gregorian", 365.25), ("julian", 365.25), ("noleap", 365),
    ("365_day", 365), ("all_leap", 366), ("366_day", 366), ("360_day", 360)])
def test_every_calendar(calendar, year):
    units = "days since 1500-02-28"
    write(time=("time", 40000 * STEPS, {"units": units, "calendar": calendar}), z=("time", STEPS))
    days = netCDF4.date2num(netCDF4.num2date([0, 200000], units, calendar), "days since 2000-01-01", calendar)
    assert_near(fit(f"data.nc {LINEAR}")["region"], 2000 + days / year, 1e-10)


@pytest.mark.parametrize("units", ["days since 01-02-2001", "days since 01/02/03", "month as %Y%m.%f"])
def test_unreadable_time_units(units):
    write(time=("time", STEPS, {"units": units}), z=("time", STEPS))
    assert "--time-units" in error(f"fit data.nc {LINEAR} -o model.nc")


PLACES = {"lon": ("profile", np.array([0.0, 4, 0, 4])), "lat": ("profile", np.array([0.0, 0, 2, 2]))}


@pytest.mark.parametrize("layout, ranks", [("contiguous", 1), ("contiguous", 3), ("indexed", 2)])
def test_ragged_profiles(layout, ranks):
    counts = np.array([30000, 2, 40000, 5000])
    owner = np.repeat(np.arange(4), counts)
    link = ("profile", counts, {"sample_dimension": "obs"})
    if layout == "indexed":
        owner = np.random.default_rng(1).permutation(owner)
        link = ("obs", owner, {"instance_dimension": "profile"})
    depth = np.arange(owner.size) % 11.0
    salt = 1 + 2 * PLACES["lon"][1][owner] + 3 * PLACES["lat"][1][owner] + 5 * depth
    write(feature="profile", profile=("profile", np.arange(4), {"cf_role": "profile_id"}), **PLACES, link=link,
          depth=("obs", depth, {"positive": "down"}), salt=("obs", salt, {"coordinates": "lon lat depth"}))
    assert fit(f"data.nc {LINEAR}", ranks)["points"] == owner.size
    assert_near(spline([0, 3, 1], [0, 0, 2], [0, 1, 2]), [1, 12, 19], 1e-7)
    assert_near(table("eval model.nc data.nc")["value"], salt, 1e-7)


def test_profiles_along_named_trajectories():
    names = np.array([list("Polarstern"), list("Sonne     ")], "S1")
    write(feature="trajectoryProfile", **PLACES, ship=("trajectory letter", names),
          cruise=("profile", np.array([0, 1, 1, 0]), {"instance_dimension": "trajectory"}),
          sizes=("profile", np.array([1, 2, 3, 4]), {"sample_dimension": "obs"}),
          salt=("obs", np.arange(10.0), {"coordinates": "lon lat"}))
    report = fit("data.nc --cells 1 --degree 0 --smooth 0 --where ship==Sonne")
    assert (report["points"], report["skipped"]["filtered"]) == (5, 5)
    assert_near(spline([1], [1]), 3, 1e-12)


def test_stations_are_placed_by_their_positions_not_their_numbers():
    lon, lat = PLACES["lon"][1], PLACES["lat"][1]
    write(feature="timeSeries", profile=("profile", np.array([17, 23, 42, 99])), **PLACES, time=("time", STEPS),
          level=("profile time", (1 + 2 * lon + 3 * lat)[:, None] + STEPS, {"coordinates": "lat lon"}))
    assert fit(f"data.nc {LINEAR}")["region"] == [0, 4, 0, 2, 0, 5]
    assert_near(spline([3], [1], [2]), 12, 1e-9)


def test_a_gathered_grid():
    land = np.array([0, 2, 5, 9, 14, 17])
    write(lat=("lat", STEPS[:3]), lon=("lon", STEPS), land=("land", land, {"compress": "lat lon"}),
          soil=("land", 1.0 + 2 * (land % 6) + 3 * (land // 6)))
    assert fit(f"data.nc {LINEAR}")["points"] == 6
    assert_plane()


def test_a_star_reads_like_groups_as_one_table():
    with netCDF4.Dataset("data.nc", "w") as file:
        for name, y in {"track_1": 0, "track_2": 2, "track_3": 1, "other": 5}.items():
            group = file.createGroup(f"survey/{name}")
            group.createDimension("n", 0 if y == 1 else 6)
            for variable, numbers in {"e": STEPS, "n_m": y + 0 * STEPS, "h": 1 + 2 * STEPS + 3 * y}.items():
                group.createVariable(variable, "f8", "n")[:] = numbers[:0 if y == 1 else 6]
    assert fit(f"data.nc {LINEAR} --value '/survey/track_*/h' --coords e,n_m", 2)["rows"] == 12
    assert_plane()
    assert fit("data.nc --cells 1 --degree 1 --smooth 0 --value survey/other/h --coords e")["rows"] == 6


def test_variables_that_must_be_chosen():
    grid = np.ones((6, 6))
    write(x=("x", STEPS), y=("y", STEPS), u=("y x", grid), v=("y x", grid), other=("n", STEPS))
    assert "--value from: x, y, u, v, other" in error(f"fit data.nc {LINEAR} -o model.nc")
    assert "'other' has a dimension that 'u' lacks" in error(f"fit data.nc {LINEAR} -o m.nc --value u --coords other")


def test_a_bad_sigma_is_located():
    sigma = np.ones((6, 6))
    sigma[4, 2] = -1
    write(x=("x", STEPS), y=("y", STEPS), z=("y x", np.ones((6, 6))), s=("y x", sigma))
    assert "data.nc, index 4, 2" in error(f"fit data.nc {LINEAR} --sigma s -o model.nc")


@pytest.mark.parametrize("form, unlimited, kept, ranks", [
    ("NETCDF3_CLASSIC", None, -8, 1), ("NETCDF3_64BIT_OFFSET", "x", -8, 2), ("NETCDF3_CLASSIC", None, 40, 1),
    ("NETCDF4", None, -8, 3)])
def test_a_truncated_file(form, unlimited, kept, ranks):
    write(form=form, unlimited=unlimited, x=("x", STEPS), z=("x", STEPS))
    if unlimited:
        run("info data.nc")
    Path("data.nc").write_bytes(Path("data.nc").read_bytes()[:kept])
    message = error(f"fit data.nc {LINEAR} -o model.nc", ranks)
    assert "data.nc" in message and "cut short" in message


def test_a_chunked_variable_with_the_name_of_another_dimension():
    y = STEPS % 3
    with netCDF4.Dataset("data.nc", "w") as file:
        file.createDimension("obs", None)
        file.createDimension("z", 10)
        for name, numbers in dict(x=STEPS, y=y, z=1 + 2 * STEPS + 3 * y).items():
            file.createVariable(name, "f8", "obs")[:] = numbers
    fit(f"data.nc {LINEAR}")
    assert_plane()


def test_a_name_beyond_the_limit_of_the_format_is_damage():
    write(form="NETCDF3_CLASSIC", **{"x": ("n", STEPS), "h" * 256: ("n", STEPS)})
    content = Path("data.nc").read_bytes()
    Path("data.nc").write_bytes(content.replace(b"\0\0\1\0" + b"h" * 256, b"\0\0\4\0" + b"h" * 1024))
    assert error("info data.nc").startswith("drape: data.nc: ")


def test_groups_and_conditions_on_strings():
    write(x=("n", STEPS), z=("n", 2 * STEPS))
    with netCDF4.Dataset("data.nc", "a") as file:
        file.createVariable("ship", str, "n")[:] = np.array(["Fram", "Maud", "Fram", "Gjøa", "Gjøa", "Fram"], object)
    report = fit(f"data.nc --coords x --value z --group ship --where ship!=Maud {LINEAR}", ranks=2)
    assert [(group["name"], group["points"]) for group in report["groups"]] == [("Fram", 3), ("Gjøa", 2)]
