"""plot and the report's page: what the pixels show, and that every kind of file gives a picture."""
import base64
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from osgeo import gdal

from program import error, run, save

gdal.UseExceptions()
EMPTY = 217  # the grey where there is no value


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A surface that rises to the north-east through zero and grows with time, a profile and a curve."""
    folder = tmp_path_factory.mktemp("pictures")
    rng = np.random.default_rng(6)
    x, y, t = rng.random((3, 2000)) * [[20], [10], [4]]
    z = (x / 10 - 1 + y / 5 - 1) * t + rng.normal(0, 0.05, 2000)
    save(folder / "points.csv", **{"x (km)": x, "y (km)": y, "year": 2020 + t, "h (m)": z})
    save(folder / "line.csv", x=np.sort(x), z=np.sin(np.sort(x)) + rng.normal(0, 0.1, 2000) + 5 * (t > 3.98))
    (folder / "halves.txt").write_text("> west\n0 0\n10 0\n10 10\n0 10\n> =east\n10 0\n20 0\n20 10\n10 10\n")
    run(f"fit {folder}/points.csv --time-units year --region 0/20/0/10/2020/2024 --cells 1 --degree 1 --smooth 0 "
        f"--residuals {folder}/rows.nc -o {folder}/model.nc")
    run(f"fit {folder}/line.csv --cells 20 --snoop 0.001 --residuals {folder}/rows.csv -o {folder}/line.nc")
    return folder


def pixels(path):
    return np.moveaxis(gdal.Open(str(path)).ReadAsArray()[:3], 0, -1).astype(int)


def frame(image):
    """What lies within the frame of a picture's one panel."""
    is_dark = image.max(2) < 60
    rows, columns = (np.flatnonzero(is_dark.mean(axis) > 0.6) for axis in (1, 0))
    right = columns[np.flatnonzero(np.diff(columns) > 200)[0] + 1]
    return image[rows[0] + 6:rows[-1] - 6, columns[0] + 6:right - 6]


