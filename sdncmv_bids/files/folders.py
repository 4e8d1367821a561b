"""Replace a whole folder at once, so that nobody ever sees a mixture of old and new."""

import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from sdncmv_bids.files.writing import cannot_write


@contextmanager
def held(folder: Path) -> Iterator[None]:
    """Keep other jobs away from `folder`, and undo what a job that was killed here left."""
    folder = folder.resolve()
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            # Where a file system has no locks, the renames alone still keep each folder whole.
            with suppress(NotImplementedError, OSError):
                stack.enter_context(FileLock(folder.with_name(f".{folder.name}.lock")))
                for left in folder.parent.glob(f".{folder.name}~*"):
                    if left.suffix == ".old" and not folder.exists():
                        left.rename(folder)
                    shutil.rmtree(left, ignore_errors=True)
            yield
    except OSError as error:
        raise cannot_write(folder, error) from error


def replace_folder(folder: Path, draft: Path, is_replaced: Callable[[Path], bool]) -> None:
    """Put a copy of `draft` in place of `folder`. Files that are not `is_replaced` stay."""
    folder = folder.resolve()
    new, old = (
        folder.with_name(f".{folder.name}~{uuid.uuid4().hex}.{end}") for end in ("new", "old")
    )

    def replaced(parent: str, names: list[str]) -> list[str]:
        return [name for name in names if is_replaced(Path(parent, name).relative_to(folder))]

    with held(folder):
        if folder.exists():
            shutil.copytree(folder, new, symlinks=True, ignore=replaced)
        shutil.copytree(draft, new, dirs_exist_ok=True)
        if folder.exists():
            folder.rename(old)
        new.rename(folder)
        shutil.rmtree(old, ignore_errors=True)
