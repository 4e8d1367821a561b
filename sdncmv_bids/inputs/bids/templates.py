"""TemplateFlow's part: what a space is, and its brain mask and anatomy where they are on disk.

An analysis never waits on the network. TemplateFlow's client writes thousands of files on import
and downloads on demand, so this reads its folder, and the descriptions it ships, directly.
"""

import json
import os
import zipfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from sdncmv_bids.files.text import read_json


def template_mask(space: str | None) -> Path | None:
    return _image(space, "desc-brain_mask")


def template_anatomy(space: str | None) -> Path | None:
    return _image(space, "desc-brain_T1w") or _image(space, "T1w")


def template_description(space: str | None) -> dict[str, Any]:
    """TemplateFlow's `Name`, `Authors` and `ReferencesAndLinks`. Empty for an unknown space."""
    local = _folder(space) / "template_description.json"
    return read_json(local) if _has_content(local) else _shipped_description(space)


def _folder(space: str | None) -> Path:
    cache_home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(
        os.environ.get("TEMPLATEFLOW_HOME") or Path(cache_home, "templateflow"), f"tpl-{space}"
    )


def _image(space: str | None, ending: str) -> Path | None:
    paths = (_folder(space) / f"tpl-{space}_res-{res}_{ending}.nii.gz" for res in ("02", "01"))
    return next(filter(_has_content, paths), None)


def _has_content(path: Path) -> bool:
    """A file that has not been downloaded is an empty placeholder."""
    try:
        return path.stat().st_size > 0
    except OSError:
        return False


@cache
def _shipped_description(space: str | None) -> dict[str, Any]:
    package = find_spec("templateflow")
    try:
        skeleton = Path(str(package and package.origin)).parent / "conf" / "templateflow-skel.zip"
        with zipfile.ZipFile(skeleton) as archive:
            return dict(json.loads(archive.read(f"tpl-{space}/template_description.json")))
    except (OSError, KeyError, ValueError):
        return {}
