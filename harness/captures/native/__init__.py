"""Captures in instruments' own formats, told apart by how their files begin."""

from pathlib import Path

from harness.captures.file import CaptureFile
from harness.captures.native import (
    keysight,
    lecroy,
    saleae,
    sigrok,
    tektronix_isf,
    tektronix_wfm,
    unread,
    vcd,
)
from harness.captures.options import ReadOptions
from harness.captures.text import MOST_BYTES

_FORMATS = (
    (keysight.recognises, keysight.read),
    (lecroy.recognises, lecroy.read),
    (saleae.recognises, saleae.read),
    (sigrok.recognises, sigrok.read),
    (tektronix_isf.recognises, tektronix_isf.read),
    (tektronix_wfm.recognises, tektronix_wfm.read),
    (vcd.recognises, vcd.read),
)


def read_native(path: Path, options: ReadOptions) -> CaptureFile | None:
    """None for any other file. The reader of text refuses a folder, and a file that is too large."""
    if not path.is_file() or path.stat().st_size > MOST_BYTES:
        return None
    with path.open("rb") as file:
        start = file.read(4096)
    for recognises, read in _FORMATS:
        if recognises(path, start):
            return read(path, options)
    unread.refuse(path, start)
    return None
