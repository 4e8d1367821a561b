"""TemplateFlow's part: what a space is, and which of its files are on disk. Nothing is fetched.

The client's queries first index the whole archive, which takes seconds, so a file is looked for
under the name that TemplateFlow gives it.
"""

import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any
from unittest.mock import patch

from platformdirs import user_cache_dir

from sdncmv_bids.files.text import read_json
from sdncmv_bids.inputs.bids.names import list_folder

_DESCRIPTION = "template_description.json"


def template_mask(space: str | None) -> Path | None:
    return _image(space, "desc-brain_mask")


def template_anatomy(space: str | None) -> Path | None:
    return _image(space, "desc-brain_T1w") or _image(space, "T1w")


def template_description(space: str | None) -> dict[str, Any]:
    """Return the space's `Name`, `Authors` and `ReferencesAndLinks`, or nothing if it is unknown."""
    local = _home() / f"tpl-{space}" / _DESCRIPTION
    return read_json(local) if is_fetched(local) else _catalogue()[0].get(f"tpl-{space}", {})


def template_files(space: str | None) -> list[Path]:
    """Return the place of every file that TemplateFlow has for the space, fetched or not."""
    folder = _home() / f"tpl-{space}"
    listed = (_home() / name for name in _catalogue()[1] if name.parts[0] == folder.name)
    return sorted({*listed, *folder.rglob("tpl-*")})


def is_fetched(path: Path) -> bool:
    """Tell a file with content from the empty placeholder that TemplateFlow leaves for it."""
    return os.path.isfile(path) and path.stat().st_size > 0  # noqa: PTH113


def _home() -> Path:
    return Path(os.environ.get("TEMPLATEFLOW_HOME") or user_cache_dir("templateflow"))


def _image(space: str | None, ending: str) -> Path | None:
    names = (f"tpl-{space}/tpl-{space}_res-{res}_{ending}.nii.gz" for res in ("02", "01"))
    return next(filter(is_fetched, (_home() / name for name in names)), None)


@cache
def _catalogue() -> tuple[dict[str, dict[str, Any]], list[Path]]:
    """Return the descriptions and file names that the client lays out in a temporary folder."""
    with suppress(OSError), tempfile.TemporaryDirectory() as name:
        # On import the client fills an empty home, which may be read-only, or clones into it.
        in_use = os.access(_home(), os.R_OK) and list_folder(_home())
        with patch.dict(os.environ, TEMPLATEFLOW_HOME=str(_home() if in_use else name)):
            os.environ["TEMPLATEFLOW_USE_DATALAD"] = "off"
            from templateflow import TemplateFlowClient
        TemplateFlowClient(name, use_datalad=False).cache.ensure()
        descriptions = {p.parent.name: read_json(p) for p in Path(name).glob(f"*/{_DESCRIPTION}")}
        return descriptions, [path.relative_to(name) for path in Path(name).glob("*/**/tpl-*")]
    return {}, []
