"""Set the process up for a cluster's conditions, and turn failures into exit codes."""

import gc
import io
import os
import signal
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from sdncmv_bids.cli.console import say
from sdncmv_bids.errors import SdncmvError

_INTERRUPTED = 130


def exit_code(command: Callable[[], int], verbose: bool) -> int:
    # A name that the locale lacks must cost no result.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return command()
    except SdncmvError as error:
        say(traceback.format_exc() if verbose else f"Error: {error}")
        return error.exit_code
    except KeyboardInterrupt:
        say(
            "Stopped. Finished people are kept, and so are the steps of a group analysis with "
            "--work-dir. Run the same command again to carry on."
        )
        return _INTERRUPTED


@contextmanager
def prepared_process(output_dir: Path) -> Iterator[None]:
    """Find somewhere to write temporary files, and tidy up when a scheduler ends the job."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGTERM, _stop(os.getpid()))
            stack.callback(signal.signal, signal.SIGTERM, before)
        if not any(os.access(folder, os.W_OK) for folder in (os.environ.get("TMPDIR", ""), "/tmp")):
            with suppress(OSError):  # Writing the first result will say what is wrong.
                output_dir.mkdir(parents=True, exist_ok=True)
                scratch = tempfile.TemporaryDirectory(prefix=".sdncmv-tmp-", dir=output_dir)
                tempfile.tempdir = os.environ["TMPDIR"] = stack.enter_context(scratch)
                stack.callback(setattr, tempfile, "tempdir", None)
        if not os.access(os.environ.get("MPLCONFIGDIR") or os.environ.get("HOME", ""), os.W_OK):
            with suppress(OSError):  # Otherwise each worker makes a folder, and leaves it behind.
                os.environ["MPLCONFIGDIR"] = stack.enter_context(tempfile.TemporaryDirectory())
        yield


@contextmanager
def importing() -> Iterator[None]:
    """The libraries make a million objects and no garbage, so looking for some only costs time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _stop(process: int) -> Callable[..., None]:
    def handler(number: int, _: object) -> None:
        if os.getpid() != process:  # A forked worker has nothing of its own to tidy.
            os._exit(128 + number)
        raise KeyboardInterrupt

    return handler
