"""The scripts in jobs/, submitted to a real Slurm."""
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from program import ROOT, assert_near, coefficients, fit, read_csv, run, spline, table
from slurm import drain, private_slurm, queue
from work import (LONG_FIT, assert_same_model, living, needs_root, read_report, shell, wait_until, write_survey,
                  write_tracks)

pytestmark = needs_root
JOB = """[fit]
input = strip *.csv
region = 0/100/0/60
cells = 20,12
output = the model.nc
report = report.json
"""
PRODUCTS = """
[Grid]   # with errors
input = the model.nc
step = 10
output = the grid.csv

[integrate]
input = the model.nc
output = total.csv

[plot]
input = the model.nc
output = map.png
"""


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    with private_slurm(tmp_path_factory.mktemp("slurm")):
        yield


@pytest.fixture(autouse=True)
def checkout(slurm, monkeypatch):
    """The scripts, away from the folder of submission, with a site file that no job can do without."""
    shutil.copytree(ROOT / "jobs", "my drape/jobs")
    with open("my drape/jobs/site.sh", "a") as site:
        site.write(f"DRAPE={shlex.quote(os.environ['DRAPE'])}\n"
                   "export OMPI_MCA_btl_tcp_if_include=lo OMPI_MCA_oob_tcp_if_include=lo\n"
                   "DRAPE_PART_REQUEST='--nodes=1 --ntasks=1' DRAPE_PRODUCT_REQUEST='--nodes=1 --ntasks=2'\n")
    monkeypatch.delenv("DRAPE")
    yield
    drain()
    for log in sorted(Path().glob("*.out")):
        print(f"--- {log}\n{log.read_text()}")


def sbatch(line, **environment):
    return shell(f"sbatch --parsable {line}", env={**os.environ, **environment}).strip()


def submit(line):
    """The ids of the jobs, by their names."""
    return dict(row.split()[::-1] for row in shell(f"'my drape/jobs/submit.sh' {line}").splitlines())


def outcome(job):
    """The state and the exit status of a job, once all have ended."""
    wait_until(lambda: not queue(), "the jobs to end")
    facts = dict(re.findall(r"(JobState|ExitCode)=(\w+)", shell(f"scontrol show job {job}")))
    return facts["JobState"], int(facts["ExitCode"])


def log_of(job):
    return "".join(log.read_text() for log in Path().glob(f"drape-*-{job}.out"))


def write_job(text):
    write_survey("strip 1.csv", "strip 2.csv", "strip 3.csv")
    Path("my job.ini").write_text(text)
    run("fit --config 'my job.ini' -o alone.nc --report alone.json")


def test_a_fit_on_two_nodes_and_then_its_products():
    write_job(JOB + PRODUCTS)
    jobs = submit("--nodes=2 --ntasks=3 'my job.ini' --residuals 'rows; $HOME *.csv'")
    assert outcome(jobs["fit"]) == outcome(jobs["products"]) == ("COMPLETED", 0)
    assert read_report()["ranks"] == 3 and len(read_csv("rows; $HOME *.csv")) == read_report()["rows"]
    assert_same_model("the model.nc", "alone.nc")
    grid = read_csv("the grid.csv")
    assert_near(grid["value"], spline(grid["x"], grid["y"], path="alone.nc"), 1e-4)
    assert read_csv("total.csv")["mean"] == pytest.approx(table("integrate alone.nc")["mean"], abs=1e-4)
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")
    log = log_of(jobs["fit"])
    assert "\r" not in log and "\033" not in log
    for line in (r"job \d+, run 1: 3 ranks on node\[1-2\]", "assemble took", "fit took", "ended with status 0"):
        assert re.search(r"^\[\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\] " + line, log, re.MULTILINE), line


def test_an_array_of_parts_and_then_their_solve():
    write_job(JOB)
    jobs = submit("--parts=4 --nodes=2 --ntasks=2 'my job.ini'")
    assert list(jobs) == ["accumulate", "solve"] and outcome(jobs["solve"]) == ("COMPLETED", 0)
    assert read_report()["points"] == read_report("alone.json")["points"]
    assert_same_model("the model.nc", "alone.nc")

    Path("my job-parts/2-of-4.nc").unlink()
    again = sbatch("--array=2 --ntasks=2 'my drape/jobs/accumulate.sbatch' 'my job.ini' 'my job-parts' 4")
    solve = sbatch(f"--dependency=afterok:{again} --ntasks=1 'my drape/jobs/solve.sbatch' 'my job.ini' "
                   "'my job-parts/*.nc' -o again.nc")
    assert outcome(solve) == ("COMPLETED", 0)
    assert_same_model("again.nc", "alone.nc")


