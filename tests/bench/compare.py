"""The parts of tests/bench/run.sh. Times are of whole processes, and each part prints a Markdown table."""
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from multiprocessing import Pool
from pathlib import Path

import h5py
import netCDF4
import numpy as np
from scipy.interpolate import splev, splrep

HERE = Path(__file__).resolve().parent
BUILD = HERE.parents[1] / "build"

# The cells, which are also the region, and the weight of the smoothing.
WORKLOADS = {"grace": ((31, 13, 9), 0), "terrain": ((512, 512), 0.01), "icesheet": ((128, 128, 16), 0.1)}
PHASES = ("read", "assemble", "setup", "solve", "residuals", "write")


def shell(line):
    return subprocess.run(line, shell=True, check=True, stdout=subprocess.PIPE, text=True).stdout


def drape(line, ranks=2):
    return shell(f"{f'mpirun -n {ranks} ' if ranks > 1 else ''}'{BUILD}/bin/drape' {line}")


def timed(work, repeats=3):
    """The median time, and that run's result."""
    runs = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        runs.append((time.perf_counter() - start, result))
    return sorted(runs, key=lambda run: run[0])[repeats // 2]


def joined(numbers):
    return ",".join(map(str, numbers))


def points(name, count=None):
    path = f"{name}{count or ''}.nc"
    if not os.path.exists(path):
        drape(f"simulate {name} -q -o {path} {f'--points {count}' if count else ''}")
    return path


def fit(name, ranks=2, path=None, more=""):
    cells, smooth = WORKLOADS[name]
    region = "/".join(f"0/{n}" for n in cells)
    printed = drape(f"fit {path or points(name)} --region {region} --cells {joined(cells)} --smooth {smooth} "
                    f"--errors none -q -o model.nc --report report.json {more}", ranks)
    return {**json.loads(Path("report.json").read_text()), "printed": printed}


def header(*names):
    print("\n| " + " | ".join(names) + " |\n" + "|---" * len(names) + "|")


def row(*cells):
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)


def kernels():
    print("\n" + shell(f"'{BUILD}/tests/bench_assembly'"), end="")


def peers(names=("grace", "terrain"), method="lu"):
    header("Work", "SciPy, s", "drape, s", "Ratio", "Difference in RMS")
    for name in names:
        cells, smooth = WORKLOADS[name]
        line = f"'{sys.executable}' '{HERE}/scipy_fit.py' {points(name)} {joined(cells)} {smooth} {method}"
        theirs, rms = timed(lambda: float(shell(line)), 3 if name == "grace" else 1)
        ours, report = timed(lambda: fit(name), 5)
        row(name, theirs, ours, theirs / ours, abs(rms - report["rms"]))


def error_on_land(path, variable):
    with netCDF4.Dataset(path) as grid, netCDF4.Dataset(points("terrain")) as data:
        i, j = (np.rint(data[name][:20000]).astype(int) for name in "xy")
        return float(np.sqrt(np.mean((grid[variable][:][j, i] - np.sin(9 * i / 512) * np.cos(7 * j / 512)) ** 2)))


def text():
    shell(f"gmt convert '{points('terrain')}?x/y/z' --FORMAT_FLOAT_OUT=%.4f > terrain.xyz")
    area = "-R0/512/0/512 -I1"
    theirs, _ = timed(lambda: shell(f"gmt blockmean terrain.xyz {area} -bo3d | gmt surface {area} -bi3d -Ggmt.nc"))
    ours, (report, _) = timed(lambda: (fit("terrain", path="terrain.xyz", more="--smooth 10"),
                                       drape("grid model.nc --step 1 -o grid.nc", ranks=1)))
    header("From text to a grid", "Seconds", "RMS error on land", "Text read, MB/s a rank")
    row("GMT blockmean and surface", theirs, error_on_land("gmt.nc", "z"), "")
    row(f"drape, {theirs / ours:.1f} times faster", ours, error_on_land("grid.nc", "value"),
        os.path.getsize("terrain.xyz") / 2e6 / report["seconds"]["read"])
    os.remove("terrain.xyz")


