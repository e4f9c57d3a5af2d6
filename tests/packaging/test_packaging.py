"""Each way to get drape: installed under a prefix, as a Debian package, and built into another project."""
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from peers import write_samples

ROOT = Path(__file__).resolve().parents[2]
JOBS = os.cpu_count()
EXAMPLE = re.search(r"```c\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.DOTALL)[1]
ANSWER = "f(1.5) = 2.25\n"


def shell(line, **variables):
    result = subprocess.run(["bash", "-ec", line], capture_output=True, text=True, env={**os.environ, **variables})
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def quoted(path):
    return shlex.quote(str(path))


@pytest.fixture(autouse=True)
def work_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("example.c").write_text(EXAMPLE)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A folder with the installation, moved to prefix/, and the package. The source, the build and the libraries
    that were fetched for it are gone."""
    folder = tmp_path_factory.mktemp("made")
    libraries = quoted(ROOT / "build/libraries")
    shell(f"""cd {quoted(folder)}
              git clone -q {quoted(ROOT)} source
              [ ! -e {libraries} ] || cp -a {libraries} libraries
              cmake -S source -B build -DDRAPE_LIBRARIES="$PWD/libraries"
              cmake --build build --parallel {JOBS}
              cmake --install build --prefix first
              cpack --config build/CPackConfig.cmake""")
    for name in "source", "build", "_CPack_Packages":
        shutil.rmtree(folder / name)
    shutil.rmtree(folder / "libraries", ignore_errors=True)
    (folder / "first").rename(folder / "prefix")
    return folder


def do_the_main_job(prefix):
    """It needs each module: PROJ, GDAL and the drawing library."""
    shell("""drape simulate surface -o points.csv
             mpirun -n 2 drape fit points.csv --crs EPSG:32633 --cells 10 -o model.nc --report report.html
             drape grid model.nc --step 0.1 -o grid.tif
             drape plot model.nc -o map.png""", PATH=f"{prefix}/bin:{os.environ['PATH']}")
    assert Path("grid.tif").read_bytes()[:2] == b"II" and Path("map.png").read_bytes()[1:4] == b"PNG"
    assert str(prefix) in re.search(r"libdrape.* => (\S+)", shell(f"ldd {quoted(prefix)}/bin/drape"))[1]


def test_the_installed_program_does_its_main_job(made):
    do_the_main_job(made / "prefix")


def test_the_package_names_what_it_needs_and_does_the_main_job(made):
    package, = made.glob("drape_*.deb")
    needs = shell(f"dpkg-deb --field {quoted(package)} Depends")
    for name in "libpetsc-real", "libnetcdf", "libproj", "libgdal", "libcairo", "openmpi-bin":
        assert name in needs
    assert "Inst drape" in shell(f"apt-get install --simulate {quoted(package)}")
    shell(f"dpkg-deb --extract {quoted(package)} root")
    do_the_main_job(Path("root/usr").resolve())


@pytest.mark.parametrize("kind, name, rows", [("laz", "3.laz", 3000), ("parquet", "plain.parquet", 3000)])
def test_the_installation_and_the_package_bring_the_libraries_of_their_decoders(made, kind, name, rows):
    samples = write_samples(kind, Path().resolve())
    package, = made.glob("drape_*.deb")
    shell(f"dpkg-deb --extract {quoted(package)} root")
    for prefix in made / "prefix", Path("root/usr"):
        assert f"{kind}, {rows} rows" in shell(f"{quoted(prefix)}/bin/drape info {quoted(samples / name)}")


def build_example(lines, options=""):
    Path("CMakeLists.txt").write_text("\n".join([
        "cmake_minimum_required(VERSION 3.18)", "project(example C)", *lines, "add_executable(example example.c)",
        "target_link_libraries(example drape::drape)"]))
    shell(f"cmake -S . -B build {options} && cmake --build build --target example --parallel {JOBS}")


def test_find_package(made):
    build_example(["find_package(drape 0.1 REQUIRED)"], f"-DCMAKE_PREFIX_PATH={quoted(made / 'prefix')}")
    assert shell("mpirun -n 3 build/example") == 3 * ANSWER


@pytest.mark.parametrize("compiler", ["cc -std=c99", "mpicxx -x c++ -std=c++11"])
def test_pkg_config_from_c_and_from_c_plus_plus(made, compiler):
    folder = next((made / "prefix").glob("**/pkgconfig"))
    shell(f"{compiler} -Wall -Wpedantic -Werror example.c -x none $(pkg-config --cflags --libs drape) -o example",
          PKG_CONFIG_PATH=str(folder))
    assert shell("./example", LD_LIBRARY_PATH=str(folder.parent)) == ANSWER


def test_fetch_content():
    commit = shell(f"git -C {quoted(ROOT)} rev-parse HEAD").strip()
    build_example(["include(FetchContent)",
                   f'FetchContent_Declare(drape GIT_REPOSITORY "file://{ROOT}" GIT_TAG {commit})',
                   "FetchContent_MakeAvailable(drape)"], "-DCMAKE_BUILD_TYPE=Debug")
    assert shell("build/example") == ANSWER


def test_the_manual_page_is_sound_and_has_every_option(made):
    page = subprocess.run(["groff", "-man", "-ww", "-Tascii", "-P-cbou", made / "prefix/share/man/man1/drape.1"],
                          capture_output=True, text=True, check=True)
    assert page.stderr == ""
    options = set(re.findall(r"^\| `(?:-\w, )?(--[\w-]+)", (ROOT / "docs/commands.md").read_text(), re.MULTILINE))
    assert len(options) > 60 and options <= set(re.findall(r"^ {7}(?:-\w, )?(--[\w-]+)", page.stdout, re.MULTILINE))


@pytest.mark.parametrize("typed, offered", [("acc", "accumulate"), ("fit --sn", "--snoop"), ("grid --sn", ""),
                                            ("fit --robust t", "tukey"), ("fit --smooth ''", "auto gcv"),
                                            ("fit --report ''", "")])
def test_completion(made, typed, offered):
    assert shell(f"""source {quoted(made)}/prefix/share/bash-completion/completions/drape
                     COMP_WORDS=(drape {typed})
                     COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
                     _drape
                     echo "${{COMPREPLY[*]}}" """).strip() == offered
