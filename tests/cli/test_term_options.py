"""The options of a sum of terms: their units, and their messages on any number of ranks."""
from pathlib import Path

import numpy as np
import pytest

from program import assert_near, error, fit, save, table

INPUT = "points.csv --coords x,y,year --value z --region 0/4000/0/4000/2020/2022"


@pytest.fixture(autouse=True)
def points(work_in_an_empty_folder):
    x, y, t, gain = np.random.default_rng(0).random((4, 200))
    save("points.csv", x=4000 * x, y=4000 * y, year=2020 + 2 * t, z=x * y + t, gain=gain, track=np.arange(200) % 2)
    lines = Path("points.csv").read_text().splitlines()
    Path("points.csv").write_text(f"{lines[0]},one,beam\n" + "".join(f"{line},1,gt1l\n" for line in lines[1:]))


@pytest.mark.parametrize("options, cause", [("--covariate beam", "--covariate beam: holds text"),
                                            ("--covariate one", "--covariate one: is 1 at every point"),
                                            ("--surface 3km --spacing 2km,2km,1", "coarser than the change"),
                                            ("--surface 1km --epoch 2031", "--epoch 2031 lies outside")])
def test_a_message_is_the_same_on_two_ranks(options, cause):
    messages = {error(f"fit {INPUT} {options} -o model.nc", ranks) for ranks in (1, 2)}
    assert len(messages) == 1 and cause in min(messages)


def test_every_length_and_duration_may_carry_a_unit():
    fixed = f"{INPUT} --crs EPSG:3413 --degree 1 --noise 1 --group track --smooth space=1,time=1,season=1,gain=1"
    grids = []
    for terms, nodes in (("--spacing 2000,4000,1 --surface 1000 --season 2000 --covariate gain:4000 --shift 3",
                          "--step 250,500,0.5 --max-distance 150"),
                         ("--spacing 2km,4km,12mo --surface 1km --season 2km --covariate gain:4km --shift 300cm",
                          "--step 0.25km,500m,6mo --max-distance 0.15km")):
        report = fit(f"{fixed} {terms}")
        assert [term["cells"] for term in report["terms"]] == [[4, 4], [2, 1, 2], [2, 2], [1, 1]]
        grids.append(table(f"grid model.nc {nodes}")["value"])
    assert len(grids[0]) == 17 * 9 * 5 and 0.1 < np.isnan(grids[0]).mean() < 0.9
    assert_near(*grids, 1e-9)
    assert list(table("integrate model.nc --step 6mo")["time"]) == [2020, 2020.5, 2021, 2021.5, 2022]
    assert list(table(f"select {INPUT} --degree 1 --smooth 0 --try-spacing 2kmx4000mx12mo")["cells"]) == ["2x1x2"]
    assert "no term 'dem'; choose from change, surface" in error("eval model.nc points.csv --terms dem", 2)
    assert "picture of anything but a model" in error("plot points.csv --terms surface -o a.png")
