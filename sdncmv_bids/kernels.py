"""How numba kernels are compiled, and where the compiled code is kept between jobs."""

import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Lets sums vectorise, and keeps the meaning of infinity and NaN.
_FAST_MATH = {"reassoc", "contract", "nsz"}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, cached on disk, and run it without the GIL."""
    options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # Neither the package nor the home is writable.
        return numba.njit(function, cache=_use_temporary_cache(), **options)


def _use_temporary_cache() -> bool:
    """Point numba at a folder of this user's, seeded with the kernels that an image carries."""
    try:
        folder = Path(tempfile.gettempdir()) / f"sdncmv-bids-kernels-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
    except OSError:
        return False
    # The cache is executable code, so a folder that somebody else made will not do.
    if folder.lstat().st_uid != os.getuid() or not os.access(folder, os.W_OK):
        return False
    if baked := os.environ.get("SDNCMV_BAKED_KERNELS"):
        folder = folder / Path(baked).resolve().name
        _copy_once(Path(baked), folder)
    numba.config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = str(folder)
    return True


def _copy_once(source: Path, target: Path) -> None:
    if not target.exists():
        with suppress(OSError), tempfile.TemporaryDirectory(dir=target.parent) as scratch:
            shutil.copytree(source, Path(scratch) / "copy").rename(target)
