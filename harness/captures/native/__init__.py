"""Captures in instruments' own formats, told apart by how their files begin."""

from pathlib import Path

from harness.captures.capture import Capture
from harness.captures.native import sigrok, vcd
from harness.captures.options import ReadOptions
from harness.captures.text import MOST_BYTES

_FORMATS = ((sigrok.recognises, sigrok.read), (vcd.recognises, vcd.read))


def read_native(path: Path, options: ReadOptions) -> Capture | None:
    """None for any other file. The reader of text refuses a folder, and a file that is too large."""
    if not path.is_file() or path.stat().st_size > MOST_BYTES:
        return None
    with path.open("rb") as file:
        start = file.read(4096)
    return next((read(path, options) for recognises, read in _FORMATS if recognises(path, start)), None)
