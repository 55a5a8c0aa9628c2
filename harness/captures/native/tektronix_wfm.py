"""Tektronix's `.wfm`, version 3. The offsets are those of its reference waveform file format."""

import re
from pathlib import Path

from harness.captures.file import CaptureFile
from harness.captures.native.binary import AS_CSV, fields, numbers
from harness.captures.native.channels import analog, assumptions, printable, unit_of
from harness.captures.options import ReadOptions
from instruments.waveform import Waveform

_VECTOR, _INT16, _SAMPLES = 2, 0, 0


def recognises(path: Path, start: bytes) -> bool:
    return start.startswith(b"\x0f\x0f:WFM#003")


def read(path: Path, options: ReadOptions) -> CaptureFile:
    with path.open("rb") as file:
        width, curve = fields(file, 15, "BI", "its header")
        label, more_frames = fields(file, 40, "32sI", "its header")
        (content,) = fields(file, 122, "I", "its header")
        scale, shift, y_unit = fields(file, 168, "dd4x20s", "its header")
        code, storage = fields(file, 240, "II", "its header")
        interval, origin, x_unit = fields(file, 488, "dd4x20s", "its header")
        past_trigger, second = fields(file, 788, "d8xI", "its header")
        first, stop = fields(file, 822, "II", "its header")  # the codes beyond these only serve interpolation
        if more_frames:
            raise ValueError(
                f"a FastFrame file of {more_frames + 1:,} frames, which is not read; save one frame"
            )
        if content != _VECTOR or printable(x_unit) != "s":
            raise ValueError("its header describes no analog waveform in time; save digital channels as CSV")
        if (code, width, storage) != (_INT16, 2, _SAMPLES):
            raise ValueError(
                f"its curve is in peak detect, or not in 16-bit codes, and is not read; {AS_CSV}"
            )
        codes = numbers(file, curve + first, "<i2", (stop - first) // 2, "its curve")
    notes: list[str] = []
    # The file does not say which channel it is. A scope puts that in the file's name.
    channel = re.search(r"(?i)(ch|math|ref)\d+$", path.stem)
    name = printable(label) or (channel[0].upper() if channel else path.stem)
    unit = unit_of(name, printable(y_unit), notes)
    wave = analog(
        Waveform(name, codes, origin + past_trigger * interval, interval, unit, scale, shift), notes
    )
    return CaptureFile(path, "tek-wfm", (wave,), assumptions([wave], notes), str(second) if second else None)
