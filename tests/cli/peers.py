"""The sample files of LAZ and Parquet. laspy and pyarrow write them, in the Python that jobs/setup.sh fetches."""
import os
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
PYTHON = ROOT / "build/peers/bin/python"


def require(path, what):
    if path.exists():
        return
    reason = f"needs {what}, which jobs/setup.sh fetches with micromamba, mamba or conda"
    if os.environ.get("DRAPE_REQUIRE_DECODERS") == "ON":
        pytest.fail(reason)
    pytest.skip(reason)


def require_decoder(kind, library):
    require(Path(os.environ.get("DRAPE_BUILD", ROOT / "build")) / f"lib/drape/decode-{kind}", library)


def write_samples(kind, folder):
    """Runs write_KIND.py in that folder."""
    require(PYTHON, "laspy, lazrs and pyarrow")
    subprocess.run([PYTHON, "-I", "-B", HERE / f"write_{kind}.py"], cwd=folder, check=True)
    return folder