def reading():
    """One core. drape's time is the phase "read" of a fit, which also sieves and stores the points."""
    random = np.random.default_rng(1)
    block = random.random((100_000, 3)) * [1e5, 1e5, 100] + [500_000, 7_000_000, 0]
    forms = {"centimetres, commas": ("%.2f", ","), "padded with blanks": ("%14.4f", " "), "all digits": ("%.17g", ","),
             "exponents": ("%.8e", "\t")}
    header("Text, 200 MB", "drape, MB/s", "numpy.loadtxt, MB/s", "Ratio")
    for name, (form, separator) in forms.items():
        np.savetxt("block.txt", block, form, separator)
        size = os.path.getsize("block.txt")
        Path("rows.txt").write_bytes(Path("block.txt").read_bytes() * round(200e6 / size))
        seconds = []
        for _ in range(5):
            drape("fit rows.txt --cells 1 --degree 1 --smooth 0 --errors none -q -o model.nc --report report.json", 1)
            seconds.append(json.loads(Path("report.json").read_text())["seconds"]["read"])
        ours = os.path.getsize("rows.txt") / 1e6 / statistics.median(seconds)
        theirs = size / 1e6 / timed(lambda: np.loadtxt("block.txt", delimiter=separator.strip() or None), 5)[0]
        row(name, round(ours), round(theirs), ours / theirs)
    os.remove("rows.txt")


def memory_rate(_):
    numbers = np.ones(50_000_000)
    return numbers.nbytes / timed(lambda: numbers @ numbers, 15)[0] / 1e9


def phases():
    header("Work", "Ranks", "Whole, s", "Start and end", *PHASES, "Iterations", "MB a rank")
    for name in WORKLOADS:
        points(name)
        # Alternating, so that a change in the machine's load meets both alike.
        runs = [(ranks, *timed(lambda: fit(name, ranks), 1)) for _ in range(5) for ranks in (1, 2)]
        for ranks in 1, 2:
            _, whole, report = sorted((run for run in runs if run[0] == ranks), key=lambda run: run[1])[2]
            seconds = report["seconds"]
            row(name, ranks, *(f"{s:.2f}" for s in (whole, whole - seconds["total"], *map(seconds.get, PHASES))),
                report["solver"]["iterations"], round(report["peak_memory_mb"]))
        ratios = sorted(one[1] / two[1] for one, two in zip(runs[::2], runs[1::2]))
        row(name, "1 over 2", f"{ratios[2]:.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})")
    with Pool(2) as pool:
        print(f"\nTwo processes at once each read memory at {statistics.mean(pool.map(memory_rate, (0, 1))):.1f} GB/s.")


def many_points():
    header("Points, under --memory 1G", "Seconds", "Streamed", "MB a rank")
    for count in 10_000_000, 100_000_000:
        path = points("terrain", count)
        seconds, report = timed(lambda: fit("terrain", path=path, more="--memory 1G"))
        row(f"{count:,}", seconds, "yes" if report["streamed"] else "no", round(report["peak_memory_mb"]))
        os.remove(path)


def growth():
    """Each pair has the same points in a cell, and the same smoothing in units of a cell."""
    header("Work", "Coefficients", "Points", "Iterations", "Seconds", "MB a rank")
    for name, sides in ("terrain", (630, 2000)), ("icesheet", (100, 322)):
        cells, smooth = WORKLOADS[name]
        for side in sides:
            width = cells[0] / side
            path = points(name, int(16e6 * (side / sides[1]) ** 2))
            weights = f"space={smooth * width ** 2}" + f",time={smooth / width ** 2}" * (len(cells) > 2)
            seconds, report = timed(lambda: fit(name, path=path, more=f"--cells {joined((side, side, *cells[2:]))} "
                                                                      f"--smooth {weights}"), 1)
            row(name, f"{report['coefficients']:,}", f"{report['points']:,}", report["solver"]["iterations"], seconds,
                round(report["peak_memory_mb"]))
            os.remove(path)


