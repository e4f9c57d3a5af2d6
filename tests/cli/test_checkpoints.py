"""Stopping and resuming, and the forecast of --dry-run."""
import itertools
import json
import re
import resource
import shlex
import shutil
import signal
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from program import (PROGRAM, ROOT, SANITIZED, assert_near, coefficients, error, evaluate, fit, launcher, run, save,
                     table)

SAVING = "--checkpoint saved/here --checkpoint-interval 0"
GRID = "points.csv --coords x,y --value z --region 0/24/0/24 --spacing 1"


@pytest.fixture
def points():
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 24, (2, 5000))
    track = np.arange(len(x)) % 5
    clean = np.sin(x * np.pi / 4) * np.cos(y / 2) + rng.normal(0, 0.1 + 0.02 * track)
    save("points.csv", x=x, y=y, z=clean + track / 10 + 30 * (rng.random(len(x)) < 0.02), track=track, clean=clean)
    return [x[:500], y[:500]]


def stop(options, cue, count=1, how=signal.SIGUSR1, ranks=1, tries=4):
    """Sends the signal once the log has shown the cue so often, and returns the exit status."""
    command = [*launcher(ranks), PROGRAM, "fit", *shlex.split(options), "-o", "stopped.nc", "--verbose"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        next(itertools.islice((line for line in process.stderr if cue in line), count - 1, None))
        process.send_signal(how)
        process.communicate(timeout=120)
    if Path("stopped.nc").exists() and tries > 1:
        # On a busy machine the fit can end before the signal comes.
        Path("stopped.nc").unlink()
        shutil.rmtree("saved")
        return stop(options, cue, count, how, ranks, tries - 1)
    assert not Path("stopped.nc").exists()
    return process.returncode


@pytest.mark.parametrize("options, cue, count, how, ranks, tolerance", [
    ("--robust l1 --smooth 3 --periodic x --solver multigrid", "drape-state", 8, signal.SIGUSR1, 2, 1e-3),
    ("--robust tukey --smooth space=auto", "trial 2", 1, signal.SIGTERM, 1, 1e-4),
    ("--snoop 0.001 --smooth 3 --group track --bias 2 --vce", "drape-state", 3, signal.SIGKILL, 1, 1e-6),
    ("--tls --coord-noise 0.02 --noise 0.1 --smooth 3 --value clean", "drape-state", 3, signal.SIGUSR1, 1, 1e-5),
])
def test_a_stopped_fit_ends_as_a_straight_one_on_other_ranks(points, options, cue, count, how, ranks, tolerance):
    straight = fit(f"{GRID} {options}")
    expected = coefficients()
    assert stop(f"{GRID} {options} {SAVING}", cue, count, how, ranks) == (-how if how == signal.SIGKILL else 75)
    resumed = fit(f"{GRID} {options} {SAVING} --residuals rows.nc", ranks=ranks + 1)
    assert resumed["resumed"] and not straight["resumed"] and resumed["outliers"] == straight["outliers"]
    assert resumed["sigma0"] == pytest.approx(straight["sigma0"], rel=1e-3)
    assert_near(coefficients(), expected, tolerance)


def test_sampled_errors_go_on_from_their_samples_and_tiles(points):
    options = f"{GRID} --spacing 0.1,1 --degree 2 --smooth 3 --samples 8 --solver multigrid"
    fit(options)
    expected = evaluate(points)["value_sigma"]
    assert stop(f"{options} {SAVING}", "sample-2.nc") == 75
    assert stop(f"{options} {SAVING}", "tiles.nc", how=signal.SIGKILL) == -signal.SIGKILL
    log = run(f"fit {options} {SAVING} -o model.nc --verbose", ranks=3).stderr
    assert "sample-" not in log and [path.name for path in Path("saved/here").glob("*.nc")] == ["drape-state.nc"]
    assert_near(evaluate(points)["value_sigma"] / expected, 1, 1e-3)


def test_a_sum_of_terms_goes_on_from_its_rounds_and_samples():
    run("simulate repeat-tracks --points 3000 -o tracks.nc")
    options = ("tracks.nc --coords x,y,time --time-units year --value z --sigma sigma --surface 200 --cells 2,2,4 "
               "--season auto --smooth space=2000,time=1e-6,rate=3e7,season=4e9 --robust huber --group orbit "
               "--bias 0.03 --shift 0.5 --samples 16")
    question = "grid model.nc --step 500 --at time=2020"
    straight = fit(options)
    expected = table(question)
    assert stop(f"{options} {SAVING}", "drape-state", 4) == 75
    assert stop(f"{options} {SAVING}", "sample-7.nc") == 75
    resumed = fit(f"{options} {SAVING}", ranks=2)
    got = table(question)
    assert resumed["resumed"] and np.all(abs(got["value"] - expected["value"]) < 0.1 * expected["value_sigma"])
    assert_near(got["value_sigma"] / expected["value_sigma"], 1, 0.02)
    assert_near(*([group["shift_x"] for group in report["groups"]] for report in (resumed, straight)), 0.01)


def test_a_checkpoint_of_other_work_or_a_damaged_one_is_refused(points):
    options = f"{GRID} --smooth 3 --robust l1 {SAVING}"
    assert stop(options, "drape-state", 2) == 75
    assert "differs in --smooth" in error(f"fit {options} --smooth 4 -o model.nc")
    shutil.copy("points.csv", "kept.csv")
    with open("points.csv", "a") as file:
        file.write("1,1,0,0,0\n")
    assert "other inputs" in error(f"fit {options} -o model.nc", ranks=2)
    shutil.move("kept.csv", "points.csv")
    state = Path("saved/here/drape-state.nc")
    with netCDF4.Dataset(state, "a") as file:
        file.refinements = 2.0
    assert "checksum" in error(f"fit {options} -o model.nc")
    with netCDF4.Dataset(state, "a") as file:
        file.refinements = 0.0
        file["coefficients"][3, 4] += 1e-12
    assert "checksum" in error(f"fit {options} -o model.nc", ranks=2)
    state.write_bytes(state.read_bytes()[:5000])
    assert re.search("drape-state.nc: .*delete it", error(f"fit {options} -o model.nc"))


def test_a_finished_checkpoint_serves_again_or_makes_way(points):
    assert not fit(f"{GRID} --smooth 3 {SAVING}")["resumed"]
    assert fit(f"{GRID} --smooth 3 {SAVING} --memory 1G")["resumed"]
    assert "starts afresh" in run(f"fit {GRID} --smooth 4 {SAVING} -o model.nc").stderr


def test_a_checkpoint_without_room_gets_a_clear_error(points):
    result = subprocess.run([PROGRAM, "fit", *shlex.split(f"{GRID} --smooth 3 {SAVING} -o model.nc")], text=True,
                            capture_output=True,
                            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (70000,) * 2))
    assert result.returncode == 2 and re.search("drape-state.nc: cannot write .*make room", result.stderr)
    assert list(Path("saved/here").iterdir()) == []


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_checkpoint_of_each_format_resumes(version):
    save("points.csv", x=range(40), z=np.arange(40) / 2 + np.arange(40) % 3 / 4 + 50 * (np.arange(40) == 20))
    options = "points.csv --cells 2 --smooth space=auto --robust huber --snoop 0.001"
    fit(options)
    expected = coefficients()
    Path("saved").mkdir()
    shutil.copy(ROOT / f"tests/fixtures/checkpoint-format-{version}.nc", "saved/drape-state.nc")
    report = fit(f"{options} --checkpoint saved", ranks=2)
    assert report["resumed"] and report["outliers"] == 1
    assert_near(coefficients(), expected, 0.02)