def test_a_map_of_change_is_red_below_zero_and_blue_above_with_north_up(files):
    run(f"plot {files}/model.nc --since 2020 --at time=2023 --step 0.1 -o one.png")
    run(f"plot {files}/model.nc --since 2020 --at time=2023 --step 0.1 -o three.png", ranks=3)
    assert np.abs(pixels("one.png") - pixels("three.png")).max() <= 1
    image = frame(pixels("one.png"))
    height, width = image.shape[:2]
    assert width / height == pytest.approx(2, rel=0.02)
    red, _, blue = np.moveaxis(image, -1, 0)
    assert red[-1, 0] > blue[-1, 0] + 50 and blue[0, -1] > red[0, -1] + 50
    assert image[[0, height // 2, -1], [0, width // 2, -1]].min() > 235


def test_a_grid_is_drawn_as_its_model_is_and_lightness_rises_evenly(files):
    Path("west.txt").write_text("0 0\n15 0\n15 10\n0 10\n")
    run(f"grid {files}/model.nc --step 0.1 --pixel --at time=2023,2024 --mask west.txt -o grid.nc")
    style = "--at time=2024 --colours sequential --range -8/8"
    run(f"plot grid.nc {style} -o grid.png", ranks=2)
    run(f"plot {files}/model.nc {style} --mask west.txt --step 0.05 -o model.png")
    grid, model = frame(pixels("grid.png")), frame(pixels("model.png"))
    assert np.quantile(np.abs(grid - model), 0.99) <= 3
    assert (grid[:, int(0.77 * grid.shape[1]):] == EMPTY).all()
    linear = (((model[model.shape[0] // 2, :int(0.73 * model.shape[1]):100] / 255) + 0.055) / 1.055) ** 2.4
    steps = np.diff(np.cbrt(linear @ [0.2126, 0.7152, 0.0722]))
    assert 0 < steps.max() < 1.5 * steps.min()


def test_terrain_is_lit_from_the_north_west():
    x, y = np.random.default_rng(7).random((2, 2000)) * 2 - 1
    save("hill.csv", **{"x (m)": x, "y (m)": y, "height (m)": 3 - x**2 - y**2})
    run("fit hill.csv --region -1/1/-1/1 --cells 1 --degree 2 --smooth 0 -o hill.nc")
    run("plot hill.nc --step 0.01 -o hill.png")
    light = frame(pixels("hill.png")).mean(2)
    quarter = len(light) // 4
    assert light[quarter, quarter] > light[-quarter, -quarter] + 30
    assert light[quarter, -quarter] == pytest.approx(light[-quarter, quarter], abs=3)


def has_colour(path, colour):
    return (np.abs(pixels(path) - colour).max(2) < 3).sum() > 50


def test_profiles_residuals_series_and_curves(files):
    blue, pale_blue, orange = (0, 115, 178), (191, 220, 236), (214, 94, 0)
    run(f"plot {files}/line.nc --data {files}/line.csv -o profile.png", ranks=2)
    assert has_colour("profile.png", blue) and has_colour("profile.png", pale_blue)
    run(f"plot {files}/rows.csv --range -2/7 -o rows.png", ranks=3)
    assert has_colour("rows.png", orange)
    run(f"integrate {files}/model.nc --mask {files}/halves.txt --step 3mo -o totals.csv")
    run("plot totals.csv --show mean -o totals.png", ranks=2)
    rows = [np.nonzero(np.abs(pixels("totals.png") - colour).max(2) < 3)[0].mean() for colour in (blue, orange)]
    assert rows[0] > rows[1] + 200
    run(f"curve {files}/line.csv --cells 10 --parameter uniform -o curve.nc --report curve.html")
    run(f"plot curve.nc --data {files}/line.csv -o curve.png", ranks=2)
    assert has_colour("curve.png", blue) and has_colour("curve.png", orange)


def test_tables_of_values_and_totals_at_one_time(files):
    blue, pale_blue = (0, 115, 178), (191, 220, 236)
    save("at.csv", x=np.linspace(1, 19, 200))
    run(f"eval {files}/line.nc at.csv -o values.csv")
    run("plot values.csv -o values.png")
    assert has_colour("values.png", blue) and has_colour("values.png", pale_blue)
    run(f"integrate {files}/model.nc --mask {files}/halves.txt --at time=2023 -o totals.csv")
    run("plot totals.csv --show mean -o totals.png")
    rows, columns = np.nonzero(np.abs(pixels("totals.png") - blue).max(2) < 3)
    assert columns[rows < rows.mean()].mean() + 200 < columns[rows > rows.mean()].mean()


def test_a_slice_of_a_grid_looks_like_a_grid_of_that_time(files):
    run(f"grid {files}/model.nc --step 0.5 --at time=2021,2023 -o both.nc")
    run(f"grid {files}/model.nc --step 0.5 --at time=2023 -o one.nc")
    run("plot both.nc --at time=2023 -o slice.png")
    run("plot one.nc -o one.png")
    assert np.array_equal(frame(pixels("slice.png")), frame(pixels("one.png")))
    assert "lies outside the grid" in error("plot both.nc --at time=2030 -o no.png")


def test_a_range_leaves_the_histogram_alone(files):
    run(f"plot {files}/rows.csv -o free.png")
    assert "--colours does nothing" in run(f"plot {files}/rows.csv --range 10/20 --colours errors -o set.png").stderr
    bars = (102, 171, 209)
    free, ranged = ((np.abs(pixels(name)[-450:] - bars).max(2) < 3).sum() for name in ("free.png", "set.png"))
    assert free > 10000 and ranged == pytest.approx(free, rel=0.03)


def test_vector_formats_and_titles_in_any_bytes(files):
    run(f"plot {files}/rows.nc -o rows.svg --title '<b> \udce9 {'long ' * 90}'")
    root = ElementTree.parse("rows.svg").getroot()
    assert root.tag.endswith("svg") and root.get("width").endswith("pt")
    run(f"plot {files}/model.nc --show value_sigma --step 1 -o panels.pdf")
    assert Path("panels.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("line, words", [
    ("model.nc -o map.jpg", ".png or .svg or .pdf"),
    ("model.nc --at x=1 --at y=1 --at time=2021 -o a.png", "none to draw along"),
    ("model.nc --range 2/1 -o a.png", "is no range"),
    ("model.nc --at time=2021 --step 0.0005,10 -o a.png", "larger --step"),
    ("model.nc --data x.csv -o a.png", "one axis"),
    ("rows.csv --since 1 -o a.png", "--since 1: does not go with"),
    ("rows.csv --show nothing -o a.png", "leverage")])
def test_what_cannot_be_drawn_is_refused(files, line, words):
    assert words in error(f"plot {files}/{line}")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("ranks, options, verdict, figures", [
    (1, "--noise 0.05 --tikhonov lcurve", "the fit passes the model test", 6),
    (3, "--noise 0.02 --bias 1 --errors none --smooth 1e-3", "the model test rejects the fit", 4)])
def test_the_page_stands_alone_and_keeps_names_as_text(files, ranks, options, verdict, figures):
    name = "<script>alert('&amp;')<.csv"
    Path(name).write_text((files / "points.csv").read_text().replace("h (m)", "<i>h (<u>)", 1))
    run(f'fit "{name}" --coords 1,2,3 --value 4 --group file --cells 2 --degree 1 {options} -o model.nc '
        '--report page.html', ranks)
    page = Page("page.html")
    assert name in page.text and "<i>h" in page.text
    assert not {"script", "i", "u", "link", "a"} & {tag for tag, _ in page.tags}
    assert re.search(f"Verdict: {verdict}.*The fit.*Its error.*The data.*Residuals.*Timings", page.text, re.DOTALL)
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) == figures
    for source in sources:
        Path("figure.png").write_bytes(base64.b64decode(source.removeprefix("data:image/png;base64,"), validate=True))
        assert pixels("figure.png").std() > 10


def test_parts_have_a_page_without_residuals_and_a_dry_run_has_none(files):
    run(f"accumulate {files}/line.csv --region 0/20 --cells 20 -o part.nc")
    run("solve part.nc -o model.nc --report page.html")
    assert "part.nc" in Page("page.html").text and "no residuals to show" in Page("page.html").text
    run("solve part.nc --dry-run --report dry.html")
    assert not Path("dry.html").exists()
