import shutil
from typing import NamedTuple

import pytest

from sdncmv_bids.cli.main import main
from sdncmv_bids.evaluation import comparison_models
from sdncmv_bids.parallel import one_blas_thread
from tests.builders import sphere_table, write_series_cohort
from tests.jobs import FEW_TREES

QUICK = ["--n-cpus", "1", "--n-bootstrap", "20", "--cv-folds", "3"]


class Ran(NamedTuple):
    code: int
    text: str


@pytest.fixture(autouse=True)
def isolated(monkeypatch, tmp_path):
    monkeypatch.setenv("TEMPLATEFLOW_HOME", str(tmp_path / "templateflow"))
    monkeypatch.setattr(comparison_models, "TREES", FEW_TREES)
    with one_blas_thread():
        yield


@pytest.fixture
def app(capsys, tmp_path):
    """Runs a level from tmp_path/in to tmp_path/out, and returns its code and all it printed."""

    def run(level, *options, source=tmp_path / "in", output=tmp_path / "out", report=False):
        quick = QUICK if level == "group" and "--model" not in options else QUICK[:2]
        words = [source, output, level, *quick, *options, *([] if report else ["--no-report"])]
        code = main([str(word) for word in words])
        return Ran(code, "".join(capsys.readouterr()))

    return run


@pytest.fixture
def on_images(app, tmp_path):
    """The participant level with eight spheres, which fit the small generated images."""
    atlas = sphere_table(tmp_path)
    return lambda *options, **where: app("participant", "--atlas", atlas, *options, **where)


@pytest.fixture(scope="session")
def processed_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    table = write_series_cohort(folder / "in")
    words = [str(folder / "in"), str(folder / "out"), "participant", "--no-report", *QUICK[:2]]
    assert main(words) == 0
    return folder, table


@pytest.fixture
def cohort(processed_once, tmp_path):
    """The participant table of 24 people whose networks are already in tmp_path/out."""
    folder, table = processed_once
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    return table.copy()