@pytest.mark.parametrize("ranks, options", [(1, "--cells 300 --smooth 1 --errors none"), (2, "--cells 100 --smooth 1")])
def test_a_dry_run_foresees_the_fit(ranks, options):
    run("simulate terrain --points 3500000 -o points.nc")
    printed = run(f"fit points.nc {options} --dry-run --report plan.json -o model.nc", ranks).stdout
    assert re.search(r"^#SBATCH --ntasks=1\n#SBATCH --mem-per-cpu=\d+M\n#SBATCH --time=0:10:00$", printed, re.M)
    assert sorted(path.name for path in Path().iterdir()) == ["plan.json", "points.nc"]
    plan, report = json.loads(Path("plan.json").read_text()), fit(f"points.nc {options}", ranks)
    assert plan["points"] == pytest.approx(report["points"], rel=0.03) and plan["cells"] == report["cells"]
    assert all(plan[key]["method"] == report[key]["method"] for key in ("solver", "errors"))
    assert SANITIZED or plan["peak_memory_mb"] == pytest.approx(report["peak_memory_mb"], rel=0.3)
    assert plan["model_mb"] == pytest.approx(Path("model.nc").stat().st_size / 2 ** 20, rel=0.3, abs=0.2)


def test_a_job_too_big_is_refused_at_once_and_its_dry_run_asks_for_more(points, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "2000")
    assert "each has 2000 MB" in error(f"fit {GRID} --spacing 0.004 -o model.nc")
    Path("job.ini").write_text("report = real.json\n")
    printed = run(f"fit {GRID} --spacing 0.004 --dry-run --memory 2G --config job.ini").stdout
    assert not Path("real.json").exists()
    assert "does not fit" in printed and int(re.search(r"--ntasks=(\d+)", printed)[1]) >= 16
