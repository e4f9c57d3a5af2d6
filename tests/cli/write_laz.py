"""Writes LAZ files with laspy and lazrs, whose compressor shares no code with LASzip, and for each the same as LAS."""
import io
import struct
from pathlib import Path

import laspy
import lazrs
import numpy as np

RANDOM = np.random.default_rng(7)
SIDE = 128  # of the cube that holds the points


def cloud(form, count, has_all_fields=False):
    header = laspy.LasHeader(point_format=form, version="1.4" if form > 3 else "1.2")
    header.scales, header.offsets = [0.01] * 3, [0] * 3
    if has_all_fields:
        header.add_extra_dims([laspy.ExtraBytesParams("echo", "f4"), laspy.ExtraBytesParams("tree", "i2")])
    points = laspy.LasData(header, laspy.ScaleAwarePointRecord.zeros(count, header=header))
    for field in header.point_format.dimensions if has_all_fields else []:
        points[field.name] = RANDOM.integers(0, 2 ** min(field.num_bits, 15) // (1 + (field.min < 0)), count)
    x, y = RANDOM.uniform(0.1, SIDE - 0.1, (2, count))
    points.x, points.y, points.z = x, y, 20 + 0.2 * x + 0.3 * y + RANDOM.normal(0, 0.5, count)
    points.update_header()
    return points


def write_both(name, points):
    points.write(f"{name}.las")
    points.write(f"{name}.laz", laz_backend=laspy.LazBackend.Lazrs)


def record(user, number, content, length_code="H"):
    return struct.pack(f"<2x16sH{length_code}32x", user, number, len(content)) + content


def compress(runs, form, start):
    """The bytes from `start` on of a file with a chunk for each run, LASzip's record, and the chunks' lengths."""
    description = lazrs.LazVlr.new_for_compression(form, 0, True)
    stream = io.BytesIO(bytes(start))
    stream.seek(start)
    compressor = lazrs.LasZipCompressor(stream, description)
    for number, run in enumerate(runs):
        if number > 0:
            compressor.finish_current_chunk()
        compressor.compress_many(run.tobytes())
    compressor.done()
    stream.seek(start)
    lengths = [length for _, length in lazrs.read_chunk_table(stream, description)]
    return stream.getvalue()[start:], description.record_data(), lengths


def write_copc(name, points, is_indexed=True):
    """A root, and its children in a page of their own. Without the index it is LAZ with chunks of uneven size."""
    octants = (points.xyz >= SIDE / 2) @ [1, 2, 4]
    octants[::10] = -1
    numbers = np.unique(octants)
    runs = [points.points.array[octants == number] for number in numbers]
    keys = [(0, 0, 0, 0) if number < 0 else (1, number & 1, number >> 1 & 1, number >> 2) for number in numbers]
    in_order = laspy.PackedPointRecord(np.concatenate(runs), points.point_format)
    laspy.LasData(points.header, in_order).write(f"{name}.las")
    start = 375 + 54 + 160 + 54 + 40
    body, description, lengths = compress(runs, 6, start)
    places = start + 8 + np.cumsum([0, *lengths])
    nodes = [struct.pack("<4iQii", *key, place, length, len(run))
             for key, place, length, run in zip(keys, places, lengths, runs)]
    root_page = start + len(body) + 60
    link = struct.pack("<4iQii", *keys[1], root_page + 64, 32 * len(nodes[1:]), -1)
    pages = b"".join([nodes[0], link, *nodes[:0:-1]])
    info = struct.pack("<5d2Q104x", *[SIDE / 2] * 4, 1, root_page, 64)
    header = bytearray(Path(f"{name}.las").read_bytes()[:375])
    struct.pack_into("<IIB", header, 96, start, 2, 6 | 0x80)
    struct.pack_into("<QI", header, 235, start + len(body), 1)
    Path(f"{name}.laz").write_bytes(b"".join([
        header, record(b"copc" if is_indexed else b"other", 1, info), record(b"laszip encoded", 22204, description),
        body, record(b"copc", 1000, pages, "Q")]))


for point_format in range(11):
    write_both(point_format, cloud(point_format, 3000, has_all_fields=True))
write_both("pointwise", cloud(0, 110_000))
write_both("layered", cloud(6, 110_000))
write_both("empty", cloud(6, 0))
write_copc("copc", cloud(6, 20_000))
write_copc("uneven", cloud(6, 20_000), is_indexed=False)
