"""What the name of an atlas says: its label in our outputs, and the space that it was made for."""

import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from sdncmv_bids.errors import UsageError

logger = logging.getLogger(__name__)

_POWER_NAMES = {"power", "power264", "power2011"}
# Together these tell the sizes and versions of one atlas apart.
LABEL_ENTITIES = ("atlas", "seg", "scale", "desc")
_FAR_FROM_ADULT_MNI = re.compile(r"infant|pediatric|dhcp|native|^(t1w|t2w|anat|individual)$", re.I)


@dataclass(frozen=True)
class AtlasRequest:
    """This is what `--atlas` asks for, as far as its name tells."""

    labels: tuple[str, ...] = ()  # those of series or results that it means, the best first
    space: str | None = None
    cohort: str | None = None
    density: str | None = None
    on_surface: bool = False

    def among(self, labels: Iterable[str]) -> list[str]:
        """Return those of `labels` that are meant. `DiFuMo64` can mean `DiFuMo64dimensions`."""
        known = sorted(set(labels))
        for wanted in self.labels:
            if same := [label for label in known if label.lower() == wanted.lower()]:
                return same
        return [label for label in known if self.labels and _abbreviates(self.labels[0], label)]


def atlas_request(option: str | None) -> AtlasRequest:
    if option is None:
        return AtlasRequest()
    if not Path(option).suffix:
        return AtlasRequest(tuple(dict.fromkeys([atlas_name(option), option])))
    found = entities(Path(option))
    return AtlasRequest(
        labels=tuple(dict.fromkeys([atlas_name(option), short_name(Path(option))])),
        space=found.get("space") or found.get("tpl"),
        cohort=found.get("cohort"),
        density=found.get("den"),
        on_surface=option.endswith(".dlabel.nii"),
    )


def is_power(name: str | None) -> bool:
    return name is None or re.sub(r"[-_ ]", "", name.lower()) in _POWER_NAMES


def entities(path: Path) -> dict[str, str]:
    return dict(re.findall(r"(?:^|_)([a-z]+)-([A-Za-z0-9]+)", path.name))


def atlas_name(option: str) -> str:
    """Return the label that outputs carry. A user's file never passes for the built-in atlas."""
    path = Path(option)
    if not path.suffix:
        return re.sub(rf"(?:^|[_:])(?:{'|'.join(LABEL_ENTITIES)})-|[^A-Za-z0-9]", "", option)
    found = entities(path)
    if "atlas" not in found and "seg" not in found:
        return short_name(path)
    return _never_power("".join(found.get(entity, "") for entity in LABEL_ENTITIES))


def check_space(path: Path, space: str | None, cohort: str | None) -> None:
    """Refuse or warn where the atlas file's name gives another space than that of a run."""
    made_for = atlas_request(str(path))
    own = made_for.space
    if own is None or made_for.on_surface:
        return
    if own.lower() != str(space).lower():
        if not any(_FAR_FROM_ADULT_MNI.search(each) for each in (own, space or "native")):
            logger.warning(
                "%s was made for %s, and is laid on runs in %s as it is. Its borders may be off: "
                "use an atlas and runs of one space if you can.",
                *(path.name, own, space),
            )
            return
    elif not (made_for.cohort and cohort) or made_for.cohort.lstrip("0") == cohort.lstrip("0"):
        return
    raise UsageError(
        f"{path} was made for {_spelled(own, made_for.cohort)}, as its name says, and the runs are "
        f"in {_spelled(space or 'native space', cohort)}. Use an atlas and runs of one space, or "
        "rename the file if it has been moved into theirs."
    )


def _spelled(space: str, cohort: str | None) -> str:
    return f"{space}:cohort-{cohort}" if cohort else space


def short_name(path: Path) -> str:
    """Return the label without size or version, as other tools and version 0.1 write it."""
    entity = re.search(r"(?:atlas|seg)-([A-Za-z0-9]+)", path.name)
    return _never_power(
        entity[1] if entity else re.sub(r"[^A-Za-z0-9]", "", path.name.split(".")[0])
    )


def _never_power(name: str) -> str:
    return f"{name}Custom" if not name or is_power(name) else name


def _abbreviates(short: str, label: str) -> bool:
    """Tell whether `short` has the label's first word, and some of the rest with a number."""
    wanted, parts = _parts(short), _parts(label)
    rest = iter(parts)
    return len(wanted) > 1 and wanted[0] == parts[0] and all(part in rest for part in wanted)


def _parts(label: str) -> list[str]:
    """Split `Schaefer2018400Parcels` into its words, its year and its other numbers."""
    return re.findall(r"[a-z]+|(?:19|20)\d\d|\d+", label.lower()) or [""]
