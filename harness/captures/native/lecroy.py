"""LeCroy's `.trc`: a WAVEDESC block of template 2.3, the segments' trigger times, and codes."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from harness.captures.file import CaptureFile
from harness.captures.native.binary import AS_CSV, fields, numbers
from harness.captures.native.channels import analog, assumptions, printable, unit_of
from harness.captures.options import ReadOptions
from instruments.waveform import Floats, Waveform

_START = re.compile(rb"(#9[0-9]{9})?WAVEDESC\0")
_WORDS, _LOW_FIRST, _SINGLE_SWEEP = 1, 1, 0


def recognises(path: Path, start: bytes) -> bool:
    return bool(_START.match(start))


def read(path: Path, options: ReadOptions) -> CaptureFile:
    with path.open("rb") as file:
        at, what = 11 if file.read(1) == b"#" else 0, "its WAVEDESC block"
        template, code, order, *lengths = fields(file, at + 16, "16sHH7I", what)
        count, first, last, sparsing, segments = fields(file, at + 116, "I4xII4xI4xI", what)
        scale, offset, interval, start, y_unit, x_unit = fields(file, at + 156, "ff12xfd8x48s48s", what)
        second, minute, hour, day, month, year, kind, source = fields(file, at + 296, "d4BH6xH26xH", what)
        if (printable(template), code, order) != ("LECROY_2_3", _WORDS, _LOW_FIRST):
            raise ValueError(
                f"only template 2.3 with 16-bit codes is read; choose the format Word, or {AS_CSV}"
            )
        if kind != _SINGLE_SWEEP or sparsing > 1 or printable(x_unit).lower() != "s":
            raise ValueError(
                f"it is not a plain sweep in time, but such as peak detect or a spectrum; {AS_CSV}"
            )
        if lengths[6] != 2 * count or not first <= last < count:
            raise ValueError(f"{what}: its counts of samples disagree, so it is damaged")
        if segments > 1 and (lengths[3] != 16 * segments or count % segments or last - first + 1 != count):
            raise ValueError(f"{what}: its {segments:,} segments do not fit its samples; save one segment")
        triggers = numbers(
            file, at + sum(lengths[:3]), "<f8", 2 * segments * (segments > 1), "its trigger times"
        )
        codes = numbers(file, at + sum(lengths[:6]) + 2 * first, "<i2", last - first + 1, "its samples")
    notes: list[str] = []
    name = f"C{source + 1}" if source < 8 else path.stem
    unit = unit_of(name, printable(y_unit), notes)
    wave = analog(Waveform(name, codes, start + first * interval, interval, unit, scale, -offset), notes)
    if segments > 1:
        wave = _in_segments(wave, triggers)
        notes.append(f"it holds {segments} segments, and nothing of the time between them")
    triggered = f"{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:06.3f}"
    return CaptureFile(
        path, "lecroy-trc", (wave,), assumptions([wave], notes), triggered, segments=max(segments, 1)
    )


def _in_segments(wave: Waveform, triggers: Floats) -> Waveform:
    """`triggers` has two times a segment: its trigger's, and that from the trigger to its first sample."""
    with np.errstate(all="ignore"):
        starts = triggers[::2] + triggers[1::2]
        times = np.add.outer(starts, np.arange(len(wave) // len(starts)) * wave.interval).ravel()
    if not (np.all(np.abs(starts) < 1e9) and np.all(times[1:] > times[:-1])):
        raise ValueError("its trigger times are not in order, so it is damaged")
    return replace(wave, start=float(times[0]), times=times, clocked=True)
