"""The flags, read off the settings classes, and the rules for their values."""

import math
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from sdncmv_bids.cli.design_flags import check_design_flags
from sdncmv_bids.settings import PRESETS, SECTIONS, Option, Settings, build

LEVELS = ("participant", "group")
POSITIONALS = {
    "bids_dir": "A BIDS dataset with derivatives/fmriprep, an fMRIPrep folder, or a dataset of "
    "region time series. It is never written to.",
    "output_dir": "Where the results go. The group level reads the participant level's from here.",
    "analysis_level": "participant makes each person's network; group compares people.",
}
DESCRIPTION = (
    "Which connections differ between patients and controls, and can resting-state scans tell "
    "who is ill? For research, not for the clinic."
)

_LEVELS_OF = {
    "selection": LEVELS,
    "execution": LEVELS,
    "series": ("participant",),
    "network": ("participant",),
}
_PREFIXES = {
    "participant_label": "sub-",
    "session_id": "ses-",
    "compare_sessions": "ses-",
    "task_id": "task-",
    "space": "space-",
}


class Flag(NamedTuple):
    name: str
    option: Option
    default: Any
    section: str

    @property
    def spelling(self) -> str:
        return f"--{self.name.replace('_', '-')}"

    @property
    def shown_default(self) -> str | None:
        if self.default is None:
            return "auto" if self.option.accepts_auto else None
        if self.option.kind is bool or self.option.many:
            return None
        return f"{self.default:g}" if isinstance(self.default, float) else str(self.default)

    @property
    def is_for(self) -> tuple[str, ...]:
        return _LEVELS_OF.get(self.section, ("group",))


def flags() -> Iterator[Flag]:
    for section, kind in SECTIONS.items():
        for each in fields(kind):
            if "option" in each.metadata:
                yield Flag(each.name, each.metadata["option"], each.default, section)


def convert(flag: Flag, text: str) -> Any:
    """Return one value from its text. Raises a ValueError that says what would do."""
    option = flag.option
    if option.accepts_auto and text == "auto":
        return None
    if option.kind is Path:
        return absolute(text)
    if option.kind in (int, float):
        return _number(option, text)
    if flag.name == "space" and ":" in text:
        name, *modifiers = text.strip().split(":")
        if not all(re.fullmatch(r"(cohort|res|den)-[A-Za-z0-9]+", each) for each in modifiers):
            raise ValueError(f"{text!r} is not spelled as MNIPediatricAsym:cohort-2:res-2 is")
        return ":".join([convert(flag, name), *modifiers])
    if flag.name in _PREFIXES:
        text = text.strip().removeprefix(_PREFIXES[flag.name])
        if not re.fullmatch(r"[A-Za-z0-9+][A-Za-z0-9+-]*", text):
            raise ValueError(f"{text!r} is not a BIDS label, which has only letters and digits")
    if flag.name == "analysis_label" and not re.fullmatch(r"\w[\w.+-]{0,99}", text):
        raise ValueError(f"{text!r} is no plain folder name; use letters, digits, - and _")
    if flag.name == "atlas" and Path(text).suffix:
        return str(absolute(text))
    return next((choice for choice in option.choices if choice.lower() == text.lower()), text)


def absolute(text: str) -> Path:
    """Return the path from the root, as nodes change folder. Links are not resolved."""
    return Path(os.path.abspath(text))  # noqa: PTH100


def make_settings(given: Mapping[str, Any]) -> Settings:
    """Return the settings for the values that were typed. The preset fills in before the defaults do."""
    values: dict[str, Any] = PRESETS[given.get("preset", "default")] | {
        name: tuple(value) if isinstance(value, list) else value for name, value in given.items()
    }
    sections = {name: build(kind, values) for name, kind in SECTIONS.items()}
    settings = Settings(values["bids_dir"], values["output_dir"], **sections)
    check_design_flags(settings)
    return settings


def _number(option: Option, text: str) -> float:
    low = -math.inf if option.minimum is None else option.minimum
    high = math.inf if option.maximum is None else option.maximum
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    within = low <= value <= high and not (option.exclusive_minimum and value == low)
    if within and math.isfinite(value) and option.kind(value) == value:
        return option.kind(value)
    kind = "a whole number" if option.kind is int else "a number"
    bounds = f"{'above' if option.exclusive_minimum else 'of at least'} {low:g}"
    bounds += f" and at most {high:.10g}" if math.isfinite(high) else ""
    raise ValueError(f"expected {kind} {bounds}{', or auto' * option.accepts_auto}, not {text!r}")
