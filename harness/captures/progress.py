"""A line on the terminal for a file that takes long to read."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

QUIET_SECONDS = 0.5


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the fraction done. Writes only where stderr is a terminal."""
    due, shown = time.monotonic() + QUIET_SECONDS, ""
    terminal = sys.stderr is not None and sys.stderr.isatty()

    def advance(fraction: float) -> None:
        nonlocal shown
        line = f"{label} {fraction:4.0%}"
        if terminal and line != shown and time.monotonic() >= due:
            shown = line
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    try:
        yield advance
    finally:
        if shown:
            print(f"\r{' ' * len(shown)}\r", end="", file=sys.stderr, flush=True)