def predicted_traffic(ranks, side=131, line=19, planes=64):
    """Messages and bytes that the mean rank sends in an iteration, by the model of docs/performance.md."""
    messages = volume = level = 0
    visits = 1
    while side * side * line * planes > 50_000:
        active = ranks
        while active > 1 and side * side * line * planes / active < 40_000:
            active //= 2
        across = 2 ** (active.bit_length() // 2)
        a, b = 1 - 1 / across, 1 - across / active  # the share of the boxes' faces that have a neighbour
        halo = line * ((side / across + 6 * a) * (side * across / active + 6 * b) - side * side / active)
        messages += visits * active / ranks * (7 + (level == 0)) * (2 * a + 2 * b + 4 * a * b)
        volume += visits * active / ranks * (7 + (level == 0)) * 8 * halo
        side = (side - 3) // 2 + 3
        visits *= 2 if 1 <= level <= 3 and side >= 30 else 1
        level += 1
    return messages, volume


def messages():
    """PETSc counts the messages; the difference between two tolerances leaves only those of the iterations."""
    header("Ranks", "Messages", "Predicted", "kB", "Predicted")
    path = points("icesheet", 1_000_000)
    for ranks in 2, 4, 8, 16:
        totals = []
        for tolerance in 1e-2, 1e-5:
            report = fit("icesheet", ranks, path, f"--solver multigrid --tolerance {tolerance} -- -log_view")
            means = [float(re.search(rf"^{label}.*?: +\S+ +\S+ +(\S+)", report["printed"], re.MULTILINE)[1])
                     for label in ("MPI (?:Msg Count|Messages)", "MPI (?:Msg|Message) Len")]
            totals.append(np.array([means[0], means[0] * means[1], report["solver"]["iterations"]]))
        count, volume, iterations = totals[1] - totals[0]
        expected = predicted_traffic(ranks)
        row(ranks, round(count / iterations), round(expected[0]), round(volume / iterations / 1e3),
            round(expected[1] / 1e3))


def grid():
    """The peer writes the same file from memory, and like drape leaves it on the disk."""
    fit("terrain")
    values = np.ones((4096, 4096))

    def write_only():
        with netCDF4.Dataset("plain.nc", "w") as file:
            dimensions = [file.createDimension(name, 4096).name for name in "yx"]
            file.createVariable("value", "f8", dimensions, fill_value=False)[:] = values
        with open("plain.nc", "rb") as file:
            os.fsync(file.fileno())

    header("Output", "1 rank, s", "2 ranks, s", "Writing the file alone, s", "Ratio on 1 rank")
    seconds = [timed(lambda: drape("grid model.nc --step 0.125 --pixel -o grid.nc", r), 5)[0] for r in (1, 2)]
    writing = timed(write_only, 5)[0]
    row("grid of 4096 x 4096", *seconds, writing, seconds[0] / writing)
    row("eval of 10 million points",
        *(timed(lambda: drape(f"eval model.nc {points('terrain')} -o values.nc", r))[0] for r in (1, 2)), "", "")


def products():
    """Twenty sectors of the island, some of which hold its lake or reach past its coast."""
    with open("basins.txt", "w") as file:
        for basin in range(20):
            angle = np.linspace(basin, basin + 1, 30) * np.pi / 10
            coast = (64 + 64j) + 128 * (0.42 + 0.05 * np.sin(3 * angle)) * np.exp(1j * angle)
            file.write(">\n64 64\n" + "".join(f"{point.real} {point.imag}\n" for point in coast))
    points("icesheet")
    fitting = timed(lambda: fit("icesheet", more="--errors auto"), 1)[0]
    totals = "integrate model.nc --mask basins.txt --region 0/128/0/128/0.2/15.8 --step 0.4 -o totals.csv"
    header("On `icesheet`", "Seconds", "Times the fit with its errors")
    for name, line in [("totals of 20 basins at 40 times, with errors", totals),
                       ("the same without errors", f"{totals} --errors none"),
                       ("a map of change, with errors", "grid model.nc --step 0.25 --at time=15 --since 1 -o map.nc")]:
        seconds = timed(lambda: drape(f"{line} -q"), 1)[0]
        row(name, seconds, seconds / fitting)


def sigmas_on_grid(step):
    drape(f"grid model.nc --step {step} -o grid.nc")
    with netCDF4.Dataset("grid.nc") as file:
        return file["value_sigma"][:].filled()


def statistics_costs():
    header("Work", "With", "Seconds", "Times the plain fit", "Memory, times")
    for name in "terrain", "icesheet":
        points(name)
        seconds, plain = timed(lambda: fit(name))
        row(name, "given weights, no errors", seconds, 1, 1)
        for option in ("--smooth auto --errors auto", "--smooth auto", "--errors sampled", "--robust huber",
                       "--robust tukey", "--robust l1"):
            longer, report = timed(lambda: fit(name, more=option), 1)
            row(name, f"`{option}`", longer, longer / seconds, report["peak_memory_mb"] / plain["peak_memory_mb"])


def mountain(x, y):
    """Relief on a square of side 512, whose waves are 4 to 512 long and as high as a thin plate's."""
    rng = np.random.default_rng(1)
    height = np.zeros(len(x))
    for length, angle, phase in zip(4 * 128 ** rng.random(150), *(2 * np.pi * rng.random((2, 150)))):
        height += 0.1 * length * np.sin(2 * np.pi * (x * np.cos(angle) + y * np.sin(angle)) / length + phase)
    return height


def defaults():
    """The command with no option but the region, from text to a grid, beside GMT."""
    header("Points", "GMT, s", "drape, s", "Time over GMT's", "Error over GMT's")
    rng = np.random.default_rng(0)
    at = rng.random((20000, 2)) * 512
    np.savetxt("at.xy", at)
    area = "-R0/512/0/512 -I1"
    for count in 10_000, 100_000, 1_000_000:
        x, y = rng.random((2, count)) * 512
        np.savetxt("relief.xyz", np.c_[x, y, mountain(x, y) + rng.normal(0, 1, count)], "%.4f")
        peer = f"gmt blockmean relief.xyz {area} -bo3d | gmt surface -bi3d {area} -Ggmt.nc -Ve"
        theirs, _ = timed(lambda: shell(peer))
        ours, _ = timed(lambda: (drape("fit relief.xyz --region 0/512/0/512 -q -o model.nc"),
                                 drape("grid model.nc --step 1 -q -o grid.nc", 1)))
        values = (np.loadtxt(drape("eval model.nc at.xy", 1).splitlines(), delimiter=",", skiprows=1, usecols=2),
                  np.loadtxt(shell("gmt grdtrack at.xy -Ggmt.nc -Z").splitlines()))
        misses = [np.sqrt(np.mean((value - mountain(*at.T)) ** 2)) for value in values]
        row(f"{count:,}", theirs, ours, ours / theirs, misses[0] / misses[1])


def weak_smoothing():
    header("Weights on `icesheet`", "Iterations", "Seconds of the solve")
    for weight in 0.1, 1e-2, 1e-4:
        report = fit("icesheet", more=f"--smooth space={weight},time={weight}")
        row(weight, report["solver"]["iterations"], report["seconds"]["solve"])


def repeat_tracks(counts=(200_000,)):
    """All terms, with nothing given, beside a plain fit of the ice sheet. The area grows with the points."""
    header("Points", "Coefficients", "Times the plain fit of `icesheet`", "MB a rank", "Iterations of the last solve",
           "RMS error of the change, m", "Covered by 95 % error bars")
    points("icesheet")
    plain, _ = timed(lambda: fit("icesheet"))
    for count in counts:
        drape(f"simulate repeat-tracks --points {count} --truth -q -o tracks.nc")
        seconds, log = timed(lambda: drape(
            "fit tracks.nc --coords x,y,time --time-units year --value z --sigma sigma --robust tukey --surface auto "
            "--season auto --group orbit --bias auto --shift auto -o model.nc --report report.json --verbose 2>&1"), 1)
        drape("eval model.nc tracks.nc --coords x,y,time --time-units year --since 2021 -q -o change.nc")
        with netCDF4.Dataset("tracks.nc") as truth, netCDF4.Dataset("change.nc") as found:
            misses, sigmas = found["value"][:] - truth["change"][:], found["value_sigma"][:]
        report = json.loads(Path("report.json").read_text())
        row(f"{count:,}", report["coefficients"], seconds / plain, round(report["peak_memory_mb"]),
            re.findall(r"terms: 1 column after (\d+)", log)[-1], float(np.sqrt(np.mean(misses ** 2))),
            float(np.mean(abs(misses) < 1.96 * sigmas)))


def greenland():
    """A dry run for two billion points. It needs only their count, so the file holds nothing but fill values."""
    with h5py.File("greenland.h5", "w") as file:
        for name, value in dict(x=5e5, y=5e5, year=2022, h=1000, orbit=1).items():
            file.create_dataset(name, (2_000_000_000,), "f8", chunks=(1 << 20,), fillvalue=value)
    print("\n" + drape("fit greenland.h5 --coords x,y,year --value h --region 0/1200000/0/1500000/2019/2026 "
                       "--surface 100 --spacing 1000,1000,3mo --robust tukey --group orbit --bias auto --shift auto "
                       "--dry-run", 1), end="")


def basins():
    header("Work", "Seconds", "Times the plain fit")
    squares = [[[x, y], [x + 16, y], [x + 16, y + 20], [x, y + 20], [x, y]]
               for x in range(24, 104, 16) for y in range(24, 104, 20)]
    features = [dict(type="Feature", properties={}, geometry=dict(type="Polygon", coordinates=[ring]))
                for ring in squares]
    Path("basins.geojson").write_text(json.dumps(dict(type="FeatureCollection", features=features)))
    points("icesheet")
    plain, _ = timed(lambda: fit("icesheet"))
    fit("icesheet", more="--errors sampled")
    seconds, _ = timed(lambda: drape("integrate model.nc --mask basins.geojson --step 0.4 -q -o totals.csv"), 1)
    row("20 basins of `icesheet` at 41 times, with errors", seconds, seconds / plain)


def forecasts():
    header("Work", "With", "Foreseen, MB a rank", "Peak", "Ratio")
    for name, more in (("terrain", ""), ("terrain", "--errors exact"), ("terrain", "--smooth auto"),
                       ("terrain", "--solver direct"), ("terrain", "--memory 240M"), ("icesheet", ""),
                       ("icesheet", "--cells 48,48,16 --errors sampled")):
        foreseen, peak = (fit(name, more=f"{more} {mode}")["peak_memory_mb"] for mode in ("--dry-run", ""))
        row(name, f"`{more}`" if more else "", round(foreseen), round(peak), foreseen / peak)


def sampled_accuracy():
    """The exact errors of all of the ice sheet would take a quarter of an hour, so a corner stands in."""
    header("Sampled errors", "Reported bound, %", "95 % are within, %", "All are within, %")
    for name, part in ("terrain", ""), ("icesheet", "--region 0/48/0/48/0/16 --cells 48,48,16"):
        fit(name, more=f"{part} --errors exact")
        exact = sigmas_on_grid(0.7)
        bound = fit(name, more=f"{part} --errors sampled --samples 24")["errors"]["accuracy"]
        misses = 100 * np.abs(sigmas_on_grid(0.7) / exact - 1)
        row(name, 100 * bound, np.quantile(misses, 0.95), misses.max())


def held_out():
    """Depths of ETOPO5 round the Azores: a fifth are given, and GMT may pick its settings by the rest."""
    with netCDF4.Dataset("/usr/share/ferret-vis/data/etopo5.cdf") as etopo:
        depths = etopo["ROSE"][1470:1620, 3900:4050].filled()
    rows = np.column_stack([*(index.ravel() for index in np.indices(depths.shape)), depths.ravel()])
    given = np.random.default_rng(0).random(len(rows)) < 0.2
    np.savetxt("given.xyz", rows[given])
    np.savetxt("rest.xyz", rows[~given])

    def miss(printed, **layout):
        return float(np.sqrt(np.mean((np.loadtxt(printed.splitlines(), **layout) - rows[~given, 2]) ** 2)))

    def surface(step, tension):
        area = f"-R-1/149/-1/149 -I{step}"
        shell(f"gmt blockmean given.xyz {area} | gmt surface {area} -T{tension} -Ggmt.nc -Ve")
        return miss(shell("gmt grdtrack rest.xyz -Ggmt.nc"), usecols=3)

    theirs = min(surface(step, tension) for step in (0.5, 1, 2) for tension in (0, 0.1, 0.25, 0.5, 0.75))
    drape("fit given.xyz --region 0/149/0/149 -q -o model.nc")
    ours = miss(drape("eval model.nc rest.xyz"), usecols=2, delimiter=",", skiprows=1)
    header("Held-out depths", "GMT at its best of 15 settings, m", "drape's defaults, m", "Ratio")
    row("RMS error", theirs, ours, ours / theirs)


def total_least_squares():
    header("terrain, 2 ranks", "Seconds", "Times the ordinary fit", "Iterations", "MB a rank")
    ordinary = None
    for options in "", "--tls", "--tls --noise 0.05 --coord-noise 0.1 --smooth 4":
        seconds, report = timed(lambda: fit("terrain", more=options))
        ordinary = ordinary or seconds
        row(f"`{options}`" if options else "ordinary", seconds, seconds / ordinary,
            report["tls"]["iterations"] if options else "", round(report["peak_memory_mb"]))


def splrep_with(count, x, z):
    """The least-squares spline on the knots that splrep chooses, under the `s` that gives it `count` inner ones."""
    low, high = 1.01e-4 * len(x), 1e6
    for _ in range(20):
        s = np.sqrt(low * high)
        inner = splrep(x, z, s=s)[0][4:-4]
        if len(inner) == count:
            return splrep(x, z, t=inner), timed(lambda: splrep(x, z, s=s))[0]
        low, high = (s, high) if len(inner) > count else (low, s)
    # It adds knots several at a time, so it may have to keep a few more.
    return splrep(x, z, t=splrep(x, z, s=low)[0][4:-4]), timed(lambda: splrep(x, z, s=low))[0]


def free_knots():
    rng = np.random.default_rng(0)
    x = np.sort(rng.random(100_000))
    signals = {"chirp": np.sqrt(x * (1 - x)) * np.sin(2.1 * np.pi / (x + 0.05)),
               "steps": np.floor(7.3 * x) % 3 + np.sin(9 * x), "waves": np.sin(90 * x)}
    header("100,000 points, noise 0.01", "drape, s", "Its RMS", "splrep, s", "Its knots", "Its RMS", "On even knots")
    for name, signal in signals.items():
        z = signal + rng.normal(0, 0.01, len(x))
        np.savetxt("profile.csv", np.column_stack([x, z]), delimiter=",")
        seconds, _ = timed(lambda: drape("fit profile.csv --cells 51 --placement optimal --smooth 0 -q -o model.nc "
                                         "--report report.json", ranks=1))
        chosen, their_seconds = splrep_with(50, x, z)
        even = splrep(x, z, t=np.linspace(0, 1, 52)[1:-1])
        row(name, seconds, json.loads(Path("report.json").read_text())["rms"], their_seconds, len(chosen[0]) - 8,
            *(float(np.sqrt(np.mean((z - splev(x, spline)) ** 2))) for spline in (chosen, even)))


PARTS = {"kernels": kernels, "peers": peers, "text": text, "reading": reading, "phases": phases,
         "points": many_points, "growth": growth, "messages": messages, "grid": grid, "products": products,
         "statistics": statistics_costs, "sampled": sampled_accuracy, "held-out": held_out,
         "defaults": defaults, "weak": weak_smoothing, "basins": basins, "repeat-tracks": repeat_tracks,
         "greenland": greenland, "forecasts": forecasts, "tls": total_least_squares, "knots": free_knots}
SLOW_PARTS = {"icesheet-peer": lambda: peers(["icesheet"], "cg"),
              "tenfold-tracks": lambda: repeat_tracks((200_000, 2_000_000))}

if __name__ == "__main__":
    known = {**PARTS, **SLOW_PARTS}
    if not set(sys.argv[1:]) <= set(known):
        sys.exit(f"the parts are {', '.join(known)}")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for part in sys.argv[1:] or PARTS:
            known[part]()
