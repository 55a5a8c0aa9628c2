"""From a file's samples or edges to waveforms, with a note of everything assumed on the way."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.captures.channels import OFFSET_ERROR, assumed_accuracy
from harness.captures.clipping import Clipping, flat_extremes, replace_over_range
from harness.captures.headings import UNKNOWN
from harness.captures.peaks import merge_pairs
from instruments.waveform import Accuracy, Floats, Waveform

MOST_EDGES = 20_000_000  # in one file. Each takes 9 bytes
TOO_MANY_EDGES = (
    f"it has over {MOST_EDGES:,} edges; save a shorter capture, or leave out its fastest channels"
)
_LARGEST = 1e12  # seconds, volts or amperes
_SMALLEST = 1e-18
_USABLE_CODES = 0.97  # of a converter's range. Scopes stop a few codes short of its ends


def logic(
    name: str, high: bool, edges: Floats, span: tuple[float, float], interval: float, clocked: bool
) -> Waveform:
    """A line that is `high` or not at first, and changes at each of `edges`. Its last row marks the capture's end."""
    start, end = span
    _check_axis(name, start, end, interval)
    times = np.concatenate(([start], edges, [] if len(edges) and edges[-1] == end else [end]))
    if not np.all(times[1:] >= times[:-1]):
        raise ValueError(f"the edges of {name} are not in time order, or lie outside the capture")
    states = np.full(len(times), high, np.uint8)
    states[1::2] = not high
    states[-1] = states[len(edges)]
    accuracy = Accuracy(gain=0.0, probe=0.0)
    return Waveform(
        name, states, start, interval, "logic", times=times, held=True, accuracy=accuracy, clocked=clocked
    )


def analog(wave: Waveform, notes: list[str]) -> Waveform:
    """The waveform as a file describes it, checked, and with its clipping and its accuracy. Adds to `notes`."""
    if len(wave) < 2:
        raise ValueError(f"{wave.name} has fewer than two samples")
    _check_axis(wave.name, wave.start, wave.start + (len(wave) - 1) * wave.interval, wave.interval)
    if not (_SMALLEST < wave.scale < _LARGEST and abs(wave.shift) < _LARGEST):
        raise ValueError(f"{wave.name} has an impossible scale: {wave.scale:g} a code, from {wave.shift:g}")
    with np.errstate(invalid="ignore"):
        low, high = float(wave.samples.min()), float(wave.samples.max())
    if math.isnan(low):
        raise ValueError(f"sample {np.argmax(np.isnan(wave.samples)) + 1:,} of {wave.name} is not a number")
    clipping = None
    if max(-low, high) > _LARGEST:
        clipping = replace_over_range(wave.samples)
        low, high = float(wave.samples.min()), float(wave.samples.max())
        if max(-low, high) > _LARGEST:
            raise ValueError(f"{wave.name} has a sample that is too large to be a measurement")
    if clipping := clipping or _clipping(wave.samples, low, high):
        notes.append(f"{wave.name} was taken as clipped: {clipping.evidence}")
        bottom, top = (edge * wave.scale + wave.shift for edge in clipping.screen)
        wave = replace(wave, screen=(bottom, top))
    largest = max(abs(code * wave.scale + wave.shift) for code in (low, high))
    return replace(wave, accuracy=Accuracy(offset=OFFSET_ERROR * largest))


def envelope(wave: Waveform, notes: list[str]) -> Waveform:
    """One trace from codes that are by turns the lowest and the highest of a stretch twice their interval."""
    if len(wave) < 4:
        raise ValueError(f"{wave.name} has fewer than two pairs of samples")
    notes.append("each time has a lowest and a highest value (peak detect); they were merged into one trace")
    trace, spread = merge_pairs(wave.samples.astype(np.float64))
    return replace(
        wave,
        samples=(2 * trace).astype(np.int32),  # the middle of a pair may lie between two codes
        scale=wave.scale / 2,
        interval=2 * wave.interval,
        accuracy=replace(wave.accuracy, offset=wave.accuracy.offset + spread * wave.scale),
        peak_detect=True,
    )


def unit_of(name: str, stated: str, notes: list[str]) -> str:
    if stated in ("V", "A"):
        return stated
    what = f"is in {stated[:20]!a}, which is neither volts nor amperes" if stated else "has no stated unit"
    notes.append(f"{name} {what}; its unit is unknown")
    return UNKNOWN


def printable(text: bytes) -> str:
    """A name or a label from a file, safe to show on a terminal."""
    name = text.partition(b"\0")[0][:200].decode(errors="replace")
    return "".join(letter if letter.isprintable() else " " for letter in name).strip()


def assumptions(waves: Sequence[Waveform], notes: Sequence[str]) -> tuple[str, ...]:
    """Refuses channels that make no capture."""
    if not waves:
        raise ValueError("; ".join(["no channel can be read", *notes[:3]]))
    names = [wave.name for wave in waves]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise ValueError(f"two channels are named {twice}; give each a name of its own")
    return (assumed_accuracy(waves), *dict.fromkeys(notes))


def _check_axis(name: str, start: float, end: float, interval: float) -> None:
    finest = max(_SMALLEST, 1e-15 * max(abs(start), abs(end)))  # that a float can tell apart
    if not (-_LARGEST < start < end < _LARGEST and finest < interval < _LARGEST):
        raise ValueError(
            f"{name} has an impossible time axis: {start:g} s to {end:g} s in steps of {interval:g} s"
        )


def _clipping(samples: NDArray[Any], low: float, high: float) -> Clipping | None:
    if samples.dtype.kind == "f":
        return flat_extremes(samples, low, high)
    codes = np.iinfo(samples.dtype)
    spare = (1 - _USABLE_CODES) / 2 * (codes.max - codes.min)
    bottom, top = codes.min + spare, codes.max - spare
    if bottom <= low and high <= top:
        return None
    return Clipping((bottom, top), "it reaches the end of the converter's range")
