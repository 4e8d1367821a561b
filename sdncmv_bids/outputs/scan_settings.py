"""The participant settings as records and saved models store them, and how two sets differ."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sdncmv_bids.errors import listing
from sdncmv_bids.files.writing import plain
from sdncmv_bids.settings import NetworkSettings, SeriesSettings

# These are always stored. One that came later is stored only when it is not at its default, so that
# earlier results and models still agree with today's.
_FIRST = {
    "denoise", "confounds", "high_pass", "low_pass", "fd_threshold", "dummy_scans",
    "smoothing_fwhm", "radius", "min_coverage", "min_time",
    "dens_level", "clime_lambda", "clime_ridge", "covariance", "whiten",
}  # fmt: skip
_LATER = {
    name: default
    for section in (SeriesSettings(), NetworkSettings())
    for name, default in plain(asdict(section)).items()
    if name not in _FIRST
}
_TITLES = {
    "input": "the kind of input",
    "atlas_digest": "the content of --atlas",
    "atlas_kind": "the kind of --atlas",
    "series_desc": "the series' desc",
    "series_version": "the series' version",
}


def stored_settings(section: SeriesSettings | NetworkSettings) -> dict[str, Any]:
    """Return a section as it is stored. A folder may move, so only its use is noted."""
    values = {k: "given" if isinstance(v, Path) else plain(v) for k, v in asdict(section).items()}
    return {
        name: value for name, value in values.items() if name in _FIRST or value != _LATER[name]
    }


def describe_difference(first: Mapping[str, Any], second: Mapping[str, Any]) -> str:
    """Return in words how two sets of stored settings differ, or nothing if they agree."""
    first, second = {**_LATER, **first}, {**_LATER, **second}
    if first.get("atlas_digest") and first["atlas_digest"] == second.get("atlas_digest"):
        first.pop("atlas", None)  # Version 0.1 gave some atlas files a shorter label.
    return "; ".join(
        f"{_TITLES.get(name, '--' + name.replace('_', '-'))} is {_shown(name, value)} against "
        f"{_shown(name, second[name])}"
        for name, value in first.items()
        if name in second and second[name] != value
    )


def _shown(name: str, value: Any) -> str:
    if value is None:
        return "not given" if name in _LATER else "auto"
    return listing(value) if isinstance(value, list) else str(value)
