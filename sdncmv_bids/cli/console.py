"""What the user sees while a level runs: the log, and progress."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

logger = logging.getLogger("sdncmv_bids")

_SECONDS_BETWEEN_LINES = 10


class _Console(logging.Handler):
    """Says each thing once, however many people it concerns."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        line = prefix + record.getMessage()
        if line not in self._said:
            self._said.add(line)
            say(line)


def say(text: str) -> None:
    """To standard error, without any control character that a user's table may have held."""
    print("".join(c if c.isprintable() or c == "\n" else " " for c in text), file=sys.stderr)


@contextmanager
def logging_to_console(verbose: bool) -> Iterator[None]:
    root, handler = logging.getLogger(), _Console()
    logger.setLevel(logging.DEBUG if verbose else logging.INFO)
    root.addHandler(handler)
    handler.addFilter(lambda record: verbose or record.name.startswith(logger.name))
    try:
        yield
    finally:
        root.removeHandler(handler)


def quieten_nipype() -> None:
    """It prints several lines for each node, to standard output. --verbose shows its warnings."""
    for name in ("nipype", "nipype.workflow", "nipype.interface", "nipype.utils"):
        logging.getLogger(name).handlers.clear()
        logging.getLogger(name).setLevel(logging.WARNING)


@contextmanager
def progress(title: str) -> Iterator[Callable[[int, int], None]]:
    """Show a bar on a terminal, and a line now and then in a log file."""
    if not sys.stderr.isatty():
        yield _lines(title)
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        title,
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.fields[left]}"),
    )
    # Without a refreshing thread, it is safe to fork workers.
    with bars.Progress(
        *columns, console=Console(stderr=True), auto_refresh=False, transient=True
    ) as bar:
        task, began = bar.add_task(title, total=None, left=""), time.monotonic()

        def update(done: int, total: int) -> None:
            nonlocal began
            began = began if done else time.monotonic()
            left = time_left(time.monotonic() - began, done, total).removeprefix(", ")
            bar.update(task, completed=done, total=total, left=left, refresh=True)

        yield update


def time_left(seconds: float, done: int, total: int) -> str:
    """Return the end of a line of progress, if the steps so far took `seconds`."""
    if not 0 < done < total:
        return ""
    left = seconds * (total - done) / done
    amount, unit = (
        (left, "s") if left < 90 else (left / 60, "min") if left < 5400 else (left / 3600, "h")
    )
    return f", about {amount:.{int(unit == 'h')}f} {unit} left"


def _lines(title: str) -> Callable[[int, int], None]:
    last, began = -float("inf"), time.monotonic()

    def report(done: int, total: int) -> None:
        nonlocal last, began
        now = time.monotonic()
        began = began if done else now
        if now - last >= _SECONDS_BETWEEN_LINES:
            last = now
            say(f"{title}: {done} of {total} steps done{time_left(now - began, done, total)}")

    return report
