"""The source layout, the manual, the exported names and the scripts in jobs/."""
import graphlib
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from program import PROGRAM, ROOT,  fit, launcher, run, save, spline

BUILD = Path(os.environ.get("DRAPE_BUILD", ROOT / "build"))
FERRET = Path("/usr/share/ferret-vis/data")


def output_of(*words, **how):
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True, **how).stdout


def test_a_folder_includes_only_those_above_it_in_the_manual():
    layers = re.findall(r"^\| `([\w/]+)/` \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
    folders = {path: path.parent.relative_to(ROOT / "src").as_posix() for path in (ROOT / "src").rglob("*.[ch]")}
    assert sorted(layers) == sorted(set(folders.values()))
    for path, folder in folders.items():
        allowed = ["drape"] + ([] if folder == "cli" else layers[:layers.index(folder) + 1])
        for header in re.findall(r'#include "(.*)"', path.read_text()):
            assert header.rpartition("/")[0] in allowed, f"{path} includes {header}"


def test_the_command_reference_is_current():
    assert output_of(BUILD / "src/drape-manual", "reference") == (ROOT / "docs/commands.md").read_text(), \
        "build the target 'reference'"


def test_the_library_exports_its_header_and_nothing_else():
    declared = re.findall(r"^DRAPE_API [^(]*?(\w+)\(", (ROOT / "include/drape/drape.h").read_text(), re.MULTILINE)
    exported = output_of("nm", "-D", "--defined-only", "--format=just-symbols", BUILD / "lib/libdrape.so").split()
    assert sorted(name for name in exported if not name.startswith("_")) == sorted(declared)
    assert set((ROOT / "tests/fixtures/released-symbols.txt").read_text().split()) <= set(exported)


@pytest.mark.skipif(not FERRET.exists(), reason="needs Debian's ferret-datasets")
def test_the_job_files_fit_real_data():
    report = fit(f"--config '{ROOT}/inputs/greenland.ini'", ranks=2)
    summit, sea_floor = spline([-38.5, -12], [72.6, 66])
    assert report["points"] == 744 * 313 and 2900 < summit < 3300 and sea_floor < 0
    fit(f"--config '{ROOT}/inputs/winds.ini' --spacing 15,10,1", ranks=2)
    trade_wind, westerly = spline([220, 90], [15, -48], [1987.5, 1987.5])
    assert trade_wind < -4 and westerly > 5


def test_the_slurm_script_passes_its_arguments_on_whole():
    save("two words.csv", x=np.arange(9), z=np.arange(9))
    Path("my job.ini").write_text("input = two words.csv\ncells = 2\nsmooth = 0\noutput = model.nc\n")
    environment = {**os.environ, "DRAPE": PROGRAM, "DRAPE_LAUNCHER": " ".join(launcher(2))}
    output_of(ROOT / "jobs/fit.sbatch", "my job.ini", "--report", "the report.json", env=environment)
    assert json.loads(Path("the report.json").read_text())["ranks"] == 2
    assert "2 cells" in run("info model.nc").stdout


def test_setup_lists_the_packages_where_there_is_no_apt(tmp_path):
    (tmp_path / "cat").symlink_to(shutil.which("cat"))
    result = subprocess.run([ROOT / "jobs/setup.sh", "demo"], env={"PATH": str(tmp_path)}, capture_output=True,
                            text=True, check=True)
    assert "PETSc" in result.stderr and "ferret-datasets" in result.stderr


def test_no_files_call_each_other_in_a_cycle():
    objects = [path for path in (BUILD / "src/CMakeFiles/drape_objects.dir").rglob("*.c.o")
               if (ROOT / "src" / str(path).partition(".dir/")[2].removesuffix(".o")).exists()]
    symbols = re.findall(r"^(.+\.o): (\S+) ([TU]) ", output_of("nm", "-P", "-A", *objects), re.M)
    homes = {name: path for path, name, kind in symbols if kind == "T"}
    calls = {path: set() for path, _, _ in symbols}
    for path, name, kind in symbols:
        if kind == "U" and name in homes:
            calls[path].add(homes[name])
    assert sum(map(bool, calls.values())) > 100
    graphlib.TopologicalSorter(calls).prepare()


def test_only_options_and_commands_see_option_strings():
    for path in (ROOT / "src").rglob("*.[ch]"):
        if path.relative_to(ROOT / "src").parts[0] not in ("options", "command", "manual"):
            assert not re.search(r"\bOptions\b|\bOPTION_[A-Z]", path.read_text()), path
