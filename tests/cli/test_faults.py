"""What goes wrong round a run: closed streams, limits, shared folders, and files that are damaged or change."""
import os
import re
import resource
import shlex
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from program import PROGRAM, SANITIZED, error, fit, launcher, run, save

X, Y, NOISE = np.random.default_rng(0).random((3, 300))
QUICK = "--cells 3 --smooth 1"


@pytest.fixture(autouse=True)
def points(work_in_an_empty_folder):
    save("a.csv", x=X, y=Y, z=X * Y + NOISE / 10)


def attempt(line, prepare, ranks=1):
    return subprocess.run([*launcher(ranks), PROGRAM, *shlex.split(line)], capture_output=True, text=True, timeout=60,
                          preexec_fn=prepare)


def limit(which, size):
    return lambda: resource.setrlimit(which, (size, size))


def test_a_closed_stream_is_an_error_only_where_it_is_needed():
    def closing(*streams):
        return lambda: [os.close(stream) for stream in streams]

    assert attempt(f"fit a.csv {QUICK} -o model.nc", closing(0, 1, 2)).returncode == 0
    for line, streams, status, cause in (("grid model.nc --step 0.5", (0, 1), 1, "standard output: cannot write"),
                                         ("--version", (1,), 1, "standard output: cannot write"),
                                         ("fit - -o other.nc", (0,), 2, "cannot read")):
        result = attempt(line, closing(*streams))
        assert result.returncode == status and re.fullmatch(f"drape: .*{cause}.*\n", result.stderr)


def test_an_output_without_room_is_an_error_that_spares_the_old_one():
    fit(f"a.csv {QUICK}")
    Path("basins.txt").write_text("".join(f"> {k:_<4000}\n0.2 0.2\n0.6 0.2\n0.6 0.7\n" for k in range(2500)))
    totals = "integrate model.nc --errors none --mask basins.txt"
    for line, output, ranks, room in (("grid model.nc --step 0.01", "grid.csv", 1, 400000),
                                      (totals, "totals.nc", 2, 9000000)):
        Path(output).write_text("old")
        result = attempt(f"{line} -o {output}", limit(resource.RLIMIT_FSIZE, room), ranks)
        assert result.returncode in (1, 2) and f"drape: {output}: cannot write" in result.stderr
        assert Path(output).read_text() == "old" and not list(Path().glob(".drape*"))


@pytest.mark.skipif(SANITIZED, reason="AddressSanitizer maps terabytes")
def test_ulimit_counts_as_a_limit_on_memory():
    def fit_under(which, megabytes, options):
        return attempt(f"fit a.csv {options} -o model.nc", limit(which, megabytes << 20))

    for which, little in (resource.RLIMIT_AS, 400), (resource.RLIMIT_DATA, 100):
        small = fit_under(which, little, QUICK)
        assert small.returncode == 0 or (small.returncode == 2 and "raise ulimit" in small.stderr)
        assert fit_under(which, 1000, QUICK).returncode == 0
        large = fit_under(which, 1000, "--cells 2000 --smooth 1 --errors none")
        assert large.returncode == 2 and 300 < int(re.search(r"each has (\d+) MB", large.stderr)[1]) < 1000


def test_a_replaced_output_keeps_its_permissions():
    for name, mode in ("model.nc", 0o600), ("report.json", 0o664):
        Path(name).touch()
        os.chmod(name, mode)
    fit(f"a.csv {QUICK}")
    assert [os.stat(name).st_mode & 0o777 for name in ("model.nc", "report.json")] == [0o600, 0o664]
    assert os.stat("model.nc").st_blocks * 512 < os.stat("model.nc").st_size + 16384  # no reserve is left


def test_a_checkpoint_folder_serves_one_fit_at_a_time():
    os.mkfifo("slow.csv")
    options = f"{QUICK} --checkpoint saved -o model.nc"
    with subprocess.Popen([PROGRAM, "fit", "slow.csv", "-q", *options.split()]) as first:
        with open("slow.csv", "w") as pipe:
            assert "another fit is using this folder" in error(f"fit a.csv {options}")
            pipe.write(Path("a.csv").read_text())
    assert first.returncode == 0 and os.listdir("saved") == ["drape-state.nc"]
    run(f"fit a.csv {options}")


def test_the_folder_of_a_pattern_is_no_pattern():
    for folder, rows in ("run [2020]", 300), ("run 2", 100):
        Path(folder).mkdir()
        save(f"{folder}/a.csv", x=X[:rows], y=Y[:rows], z=NOISE[:rows])
    save("run 2/b.csv", x=X, y=Y, z=NOISE)
    Path("run [2020]/job.ini").write_text("input = *.csv\ninput = @list.txt\n")
    Path("run [2020]/list.txt").write_text("a.c?v\n")
    assert fit(f"--config 'run [2020]/job.ini' {QUICK}")["rows"] == 600
    assert "no file matches" in error("fit 'run [2020]/b.csv' -o model.nc")


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_flipped_bit_in_a_model_is_noticed(ranks):
    fit(f"a.csv {QUICK}", ranks)
    sound = Path("model.nc").read_bytes()
    with netCDF4.Dataset("model.nc") as model:
        assert all(variable.filters()["fletcher32"] for variable in model.variables.values())
        numbers = [model[name][:].ravel()[4] for name in ("coefficients", "covariance")]
    damaged = bytearray(sound)
    damaged[sound.index(numbers[ranks > 1].tobytes()) + 2] ^= 1
    Path("model.nc").write_bytes(damaged)
    assert re.search("model.nc: .* damaged", error("grid model.nc --step 0.25", ranks))


@pytest.mark.parametrize("ranks", [1, 2])
def test_an_input_that_changes_during_the_fit_is_named(ranks):
    """The pseudo-observations come through a pipe, which holds the fit after its first pass."""
    save("b.csv", x=X, y=Y, z=np.ones(300))
    save("new.csv", x=X, y=Y, z=2 * np.ones(300))
    os.mkfifo("pseudo.csv")
    line = f"fit a.csv b.csv {QUICK} --pseudo pseudo.csv -o model.nc --residuals rows.csv"
    with subprocess.Popen([*launcher(ranks), PROGRAM, *line.split()], stderr=subprocess.PIPE, text=True) as process:
        with open("pseudo.csv", "w") as pipe:
            Path("b.csv").write_bytes(Path("new.csv").read_bytes())
            pipe.write("x,y,z\n0.5,0.5,1\n")
        assert "b.csv: changed while it was read" in process.stderr.read()
    assert process.returncode == 2 and not Path("model.nc").exists()


def test_an_empty_tile_may_be_allowed_and_says_what_became_of_its_rows():
    Path("header.csv").write_text("x,y,z\n")
    Path("void.csv").touch()
    run("accumulate a.csv --where 'z>9' --region 0/0.5/0/1 --cells 1 -o part.nc")
    inside = sum(X <= 0.5)
    fates = f"{300 - inside} are outside the region, {inside} are filtered out; check --where"
    assert fates in error("solve part.nc -o m.nc")
    for line, ranks in (("fit a.csv --region 2/3", 2), ("fit header.csv", 1), ("fit void.csv header.csv", 2),
                        ("solve part.nc", 1)):
        stderr = run(f"{line} --allow-empty -o m.nc", ranks).stderr
        assert re.fullmatch("drape: warning: .*; nothing is written\n", stderr)
    assert not Path("m.nc").exists()
    assert "no column" in error("fit a.csv --value height --allow-empty -o m.nc")
