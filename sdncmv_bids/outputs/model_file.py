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

from sdncmv_bids.diagnosis.ensemble import Ensemble
from sdncmv_bids.diagnosis.model import Model, Part
from sdncmv_bids.diagnosis.preparation import Preparation
from sdncmv_bids.errors import DataError
from sdncmv_bids.files.text import require_file
from sdncmv_bids.files.writing import plain, write_bytes
from sdncmv_bids.inputs.phenotypes.question import Question
from sdncmv_bids.outputs.scan_records import SOFTWARE
from sdncmv_bids.outputs.summary import UsedSettings

FORMAT_VERSION = 1
_SCALARS = ("gain", "shift", "majority_vote")


@dataclass(frozen=True)
class SavedModel:
    model: Model
    question: Question
    nodes: tuple[str, ...]
    settings: UsedSettings
    trained_on: set[str]  # digests of the training series, which name nobody


def save_model(path: Path, saved: SavedModel) -> None:
    model = saved.model
    metadata = {
        "software": SOFTWARE,
        "design": asdict(saved.question),
        "nodes": saved.nodes,
        "participant_settings": saved.settings.participant,
        "group_settings": saved.settings.group,
        "trained_on": sorted(saved.trained_on),
        "model": {name: getattr(model, name) for name in _SCALARS}
        | {"binary": model.outcome.logistic},
        "parts": [
            {"kind": p.kind, "penalty": p.ensemble.penalty, "sites": p.ensemble.preparation.sites}
            for p in model.parts
        ],
    }
    arrays: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "metadata": json.dumps(plain(metadata)),
        "weights": model.weights,
        "shares": model.shares,
    }
    for number, part in enumerate(model.parts):
        arrays |= {f"part{number}_{name}": value for name, value in _part_arrays(part).items()}
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    write_bytes(path, buffer.getvalue())


def load_model(path: Path | str) -> SavedModel:
    require_file(path := Path(path))
    try:
        with np.load(path, allow_pickle=False) as archive:
            if (version := int(archive["format_version"])) != FORMAT_VERSION:
                raise DataError(
                    f"{path} has format version {version}, and this release reads {FORMAT_VERSION}. "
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
    if part.reference is not None:
        arrays["reference"] = part.reference
    if not sparse.issparse(coefficients):
        return arrays | {"coefficients": coefficients}
    return arrays | {name: getattr(coefficients, name) for name in ("data", "indices", "indptr")}


def _saved_model(archive: Mapping[str, Any]) -> SavedModel:
    metadata = json.loads(str(archive["metadata"]))
    parts = tuple(_part(archive, f"part{k}_", about) for k, about in enumerate(metadata["parts"]))
    question = msgspec.convert(metadata["design"], Question)
    scalars = {name: metadata["model"][name] for name in _SCALARS}
    return SavedModel(
        Model(parts, archive["weights"], archive["shares"], question.outcome, **scalars),
        question,
        tuple(metadata["nodes"]),
        UsedSettings(metadata["participant_settings"], metadata["group_settings"]),
        set(metadata["trained_on"]),
    )


def _part(archive: Mapping[str, Any], prefix: str, about: Mapping[str, Any]) -> Part:
    own = {name.removeprefix(prefix): archive[name] for name in archive if name.startswith(prefix)}
    coefficients = own.get("coefficients")
    if coefficients is None:
        shape = len(own["intercepts"]), len(own["factors"])
        coefficients = sparse.csr_array((own["data"], own["indices"], own["indptr"]), shape=shape)
        coefficients.check_format()
    preparation = Preparation(tuple(about["sites"]), own["centres"], own["factors"])
    ensemble = Ensemble(
        preparation, coefficients, own["intercepts"], own["slopes"], about["penalty"]
    )
    return Part(about["kind"], own.get("reference"), ensemble)
