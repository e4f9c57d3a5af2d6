"""Writes Parquet files with pyarrow. Their points lie on the plane z = 1 + 2 x + 3 y."""
import datetime
import decimal
import json
import struct

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

ROWS = 3000
ROW = np.arange(ROWS)
X, Y = ROW // 30.0, 11.0 * ROW % 97
Z = 1 + 2 * X + 3 * Y
DAYS = np.datetime64("2020-01-01") + ROW % 366
UTM = {"type": "ProjectedCRS", "name": "WGS 84 / UTM zone 33N", "id": {"authority": "EPSG", "code": 32633}}


def write(name, columns, geometry=None, **options):
    table = pa.table(columns)
    if geometry is not None:
        geo = {"version": "1.1.0", "primary_column": "shape", "columns": {"shape": geometry}}
        table = table.replace_schema_metadata({"geo": json.dumps(geo)})
    pq.write_table(table, f"{name}.parquet", **options)


def wkb(code, *coordinates, order="<"):
    return [struct.pack(f"{order}BI{len(point)}d", order == "<", code, *point) for point in zip(*coordinates)]


class Wkb(pa.ExtensionType):
    """What pyarrow writes as Parquet's own geometry type."""

    def __init__(self):
        super().__init__(pa.binary(), "geoarrow.wkb")

    def __arrow_ext_serialize__(self):
        return b'{"crs": "EPSG:32633"}'

    @classmethod
    def __arrow_ext_deserialize__(cls, storage, serialized):
        return cls()


def write_types():
    cents = [decimal.Decimal("-12.34"), None, decimal.Decimal("5.67")]
    instants = [datetime.datetime(1969, 12, 31, 18), None, datetime.datetime(2020, 1, 1)]
    columns = {
        "bool": [True, None, False], "int8": pa.array([-7, None, 9], pa.int8()),
        "uint32": pa.array([1, None, 2 ** 32 - 1], pa.uint32()), "uint64": pa.array([1, None, 2 ** 63], pa.uint64()),
        "half": pa.array(np.float16([-1.5, np.nan, 1000])), "single": pa.array([0.5, None, 2], pa.float32()),
        "short_decimal": pa.array(cents, pa.decimal128(6, 2)), "long_decimal": pa.array(cents, pa.decimal128(30, 2)),
        **{unit: pa.array(instants, pa.timestamp(unit, "Europe/Oslo")) for unit in ("ms", "us", "ns")},
        "day": [datetime.date(2000, 1, 1), None, datetime.date(2020, 1, 1)],
        "time_as_text": [None, "2000-01-01", "2020-01-01T01:00+01:00"], "ship": ["a", None, "b"],
        "list": [[1], [], [2, 3]], "fit": [{"rms": 1.0}, None, {"rms": 3.0}]}
    write("types", columns, store_decimal_as_integer=True)
    write("int96", {"time": columns["ns"]}, use_deprecated_int96_timestamps=True)


write_types()
write("plain", {"x": X, "y": Y, "ship": np.where(ROW % 2, "Sonne", "Meteor"),
                "h_mean": pa.array(Z, mask=ROW % 100 == 0), "__index_level_0__": ROW},
      row_group_size=500, write_page_checksum=True, compression="none")
write("long", {"x": np.tile(X, 100), "y": np.tile(Y, 100), "z": np.tile(Z, 100)}, compression="zstd",
      data_page_version="2.0")
write("empty", {"x": X[:0], "y": Y[:0], "z": Z[:0]})
write("dated", {"lon": X, "lat": Y / 2, "time": DAYS.astype("datetime64[ns]"), "h": 1.0 * (ROW % 366)})

BOX = {"xmin": X, "xmax": X, "ymin": Y, "ymax": Y}
write("geo_covered", {"shape": wkb(1001, X, Y, Z), "x": -X, "snr": X,
                      "box": pa.StructArray.from_arrays(BOX.values(), BOX)},
      {"encoding": "WKB", "geometry_types": ["Point Z"], "crs": UTM,
       "covering": {"bbox": {edge: ["box", edge] for edge in BOX}}}, row_group_size=500)
write("geo_flat", {"thickness": Z, "shape": [None, *wkb(1, X, Y, order=">")[1:]]}, {"encoding": "WKB", "crs": UTM})
write("geo_extended", {"shape": wkb(0xC0000001, X, Y, Z, -Z)}, {"encoding": "WKB", "crs": None})
write("geo_separate", {"shape": pa.StructArray.from_arrays([X, Y, Z], "xyz")}, {"encoding": "point", "crs": UTM})
write("geo_native", {"shape": pa.ExtensionArray.from_storage(Wkb(), pa.array(wkb(1001, X, Y, Z)))}, row_group_size=500)
write("degrees", {"shape": wkb(1, X, Y / 2), "h": Z}, {"encoding": "WKB"})
write("line", {"shape": [*wkb(1001, X, Y, Z)[:-1], struct.pack("<BII4d", 1, 2, 2, 0, 0, 1, 1)]},
      {"encoding": "WKB", "crs": UTM, "covering": {"bbox": {}}}, row_group_size=500)
