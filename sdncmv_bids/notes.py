"""Warnings raised during a step, kept so that they can be stored and shown once."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from sklearn.exceptions import ConvergenceWarning

_PACKAGE = logging.getLogger("sdncmv_bids")


@contextmanager
def collect_notes() -> Iterator[list[str]]:
    """Our logged warnings and any solver's, which still go on to whoever else listens."""
    notes: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.getMessage() not in notes:
                notes.append(record.getMessage())

    def show(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        # A library's remark on its own future is for maintainers, and --verbose shows it.
        level = logging.WARNING if issubclass(category, ConvergenceWarning) else logging.DEBUG
        _PACKAGE.log(level, "%s", message)

    handler = Collector(logging.WARNING)
    _PACKAGE.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show
            yield notes
    finally:
        _PACKAGE.removeHandler(handler)


@contextmanager
def held_back() -> Iterator[None]:
    """Keep the log from the console. A worker's lines would cut across the progress bar."""
    propagates, _PACKAGE.propagate = _PACKAGE.propagate, False
    try:
        yield
    finally:
        _PACKAGE.propagate = propagates
