"""Keysight's and Agilent's `.bin`, and Rigol's copy of it. Samples are stored as floats, in volts or amperes."""

import re
from pathlib import Path
from typing import BinaryIO

from harness.captures.file import CaptureFile
from harness.captures.native.binary import AS_CSV, fields, numbers
from harness.captures.native.channels import analog, assumptions, printable, unit_of
from harness.captures.options import ReadOptions
from instruments.waveform import Waveform

# How each version writes a size in bytes. Rigol's first version states a wrong one for the whole file.
_SIZES = {b"AG10": "I", b"RG01": "I", b"RG03": "Q"}
_UNITS = {1: "V", 2: "s", 4: "A", 5: "dB", 6: "Hz"}
_PLAIN, _AVERAGED = 1, 3
_MOST_WAVEFORMS = 64


def recognises(path: Path, start: bytes) -> bool:
    return bool(re.match(rb"(AG|RG)\d\d", start)) and b"\0" in start[:20]


def read(path: Path, options: ReadOptions) -> CaptureFile:
    notes: list[str] = []
    waves = []
    with path.open("rb") as file:
        (version,) = fields(file, 0, "4s", "its header")
        if version not in _SIZES:
            raise ValueError(
                f"a Keysight or Rigol .bin of version {version.decode()}, which is not read; {AS_CSV}"
            )
        _, count = fields(file, 4, f"{_SIZES[version]}I", "its header")
        if count > _MOST_WAVEFORMS:
            raise ValueError(
                f"its header announces {count:,} waveforms, so it is segmented or damaged; {AS_CSV}"
            )
        at = file.tell()
        for n in range(1, count + 1):
            wave, at = _waveform(file, at, n, version, notes)
            waves += [wave] if wave else []
    if len({wave.name for wave in waves}) < len(waves):
        raise ValueError("it holds several segments of one channel; save one segment")
    dialect = "keysight-bin" if version.startswith(b"AG") else "rigol-bin"
    return CaptureFile(path, dialect, tuple(waves), assumptions(waves, notes), saved_in=path.absolute())


def _waveform(
    file: BinaryIO, at: int, n: int, version: bytes, notes: list[str]
) -> tuple[Waveform | None, int]:
    """Waveform `n`, if it is one that is read, and where the next begins."""
    what = f"waveform {n}"
    size, kind, buffers, points, interval, origin, x_unit, y_unit, label = fields(
        file, at, "IIII16xddII56x16s", what
    )
    if size < 128 or not 1 <= buffers <= 2:
        raise ValueError(f"{what}: its header, at byte {at:,}, is damaged")
    name, at = printable(label) or f"CH{n}", at + size
    if not printable(label):
        notes.append("the file does not name its channels; they were numbered from CH1 in the order saved")
    for _ in range(buffers):
        size, content, width, length = fields(file, at, f"IHH{_SIZES[version]}", what)
        first, at = at + size, at + size + length
        if first < file.tell():
            raise ValueError(f"{what}: the header of its samples is damaged")
    if _UNITS.get(x_unit) != "s":
        notes.append(f"{name} is not a waveform in time, and was left out")
    elif kind not in (_PLAIN, _AVERAGED) or (buffers, content, width) != (1, 1, 4):
        notes.append(f"{name} is peak detect, digital or a histogram, and was left out; {AS_CSV}")
    elif length != 4 * points:
        raise ValueError(f"{what}: its header announces {points:,} samples, and {length:,} bytes for them")
    else:
        notes += [f"{name} is an average of several acquisitions"] * (kind == _AVERAGED)
        start = -origin if version.startswith(b"RG") else origin  # Rigol counts back from the trigger
        unit = unit_of(name, _UNITS.get(y_unit, ""), notes)
        return analog(
            Waveform(name, numbers(file, first, "<f4", points, what), start, interval, unit), notes
        ), at
    return None, at
