"""`model.npz`: all that is needed to diagnose new people. It loads without pickle."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from scipy import sparse

from sdncmv_bids.design.outcomes import Outcome
from sdncmv_bids.diagnosis.combat import Combat
from sdncmv_bids.diagnosis.ensemble import Ensemble
from sdncmv_bids.diagnosis.model import Model, Panel, Part, joined
from sdncmv_bids.diagnosis.preparation import Preparation
from sdncmv_bids.errors import DataError
from sdncmv_bids.files.text import require_file
from sdncmv_bids.files.writing import plain, write_bytes
from sdncmv_bids.inputs.phenotypes.question import Question
from sdncmv_bids.outputs.scan_records import SOFTWARE
from sdncmv_bids.outputs.summary import UsedSettings

FORMAT_VERSION = 2  # Version 1 has one model, without site offsets or ComBat.
_COMBAT = ("mean", "usual", "slopes", "shifts", "scales")
_SCALARS = ("gain", "shift", "majority_vote")


@dataclass(frozen=True)
class SavedModel:
    model: Model | Panel
    question: Question
    nodes: tuple[str, ...]
    settings: UsedSettings
    trained_on: set[str]  # digests of the training series, which name nobody


def save_model(path: Path, saved: SavedModel) -> None:
    metadata = {
        "software": SOFTWARE,
        "design": asdict(saved.question),
        "nodes": saved.nodes,
        "participant_settings": saved.settings.participant,
        "group_settings": saved.settings.group,
        "trained_on": sorted(saved.trained_on),
        "models": [_model_metadata(model) for model in saved.model.models],
    }
    arrays: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "metadata": json.dumps(plain(metadata)),
    }
    for m, model in enumerate(saved.model.models):
        own = {"weights": model.weights, "shares": model.shares}
        for number, part in enumerate(model.parts):
            own |= {f"part{number}_{name}": value for name, value in _part_arrays(part).items()}
        arrays |= {_prefix(m) + name: value for name, value in own.items()}
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    write_bytes(path, buffer.getvalue())


def _prefix(model: int) -> str:
    return f"model{model}_" if model else ""


def _model_metadata(model: Model) -> dict[str, Any]:
    parts = [
        {"kind": p.kind, "penalty": p.ensemble.penalty, "sites": p.ensemble.preparation.sites}
        for p in model.parts
    ]
    return {name: getattr(model, name) for name in _SCALARS} | {"parts": parts}


def load_model(path: Path | str) -> SavedModel:
    require_file(path := Path(path))
    try:
        with np.load(path, allow_pickle=False) as archive:
            if (version := int(archive["format_version"])) not in range(1, FORMAT_VERSION + 1):
                raise DataError(
                    f"{path} has format version {version}, and this release reads up to {FORMAT_VERSION}. "
                    "Upgrade sdncmv-bids."
                )
            return _saved_model(archive)
    except DataError:
        raise
    except (
        OSError,
        EOFError,
        KeyError,
        TypeError,
        ValueError,
        zipfile.BadZipFile,
        zlib.error,
        msgspec.ValidationError,
    ) as error:
        raise DataError(
            f"{path} is damaged, or is no model.npz of sdncmv-bids. Give the one in the training "
            "run's group folder."
        ) from error


def _part_arrays(part: Part) -> dict[str, Any]:
    ensemble, coefficients = part.ensemble, part.ensemble.coefficients
    arrays = {
        "centres": ensemble.preparation.centres,
        "factors": ensemble.preparation.factors,
        "intercepts": ensemble.intercepts,
        "slopes": ensemble.slopes,
    }
    optional = {"reference": part.reference, "site_offsets": ensemble.site_offsets}
    optional |= {f"combat_{name}": getattr(part.combat, name, None) for name in _COMBAT}
    arrays |= {name: value for name, value in optional.items() if value is not None}
    if not sparse.issparse(coefficients):
        return arrays | {"coefficients": coefficients}
    return arrays | {name: getattr(coefficients, name) for name in ("data", "indices", "indptr")}


def _saved_model(archive: Mapping[str, Any]) -> SavedModel:
    metadata = json.loads(str(archive["metadata"]))
    question = msgspec.convert(metadata["design"], Question)
    stored = metadata.get("models") or [metadata["model"] | {"parts": metadata["parts"]}]
    comparisons = question.outcome.comparisons(np.empty(0))
    models = [
        _model(archive, _prefix(m), about, comparison.outcome)
        for m, (about, comparison) in enumerate(zip(stored, comparisons, strict=True))
    ]
    return SavedModel(
        joined(models, question.outcome),
        question,
        tuple(metadata["nodes"]),
        UsedSettings(metadata["participant_settings"], metadata["group_settings"]),
        set(metadata["trained_on"]),
    )


def _model(
    archive: Mapping[str, Any], prefix: str, about: Mapping[str, Any], outcome: Outcome
) -> Model:
    parts = tuple(_part(archive, f"{prefix}part{k}_", own) for k, own in enumerate(about["parts"]))
    blend = archive[f"{prefix}weights"], archive[f"{prefix}shares"]
    return Model(parts, *blend, outcome, **{name: about[name] for name in _SCALARS})


def _part(archive: Mapping[str, Any], prefix: str, about: Mapping[str, Any]) -> Part:
    own = {name.removeprefix(prefix): archive[name] for name in archive if name.startswith(prefix)}
    coefficients = own.get("coefficients")
    if coefficients is None:
        shape = len(own["intercepts"]), len(own["factors"])
        coefficients = sparse.csr_array((own["data"], own["indices"], own["indptr"]), shape=shape)
        coefficients.check_format()
    preparation = Preparation(tuple(about["sites"]), own["centres"], own["factors"])
    ensemble = Ensemble(
        preparation,
        coefficients,
        own["intercepts"],
        own["slopes"],
        about["penalty"],
        own.get("site_offsets"),
    )
    stored = [own[f"combat_{name}"] for name in _COMBAT if "combat_mean" in own]
    combat = Combat(preparation.sites, *stored) if stored else None
    return Part(about["kind"], own.get("reference"), combat, ensemble=ensemble)
