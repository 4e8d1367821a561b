"""Digests that tell whether stored results still follow from the inputs and settings."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from sdncmv_bids.files.writing import plain


def digest(*values: Any) -> str:
    return _short(json.dumps(plain(values), sort_keys=True).encode())


def content_digest(path: Path) -> str | None:
    try:
        return _short(path.read_bytes())
    except OSError:
        return None


def files_digest(paths: Iterable[Path]) -> str:
    """Return a digest of names, sizes and times, as images are too large to read for this."""
    return digest([(path.name, *_size_and_time(path)) for path in paths])


def are_intact(folder: Path, digests: Mapping[str, str | None], prefix: str = "") -> bool:
    return all(
        content_digest(folder / f"{prefix}{name}") == known for name, known in digests.items()
    )


def _size_and_time(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_size, status.st_mtime_ns


def _short(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]
