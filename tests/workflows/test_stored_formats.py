"""Each folder here was written by a release, and must never be generated again."""

import shutil
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

from sdncmv_bids.outputs.model_file import load_model
from tests.builders import read

STORED, MODELS_2 = (Path(__file__).parent / name for name in ("format_1", "models_2"))


def test_derivatives_and_a_model_of_format_1_still_open(app, tmp_path):
    shutil.copytree(STORED / "derivatives", tmp_path / "out")
    assert len(load_model(STORED / "model.npz").model.parts) == 3
    assert app("group", "--model", STORED / "model.npz", source=STORED).code == 0
    found, expected = (
        read(tmp_path / "out/group/applied/diagnoses.tsv"),
        read(STORED / "expected.tsv"),
    )
    assert found["probability"].tolist() == pytest.approx(
        expected["probability"].tolist(), abs=1e-4
    )


@pytest.mark.parametrize("name", ["combat", "groups"])
def test_models_of_format_2_still_give_their_probabilities(app, tmp_path, name):
    shutil.copytree(STORED / "derivatives", tmp_path / "out")
    assert app("group", "--model", MODELS_2 / f"{name}.npz", source=STORED).code == 0
    found = read(tmp_path / "out/group/applied/diagnoses.tsv")
    assert_frame_equal(found, read(MODELS_2 / f"{name}.tsv"), atol=1e-4)
