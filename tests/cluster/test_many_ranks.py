"""Far more ranks than the problem needs, and than the machine has cores."""
from pathlib import Path

import pytest

from program import fit
from work import assert_same_model, write_survey


def test_64_ranks_give_the_answer_of_one_with_default_options():
    write_survey("survey.csv", count=600)
    alone = fit("survey.csv")
    Path("model.nc").rename("alone.nc")
    together = fit("survey.csv", ranks=64)
    assert together["ranks"] == 64 and together["cells"] == alone["cells"]
    for key in ("smooth", "edf", "sigma0"):
        assert together[key] == pytest.approx(alone[key], rel=1e-4)
    assert_same_model("model.nc", "alone.nc")
