"""The image's download step, against a stand-in for TemplateFlow."""

import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from sdncmv_bids.inputs.bids.templates import template_anatomy, template_mask


@pytest.mark.parametrize("reachable", [True, False])
def test_the_build_fetches_what_the_app_looks_for_or_goes_on(tmp_path, monkeypatch, reachable):
    def get(template, resolution, desc, suffix):
        if not reachable:
            raise ConnectionError
        folder = tmp_path / "templateflow" / f"tpl-{template}"
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"tpl-{template}_res-{resolution:02d}_desc-{desc}_{suffix}.nii.gz").write_text(
            "x"
        )

    monkeypatch.setitem(sys.modules, "templateflow", SimpleNamespace(api=SimpleNamespace(get=get)))
    runpy.run_path(str(Path(__file__).parents[2] / "singularity" / "fetch_templates.py"))
    for space in ("MNI152NLin2009cAsym", "MNI152NLin6Asym"):
        assert bool(template_mask(space)) == bool(template_anatomy(space)) == reachable