def test_a_fit_that_fails_is_not_requeued_and_drops_its_products():
    write_job(JOB + PRODUCTS)
    jobs = submit("--ntasks=2 'my job.ini' --value depth")
    assert outcome(jobs["fit"]) == ("FAILED", 2) and outcome(jobs["products"])[0] == "CANCELLED"
    assert log_of(jobs["fit"]).count("drape: ") == 1 and "run 2" not in log_of(jobs["fit"])


class HeldFit:
    """A fit whose ranks are frozen midway, so that it lasts as long as a test needs on a machine of any speed."""

    def __init__(self, name, **environment):
        self.name = name
        self.line = f"--nodes=2 --ntasks=2 'my drape/jobs/fit.sbatch' job.ini -o {name}.nc --report {name}.json"
        self.job = sbatch(self.line, **environment)
        wait_until(lambda: "assemble took" in log_of(self.job), "the fit to be under way")
        self.ranks = [rank for rank in living("drape") if rank.environ()["SLURM_JOB_ID"] == self.job]
        assert len(self.ranks) == 2
        for rank in self.ranks:
            rank.suspend()

    def update(self, setting):
        shell(f"scontrol update JobId={self.job} {setting}")

    def await_warning(self):
        for rank in self.ranks:
            status = Path(f"/proc/{rank.pid}/status")
            wait_until(lambda: re.search(r"ShdPnd:\s*0*[1-9a-f]", status.read_text()), "a signal to reach a rank")
        self.update("TimeLimit=60")

    def release(self):
        for rank in self.ranks:
            rank.resume()

    def assert_resumed(self):
        assert outcome(self.job) == ("COMPLETED", 0) and read_report(f"{self.name}.json")["resumed"]
        assert_near(coefficients(f"{self.name}.nc"), coefficients(), 1e-3)


def test_fits_that_meet_their_time_limit_requeue_and_finish():
    """All in one, since Slurm looks at the limits only twice a minute."""
    write_tracks()
    Path("job.ini").write_text(LONG_FIT)
    by_srun, by_mpirun = HeldFit("srun"), HeldFit("mpirun", DRAPE_LAUNCHER="mpirun")
    capped, cancelled, overrun = HeldFit("capped", DRAPE_MAX_REQUEUES="0"), HeldFit("cancelled"), HeldFit("overrun")
    overrun.update("EndTime=now+1")
    for held in (by_srun, by_mpirun, capped, cancelled):
        held.update("TimeLimit=3")
    fit("--config job.ini")
    for held in (by_srun, by_mpirun, capped):
        held.await_warning()
        held.release()
    cancelled.await_warning()
    shell(f"scancel {cancelled.job}")

    for held in (by_srun, by_mpirun, overrun):
        held.assert_resumed()
        assert re.search("run 1.*requeuing.*run 2.*ended with status 0", log_of(held.job), re.DOTALL)
    assert "out of time" in log_of(overrun.job) and "out of time" not in log_of(by_srun.job)
    assert outcome(capped.job) == ("FAILED", 75) and outcome(cancelled.job)[0] == "CANCELLED"
    assert len(list(Path().glob("drape-checkpoint-*"))) == 2

    capped.job = sbatch(capped.line)
    capped.assert_resumed()
    assert len(list(Path().glob("drape-checkpoint-*"))) == 1


def test_a_killed_rank_ends_its_job():
    write_tracks()
    Path("job.ini").write_text(LONG_FIT)
    held = HeldFit("model")
    survivor, victim = held.ranks
    victim.kill()
    survivor.resume()
    wait_until(lambda: not queue(), "the job to end", seconds=30)
    assert outcome(held.job)[0] == "FAILED" and not Path("model.nc").exists()


@pytest.mark.parametrize("line, message", [
    ("", "usage"), ("absent.ini", "absent.ini"), ("--parts 3 job.ini", "--parts=20"), ("--time 5 job.ini", "=VALUE"),
    ("twice.ini", "two sections [grid]")])
def test_a_wrong_submission_queues_nothing(line, message):
    Path("job.ini").write_text(JOB)
    Path("twice.ini").write_text(JOB + PRODUCTS + PRODUCTS, encoding="utf-16", newline="\r\n")
    result = subprocess.run(["my drape/jobs/submit.sh", *line.split()], capture_output=True, text=True)
    assert result.returncode == 2 and message in result.stderr and not queue()
