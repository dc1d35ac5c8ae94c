"""Write a file whole or not at all."""

import os
import secrets
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BufferedRandom
from pathlib import Path

# What a kill leaves of a file that `whole_file` had begun.
PARTIAL_FILES = f".{'[0-9a-f]' * 16}.partial"

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_RETRY_SECONDS = (0.05, 0.2, 0.5)


def write_whole(path: Path, content: bytes) -> None:
    with whole_file(path) as file:
        file.write(content)


@contextmanager
def whole_file(path: Path) -> Iterator[BufferedRandom]:
    """A file beside `path` that is then renamed, so that a failure leaves what was there."""
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        move(partial, path)
    except BaseException as error:
        with suppress(OSError):
            partial.unlink()
        if isinstance(error, OSError) and error.errno:
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise


def move(source: Path, target: Path) -> None:
    """Rename over `target`. On Windows, a virus scanner may hold a new file for a moment."""
    for seconds in _RETRY_SECONDS:
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(seconds)
    os.replace(source, target)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and other requests to stop until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield  # Python interrupts only the main thread
        return
    received: list[int] = []
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    # None is a handler from outside Python, which could not be put back.
    usual = {n: handler for n in numbers if (handler := signal.getsignal(n)) is not None}
    try:
        for number in usual:
            signal.signal(number, lambda number, _: received.append(number))
        yield
    finally:
        # Ctrl-C comes last, since from then on it can cut this loop short.
        for number in reversed(usual):
            signal.signal(number, usual[number])
        for number in dict.fromkeys(received):
            signal.raise_signal(number)
