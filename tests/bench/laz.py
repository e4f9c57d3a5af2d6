"""The reading of LAZ, beside laspy with lazrs on the same cores. Prints a Markdown table.

The reading is drape's phase "read", which also sieves and stores the points, and laspy's read of x, y and z. The whole
processes are a fit of one cell, and a Python that only reads."""
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BUILD = Path(__file__).resolve().parents[2] / "build"
PYTHON = BUILD / "peers/bin/python"
POINTS = 5_000_000
REPEATS = 3

# An airborne survey: scan lines over rolling ground, with trees that give several returns.
WRITE = """
import sys, laspy, numpy as np
form, count = map(int, sys.argv[1:])
random, i = np.random.default_rng(1), np.arange(count)
header = laspy.LasHeader(point_format=form)
header.scales = [0.01] * 3
las = laspy.LasData(header, laspy.ScaleAwarePointRecord.zeros(count, header=header))
sweep = np.abs(i % 4000 - 2000) / 1000 - 1
in_tree = random.random(count) < 0.4
las.x, las.y = 500 * sweep + random.normal(0, 0.1, count), i / 4000 + random.normal(0, 0.1, count)
las.z = 30 * np.sin(np.array(las.x) / 90) * np.cos(np.array(las.y) / 70) + in_tree * random.uniform(0, 20, count)
las.return_number, las.number_of_returns, las.classification = 2 - in_tree, 2 + 0 * i, 2 + 3 * in_tree
las.intensity, las.gps_time = random.integers(0, 256, count), 1e8 + 1e-5 * i
for colour in {"red", "green", "blue"} & set(header.point_format.dimension_names):
    las[colour] = 256 * (100 + random.integers(0, 16, count))
las.write("cloud.laz")
"""
READ = """
import sys, time, laspy, numpy as np
start = time.perf_counter()
backend = laspy.LazBackend.LazrsParallel if sys.argv[1] != "1" else laspy.LazBackend.Lazrs
layers = laspy.DecompressionSelection
wanted = layers.base() | layers.Z | layers.FLAGS if sys.argv[2] == "some" else layers.all()
las = laspy.read("cloud.laz", laz_backend=backend, decompression_selection=wanted)
x, y, z = np.array(las.x), np.array(las.y), np.array(las.z)
print(time.perf_counter() - start)
"""


def processor_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def drape(cores):
    launcher = ["mpirun", "-n", str(cores)] if cores > 1 else []
    fit = "fit cloud.laz --cells 1 --degree 1 --smooth 0 --errors none -q -o model.nc --report report.json"
    subprocess.run([*launcher, BUILD / "bin/drape", *fit.split()], check=True)
    report = json.loads(Path("report.json").read_text())
    assert report["points"] == POINTS
    return report["seconds"]["read"]


def laspy(cores, layers="all"):
    environment = {**os.environ, "RAYON_NUM_THREADS": str(cores)}
    return float(subprocess.check_output([PYTHON, "-c", READ, str(cores), layers], env=environment))


def timed(read):
    """The seconds of the reading, of the whole process, and of its processors."""
    start = time.perf_counter(), processor_seconds()
    return read(), time.perf_counter() - start[0], processor_seconds() - start[1]


def compare(form, cores):
    """The readers take turns, so that a change in the machine's load meets all of them."""
    readers = [lambda: drape(cores), lambda: laspy(cores), lambda: laspy(cores, "some")][:3 if form >= 6 else 2]
    runs = [[timed(read) for read in readers] for _ in range(REPEATS)]
    medians = [[statistics.median(times) for times in zip(*reader)] for reader in zip(*runs)]
    cells = ["{:.2f} / {:.2f} / {:.2f}".format(*times) for times in medians] + [""]
    print(f"| {form} | {cores} | {' | '.join(cells[:3])} | {medians[1][0] / medians[0][0]:.2f} |", flush=True)


def main():
    if not PYTHON.exists():
        sys.exit("laz: needs laspy and lazrs, which 'jobs/setup.sh bench' fetches with micromamba, mamba or conda")
    all_cores = sorted(os.sched_getaffinity(0))
    print(f"\nSeconds for {POINTS:,} points: reading / whole process / its processor time.\n")
    print("| Point format | Cores | drape | laspy | laspy, only drape's layers | Ratio of the reading |")
    print("|---" * 6 + "|")
    for form in 1, 3, 6:
        subprocess.run([PYTHON, "-c", WRITE, str(form), str(POINTS)], check=True)
        for cores in 1, 2:
            os.sched_setaffinity(0, all_cores[:cores])
            compare(form, cores)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
