"""Options, job files, help, and what happens when something is wrong."""
import json
import os
import re
import resource
import shlex
import shutil
import signal
import subprocess
import time
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from program import PROGRAM, ROOT, error, fit, launcher, run, save

GOOD = "p.csv --cells 2 --smooth 1"


@pytest.fixture(autouse=True)
def points(work_in_an_empty_folder):
    x, y = np.random.default_rng(0).random((2, 200))
    save("p.csv", x=x, y=y, z=x * y)
    Path("model.nc").write_text("an earlier result")


@pytest.mark.parametrize("options, clue", [
    (f"{GOOD} --degre 2", "nearest is --degree"),
    (f"{GOOD} --variogram v.csv", "unknown option --variogram; 'drape fit --help'"),
    (f"{GOOD} --smooth 0 --noise 1e80", "overflow or underflow"),
    (f"{GOOD} --step 1", "not an option of fit"),
    (f"{GOOD} --degree", "needs a value"),
    (f"{GOOD} --degree 11", "0 to 10"),
    (f"{GOOD} --degree 1,2,3", "3 values for 2 axes"),
    (f"{GOOD} --spacing 1", "do not go together"),
    (f"{GOOD} --region 1/0", "low bound first"),
    (f"{GOOD} --region 5/6", "200 are outside"),
    (f"{GOOD} --knots x=0,2,1", "rising order"),
    (f"{GOOD} --knots x=0,1 --region 0/2", "differ from --region"),
    (f"{GOOD} --knots x=0,.5,.5,.5,1 --degree 1", "too often"),
    (f"{GOOD} --periodic time", "choose from x, y"),
    (f"{GOOD} --smooth rate=1", "needs a time axis"),
    (f"{GOOD} --smooth -1", "0 or more"),
    (f"{GOOD} --prior 0", "--tikhonov"),
    (f"{GOOD} --value depth", "x, y, z"),
    (f"{GOOD} --memory 10M", "--memory allows 10 MB"),
    ("p.csv --smooth 1 --spacing 1e-6", "--spacing 1e-6"),
    ("p.csv --smooth 1 --spacing 0.3 --region 0/1 --periodic x", "does not divide"),
    (f"{GOOD} --report report.txt", ".json"),
])
def test_a_bad_option_is_named(options, clue):
    assert clue in error(f"fit -o model.nc {options}")


@pytest.mark.parametrize("line, clue", [
    ("fit absent.csv --cells 2 --smooth 1 -o model.nc", "absent.csv: cannot open"),
    (f"fit {GOOD} p.csv absent.csv also-absent.csv -o model.nc", " absent.csv: cannot open"),
    (f"fit {GOOD} -o no/folder/model.nc", "no/folder/model.nc: cannot write"),
    (f"fit {GOOD} -o model.nc --report no/folder/report.json", "report.json: cannot write"),
    ("eval model.nc p.csv -o ./p.csv", "also an input"),
    ("grid model.nc --step 1", "model.nc: is not a NetCDF file"),
    ("fti p.csv", "nearest is 'fit'"),
])
def test_an_error_is_the_same_on_any_number_of_ranks(line, clue):
    message = error(line)
    assert clue in message and message == error(line, ranks=3)


@pytest.mark.parametrize("sigma, clue", [(0, "--noise"), (-999, "--nodata -999")])
def test_a_bad_sigma_is_located(sigma, clue):
    save("s.csv", x=[0, 1, 2], z=[1, 2, 3], s=[1, sigma, 1])
    message = error("fit s.csv --sigma s --cells 1 --smooth 1 -o model.nc", ranks=2)
    assert "s.csv, line 3" in message and clue in message


def test_an_axis_without_extent_is_named():
    save("s.csv", x=[0, 1, 2], y=[7, 7, 7], z=[1, 2, 3])
    assert "all points have y = 7" in error("fit s.csv --cells 1 --smooth 1 -o model.nc")


def test_values_that_overflow_are_refused():
    save("s.csv", x=range(9), z=[1, 2, 3, 1e300, 5, 6, 7, 8, 9])
    warning, refusal = run("fit s.csv --cells 1 --smooth 1 -o model.nc", status=2).stderr.splitlines()
    assert "line 5: 1e+300" in warning and "overflow" in refusal


@pytest.mark.parametrize("options, clue", [("", "--step"), ("--step 1e-9", "--step 1e-9"), ("--step 1e-7", "GB free"),
                                           ("--step 1 --at x=5", "5 lies outside the model"),
                                           ("--step 1 --at x=.5,.2,.7", "all rise or all fall"),
                                           ("--step 1 --region 5/6", "no node lies inside"),
                                           ("--step 1 --derivative time", "no axis 'time'")])
