from pathlib import Path

import numpy as np
import pytest

from sdncmv_bids.atlas import Atlas, power_atlas
from sdncmv_bids.outputs.dataset_files import read_atlas, write_atlas
from tests.builders import read, write

AAL = Path("/usr/share/mricron/templates")


def test_power_nodes_are_named_on_their_own_side():
    atlas = power_atlas()
    assert (atlas.labels[108], len(atlas.names)) == ("node109", 264)
    for name, x in zip(atlas.names, atlas.coordinates[:, 0], strict=True):
        assert not name.startswith("Right" if x < 0 else "Left") or x == 0


@pytest.mark.parametrize(
    ("place", "name"),
    [
        ((-7, -55, 27), "Left precuneus"),
        ((-44, 2, 46), "Left precentral gyrus"),
        ((36, 22, 3), "Right insula"),
        ((29, 1, 4), "Right putamen"),
        ((-10, -18, 7), "Left thalamus"),
        ((1, -62, -18), "Cerebellar vermis, lobule VI"),
    ],
)
def test_landmarks_have_their_names(place, name):
    atlas = power_atlas()
    assert np.array(atlas.names)[(atlas.coordinates == place).all(axis=1)].tolist() == [name]


@pytest.mark.skipif(not AAL.is_dir(), reason="Debian's mricron-data is not installed")
def test_the_script_gives_the_shipped_names():
    from scripts.derive_anatomy import name_nodes

    assert tuple(name_nodes(AAL)["anatomy"]) == power_atlas().anatomy


@pytest.mark.parametrize("anatomy", [None, ("Left insula", "Left insula", "c")])
def test_anatomy_is_written_and_read_back(tmp_path, anatomy):
    write_atlas(tmp_path, Atlas("Toy", tuple("abc"), anatomy=anatomy))
    assert tuple(read(tmp_path / "atlas-Toy_dseg.tsv")["anatomy"]) == (anatomy or tuple("abc"))
    assert read_atlas(tmp_path, "Toy", list("abc")).anatomy == anatomy


def test_a_power_table_from_before_there_were_names_gets_them(tmp_path):
    atlas, path = power_atlas(), tmp_path / "atlas-Power264_dseg.tsv"
    write_atlas(tmp_path, atlas)
    write(path, read(path).drop(columns="anatomy"))
    assert read_atlas(tmp_path, atlas.name, list(atlas.labels)).anatomy == atlas.anatomy
