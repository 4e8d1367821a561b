"""Participant results that were staged as inputs, as CBRAIN stages them."""

import shutil

from tests.builders import only, read, tables


def test_the_group_level_joins_staged_results_and_changes_none(cohort, app, tmp_path):
    first, second = (tmp_path / "out").rename(tmp_path / "first"), tmp_path / "second"
    shutil.copytree(first, second)
    for k, person in enumerate(cohort["participant_id"]):
        shutil.rmtree((first, second)[k % 2] / person)
    before = tables(first), tables(second)
    assert app("group", "--participant-results", first, second).code == 0
    assert len(read(tmp_path / "out/group/main/diagnoses.tsv")) == len(cohort)
    assert (tables(first), tables(second)) == before

    only(first / "sub-02", "*relmat.tsv").write_text("another network")
    for folder, code, words in [
        (first, 65, "different results"),
        (tmp_path / "in", 66, "holds no"),
    ]:
        ran = app("group", "--participant-results", folder)
        assert (ran.code, words in ran.text) == (code, True)
    assert app("group", "--participant-results", second, output=tmp_path / "in/out").code == 64
    assert not (tmp_path / "in/out").exists()
