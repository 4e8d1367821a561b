"""Each person's edges in binary, so that the text files are parsed once and not for each question.

The cache is `OUTPUT_DIR/.cache`. It may be deleted at any time: what is missing is measured again.
"""

import io
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sdncmv_bids.arrays import Floats
from sdncmv_bids.atlas import Atlas
from sdncmv_bids.design.duplicates import sketch, sketched_edges
from sdncmv_bids.diagnosis.recipe import Recipe
from sdncmv_bids.errors import OutputError
from sdncmv_bids.files.digests import digest, files_digest
from sdncmv_bids.files.writing import write_bytes
from sdncmv_bids.outputs.finished_scans import scan_files
from sdncmv_bids.outputs.scan_edges import read_measures, read_runs
from sdncmv_bids.outputs.scan_records import Record

EDGES_VERSION = 1  # Raise it when the same files would give other edges.
SKETCHES = "sketches"  # runs x a sample of correlations, by which a repeated scan is found


@dataclass(frozen=True)
class EdgeCache:
    """A row is the scans that are measured as one: a person's, or those of one of their sessions."""

    output_dir: Path
    atlas: Atlas
    kinds: tuple[str, ...]

    def has(self, scans: Sequence[Record]) -> bool:
        return bool(self._stored(scans, ["key"]))

    def fill(self, rows: Sequence[Sequence[Record]]) -> None:
        for scans in rows:
            self.get(scans)

    def get(self, scans: Sequence[Record]) -> dict[str, Floats]:
        """Return the edges of each kind, and the `SKETCHES`."""
        if stored := self._stored(scans, [*self.kinds, SKETCHES]):
            return stored
        # The default's kinds are kept too, as the next question is likely to need them.
        measured = read_measures(scans, self.atlas, list({*self.kinds, *Recipe().kinds}))
        sketches = [measured["correlation"][sketched_edges(len(self.atlas))]]
        if sum(len(scan.series) for scan in scans) > 1:
            sketches = [sketch(run[0]) for scan in scans for run in read_runs(scan, self.atlas)]
        arrays: dict[str, Any] = {
            k: np.asarray(v, np.float32) for k, v in (measured | {SKETCHES: sketches}).items()
        }
        np.savez(buffer := io.BytesIO(), key=self._key(scans), **arrays)
        with suppress(OutputError):  # A full disk costs time here, and no result.
            write_bytes(self._path(scans), buffer.getvalue())
        return arrays

    def _stored(self, scans: Sequence[Record], names: Sequence[str]) -> dict[str, Floats]:
        damage = (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile)
        with suppress(*damage), np.load(self._path(scans), allow_pickle=False) as archive:
            if archive["key"] == self._key(scans) and {*self.kinds} <= {*archive}:
                return {name: archive[name] for name in names}
        return {}

    def _path(self, scans: Sequence[Record]) -> Path:
        name = f"{scans[0].participant}_{digest([scan.path.name for scan in scans])[:8]}.npz"
        return self.output_dir / ".cache" / name

    def _key(self, scans: Sequence[Record]) -> str:
        files = files_digest(path for scan in scans for path in scan_files(scan))
        return digest(files, [scan.fingerprint for scan in scans], self._nodes, EDGES_VERSION)

    @cached_property
    def _nodes(self) -> str:
        return digest(self.atlas.labels)
