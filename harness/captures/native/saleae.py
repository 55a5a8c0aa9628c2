"""The binary export of Saleae's Logic 2: a folder with one file for each channel."""

from pathlib import Path
from typing import BinaryIO

import numpy as np

from harness.captures.file import CaptureFile
from harness.captures.layout import Clock
from harness.captures.native.binary import fields, numbers
from harness.captures.native.channels import MOST_EDGES, TOO_MANY_EDGES, analog, assumptions, logic
from harness.captures.options import ReadOptions
from harness.captures.timing import transition_axis
from instruments.units import show
from instruments.waveform import Waveform

_DIGITAL, _ANALOG = 0, 1


def recognises(path: Path, start: bytes) -> bool:
    return start.startswith(b"<SALEAE>")


def read(path: Path, options: ReadOptions) -> CaptureFile:
    notes: list[str] = []
    with path.open("rb") as file:
        version, kind = fields(file, 8, "ii", "its header")
        if version != 0 or kind not in (_DIGITAL, _ANALOG):
            raise ValueError(
                f"a Saleae file of version {version} and type {kind}, which is not read; "
                "in Logic 2, choose Export Raw Data and CSV"
            )
        wave = (
            _digital(file, path.stem, options, notes) if kind == _DIGITAL else _analog(file, path.stem, notes)
        )
    return CaptureFile(
        path, "saleae-bin", (wave,), assumptions([wave], notes), saved_in=path.absolute().parent
    )


def _digital(file: BinaryIO, name: str, options: ReadOptions, notes: list[str]) -> Waveform:
    high, start, end, count = fields(file, 16, "IddQ", "its header")
    if high > 1:
        raise ValueError(f"its header gives a first level of {high}, so it is damaged")
    if count > MOST_EDGES:
        raise ValueError(TOO_MANY_EDGES)
    edges = numbers(file, file.tell(), "<f8", count, "its edges")
    with np.errstate(all="ignore"):  # times that make no sense are refused below
        interval = transition_axis(
            np.concatenate(([start], edges, [end])), Clock(None), options.sample_interval
        ).interval
    if not options.sample_interval:
        notes.append(
            f"a list of transitions states no sample rate; edges were taken to be good to "
            f"{show(interval, 's')} (--sample-interval changes that)"
        )
    return logic(name, bool(high), edges, (start, end), interval, clocked=bool(options.sample_interval))


def _analog(file: BinaryIO, name: str, notes: list[str]) -> Waveform:
    start, rate, every, count = fields(file, 16, "dQQQ", "its header")
    if not rate:
        raise ValueError("its header gives a sample rate of 0, so it is damaged")
    return analog(
        Waveform(name, numbers(file, file.tell(), "<f4", count, "its samples"), start, every / rate), notes
    )