def test_a_bad_grid_is_refused(options, clue):
    fit(GOOD)
    assert clue in error(f"grid model.nc {options} -o grid.nc")


@pytest.mark.parametrize("ranks", [1, 2])
def test_an_output_beyond_the_file_size_limit_is_refused_cleanly(ranks):
    fit(GOOD)
    limit = 40 << 20
    result = subprocess.run([*launcher(ranks), PROGRAM, *shlex.split("grid model.nc --step 0.0003 -o grid.nc")],
                            capture_output=True, text=True, timeout=60,
                            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
    assert result.returncode == 2 and "grid.nc: cannot write" in result.stderr and not list(Path().glob("*grid*"))


def test_a_terminated_run_leaves_the_earlier_output_and_nothing_else():
    process = subprocess.Popen([PROGRAM, *shlex.split("simulate terrain --points 30000000 -o model.nc")])
    while process.poll() is None and not any(part.stat().st_size for part in Path().glob(".*.part")):
        time.sleep(0.01)
    process.terminate()
    assert process.wait() == -signal.SIGTERM
    assert sorted(path.name for path in Path().iterdir()) == ["model.nc", "p.csv"]
    assert Path("model.nc").read_text() == "an earlier result"


@pytest.mark.parametrize("line, status, written", [
    (f"fit {GOOD} -o new.nc", 0, ["new.nc"]),
    ("select p.csv --try-cells 2 --smooth 1 --model new.nc", -signal.SIGPIPE, []),
])
def test_a_closed_pipe_stops_a_table_but_not_a_summary(line, status, written):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as pipe:
        assert subprocess.run([PROGRAM, *shlex.split(line)], stdout=pipe, timeout=60).returncode == status
    assert sorted(path.name for path in Path().iterdir()) == ["model.nc", *written, "p.csv"]


def test_a_checkpoint_knows_the_pseudo_observations_behind_a_pattern():
    line = f"fit {GOOD} --pseudo 'q*.csv' --checkpoint saved -o model.nc"
    shutil.copy("p.csv", "q1.csv")
    run(line)
    assert "starts afresh" not in run(line).stderr
    shutil.copy("p.csv", "q2.csv")
    assert "starts afresh" in run(line).stderr


def test_a_fit_that_starts_afresh_spares_other_files_in_the_checkpoint_folder():
    others = [Path("drape-solve-1.out"), Path("drape-survey.nc")]
    for path in others:
        path.write_text("kept")
    fit(f"{GOOD} --checkpoint .")
    assert "starts afresh" in run(f"fit {GOOD} --degree 2 --checkpoint . -o model.nc").stderr
    assert [path.read_text() for path in others] == ["kept", "kept"]


@pytest.mark.parametrize("folder, ranks", [("deep/" * 60, 2), (" blank", 1), ("file:", 1)],
                         ids=["long", "blank", "scheme"])
def test_an_output_can_be_in_any_folder(folder, ranks):
    Path(folder).mkdir(parents=True)
    run(f"simulate curve -o '{folder}/points.nc'", ranks)
    with netCDF4.Dataset(Path(folder, "points.nc").resolve()) as points:
        assert np.allclose(points["x"][:], 0.05 * np.arange(503))


def test_damaged_and_newer_models_are_refused():
    fit(GOOD)
    Path("cut.nc").write_bytes(Path("model.nc").read_bytes()[:5000])
    assert "cut.nc" in error("eval cut.nc p.csv", ranks=2)
    shutil.copy("model.nc", "newer.nc")
    with netCDF4.Dataset("newer.nc", "a") as newer, netCDF4.Dataset("model.nc", "a") as model:
        newer.drape_format = 99
        model["knots_y"][4] = -1
    assert "upgrade" in error("info newer.nc")
    assert "knots_y" in error("grid model.nc --step 1")


def test_a_job_file_has_its_own_folder_and_yields_to_the_command_line():
    Path("job").mkdir()
    Path("job/fit.ini").write_text("# a job\n[fit]\ninput = ../p.csv\noutput = m.nc\nreport = r.json\n"
                                   "spacing = 0.5\ndegree = 2 ; quadratic\nsmooth = space=2\nquiet = yes\n"
                                   "[grid]\nstep = 1\n")
    assert run("fit --config job/fit.ini --cells 5,6", ranks=2).stdout == ""
    report = json.loads(Path("job/r.json").read_text())
    assert (report["cells"], report["degree"], report["smooth"]["space"]) == ([5, 6], [2, 2], 2)
    assert Path("job/m.nc").exists()
    Path("job/fit.ini").write_text("cells = 2\n\nsmoth = 1\n")
    assert "job/fit.ini, line 3: unknown option --smoth; the nearest is --smooth" in error("fit --config job/fit.ini")


def test_a_condition_of_the_job_file_is_not_dropped_in_silence():
    Path("job.ini").write_text("where = x<9\nwhere = y<9\n")
    warnings = run(f"fit {GOOD} --config job.ini --where 'y<9' -o model.nc", ranks=2).stderr
    assert warnings.count("replaces the job file's") == 1 and "'x<9'" in warnings


def test_a_long_option_with_one_dash_is_not_taken_for_an_output():
    assert "two dashes" in error("curve p.csv -orthogonal -o curve.nc")
    run("simulate curve -onew.csv")
    assert Path("new.csv").exists()


def test_an_output_goes_through_a_link_to_a_new_file():
    Path("scratch").mkdir()
    Path("link.csv").symlink_to("scratch/new.csv")
    run("simulate curve -o link.csv")
    assert Path("link.csv").is_symlink() and Path("scratch/new.csv").exists()


def test_a_switch_that_is_turned_off_excludes_nothing():
    fit(GOOD)
    run("grid model.nc --step 0.5 -o grid.nc")
    Path("grid.ini").write_text("pixel = true\n")
    assert len(run("grid model.nc --config grid.ini --like grid.nc --pixel=false").stdout.splitlines()) == 1 + 2 * 2


def test_the_warning_of_the_time_limit_does_not_kill_a_job_without_checkpoints():
    Path("job.ini").write_text("[grid]\nstep = 1\n")
    Path("launch.sh").write_text("sleep 0.2; kill -USR1 $PPID; sleep 0.1\n")
    result = subprocess.run([ROOT / "jobs/products.sbatch", "job.ini"], capture_output=True, text=True, timeout=60,
                            env={**os.environ, "DRAPE": PROGRAM, "DRAPE_LAUNCHER": "sh launch.sh"})
    assert result.returncode == 0 and "the time limit is near" in result.stderr


def test_the_recorded_options_repeat_the_fit():
    Path("p.csv").rename("it's a $file.csv")
    first = fit("\"it's a $file.csv\" --region -1/1 --cells 3 --smooth 0.5")
    with netCDF4.Dataset("model.nc") as model:
        line = model.options
    Path("report.json").unlink()
    run(line.removeprefix("drape "))
    assert json.loads(Path("report.json").read_text())["wssr"] == first["wssr"]


def test_the_summary_and_the_log_have_their_own_streams():
    result = run(f"fit {GOOD} -o model.nc --verbose", ranks=2)
    assert result.stdout.count("coefficients  25") == 1 and result.stderr.count("] assemble took") == 1
    assert run(f"fit {GOOD} -o model.nc").stderr == ""


def test_options_after_two_dashes_reach_petsc():
    assert "KSP Object" in run(f"fit {GOOD} -o model.nc --solver multigrid -- -ksp_view").stdout
    assert "nonsense" in error(f"fit {GOOD} -o model.nc --solver multigrid -- -ksp_type nonsense", ranks=2)


@pytest.mark.parametrize("command", ["fit", "eval", "grid", "info", "simulate"])
def test_help_has_examples(command):
    assert f"\n  drape {command} " in run(f"{command} --help").stdout.split("Examples:")[1]


def test_help_and_version_are_printed_once():
    assert run("--help", ranks=2).stdout.count("Commands:") == 1
    assert run("--version").stdout.startswith("drape 0.")


def test_the_log_of_petsc_has_our_stages_and_events():
    run("simulate terrain --points 3000 -o points.nc")
    log = run("fit points.nc --cells 70 --smooth 1 --solver multigrid --errors sampled --samples 8 -o model.nc "
              "-- -log_view", ranks=2).stdout
    for stage in ["Assembly", "Set-up", "Solve", "Inversion"]:
        assert re.search(rf"^ *\d+: +{stage}: ", log, re.MULTILINE), stage
    for event in ["PointPass", "StencilMult", "GalerkinProduct", "FSAIFactor", "FSAIApply"]:
        assert re.search(rf"^{event} +[1-9]", log, re.MULTILINE), event
