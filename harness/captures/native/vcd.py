"""A value change dump (IEEE 1364), from a logic analyser or a simulator."""

import math
import re
from array import array
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness.captures.file import SIMULATED, CaptureFile
from harness.captures.native.channels import (
    MOST_EDGES,
    TOO_MANY_EDGES,
    analog,
    assumptions,
    logic,
    printable,
    unit_of,
)
from harness.captures.options import ReadOptions
from harness.captures.progress import progress
from instruments.units import show
from instruments.waveform import Floats, Waveform

_START = re.compile(rb"(\xef\xbb\xbf)?(META .*\n)?\s*\$(date|version|comment|timescale|scope|var)\s")
_SIGROKS_RATE = re.compile(r"channels at ([1-9][0-9]{0,12}(?:\.[0-9]+)?) ([kMG]?)Hz")
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15}
_STATES = dict.fromkeys(b"xXzZuUwW-", math.nan) | dict.fromkeys(b"0lL", 0.0) | dict.fromkeys(b"1hH", 1.0)
_BLOCK = 1 << 18
_MOST_VARIABLES = 4096
_MOST_SAMPLES = 24_000_000  # of all reals together, once they are evenly spaced
_COARSE = 5e-6  # seconds. Such a timescale can lose PWM pulses, as a slow sample clock does
_FEWEST_SAMPLES = 10_000


@dataclass
class _Changes:
    ticks: "array[int]" = field(default_factory=lambda: array("q"))
    values: "array[float]" = field(default_factory=lambda: array("d"))  # NaN where unknown


@dataclass(frozen=True)
class _Variable:
    name: str
    scope: tuple[str, ...] = field(compare=False)  # a simulator lists a net in each module that it enters
    code: bytes
    kind: str  # "wire", "real" or "bus"


@dataclass
class _Header:
    variables: list[_Variable] = field(default_factory=list)
    tick: float = 0.0
    interval: float | None = None  # the analyser's, where a comment states it
    simulated: bool = False


def recognises(path: Path, start: bytes) -> bool:
    return bool(_START.match(start))


def read(path: Path, options: ReadOptions) -> CaptureFile:
    notes: list[str] = []
    with closing(_blocks(path)) as blocks:
        words = chain.from_iterable(blocks)
        header = _header(words)
        changes, end = _changes(words, header)
    stated = header.interval or options.sample_interval
    if not stated:
        notes.append(
            f"a VCD states no sample rate; edges were taken to be good to its timescale, "
            f"{show(header.tick, 's')} (--sample-interval changes that)"
        )
    names = Counter(variable.name for variable in header.variables)
    share = _MOST_SAMPLES // max(sum(variable.kind == "real" for variable in header.variables), 1)
    waves = []
    for variable in header.variables:
        name = variable.name if names[variable.name] == 1 else ".".join((*variable.scope, variable.name))
        if variable.kind == "bus":
            notes.append(f"{name} is not a single wire or a real, and was left out")
        elif known := _known(name, changes[variable.code], end, header.tick, notes):
            if variable.kind == "wire":
                waves.append(_wire(name, *known, header.tick, stated))
            elif wave := _real(name, *known, header.tick, share, notes):
                waves.append(wave)
    assumed = assumptions(waves, notes)
    return CaptureFile(
        path, "vcd", tuple(waves), assumed, saved_in=path.absolute(), simulated=header.simulated
    )


def _blocks(path: Path) -> Generator[list[bytes], None, None]:
    size, rest = path.stat().st_size, b""
    with path.open("rb") as file, progress(f"Reading {path.name[:60]!a}") as advance:
        while block := file.read(_BLOCK):
            advance(file.tell() / size)
            words = (rest + block).split()
            rest = b"" if block[-1:].isspace() else words.pop()
            if len(rest) > _BLOCK:
                raise ValueError(f"before byte {file.tell():,}: a word of over {_BLOCK:,} characters")
            yield words
    yield rest.split()


def _section(keyword: bytes, words: Iterator[bytes]) -> list[str]:
    found: list[str] = []
    for word in islice(words, _BLOCK):
        if word == b"$end":
            return found
        found.append(printable(word))
    raise ValueError(f"{printable(keyword)} has no $end")


def _header(words: Iterator[bytes]) -> _Header:
    header, scope = _Header(), list[str]()
    for word in (word.removeprefix(b"\xef\xbb\xbf") for word in words):
        if not word.startswith(b"$"):
            continue
        text = " ".join(parts := _section(word, words))
        if word == b"$enddefinitions":
            if not header.tick:
                raise ValueError("it has no $timescale, so its times have no unit")
            header.variables = list(dict.fromkeys(header.variables))
            return header
        if word == b"$timescale":
            if not (scale := re.fullmatch(r"([1-9][0-9]{0,8}) ?([munpf]?s)", text)):
                raise ValueError(f"$timescale {text[:40]!a} is not a time")
            header.tick = int(scale[1]) * _SECONDS[scale[2]]
        elif word == b"$scope":
            scope += parts[-1:]
        elif word == b"$upscope":
            del scope[-1:]
        elif word == b"$var":
            header.variables.append(_variable(parts, scope))
            if len(header.variables) > _MOST_VARIABLES:
                raise ValueError(f"it has over {_MOST_VARIABLES} variables; dump only the panel's signals")
        elif text == f"panelhil {SIMULATED}":
            header.simulated = True
        elif rate := _SIGROKS_RATE.search(text):
            header.interval = 1 / (float(rate[1]) * {"": 1, "k": 1e3, "M": 1e6, "G": 1e9}[rate[2]])
    raise ValueError("it ends before $enddefinitions")


def _variable(parts: list[str], scope: list[str]) -> _Variable:
    if len(parts) < 4:
        raise ValueError(f"$var {' '.join(parts)[:60]!a}: it needs a type, a width, a code and a name")
    kind, width, code, *name = parts
    single = width == "1" and kind not in ("event", "string")
    kind = "real" if kind == "real" else "wire" if single else "bus"
    return _Variable(" ".join(name).replace(" [", "["), tuple(scope[-16:]), code.encode(), kind)


def _changes(words: Iterator[bytes], header: _Header) -> tuple[dict[bytes, _Changes], int]:
    """By each variable's code, and the last time."""
    changes = {variable.code: _Changes() for variable in header.variables}
    # A code may stand for several names, and each name gets a waveform.
    uses = Counter(variable.code for variable in header.variables if variable.kind != "bus")
    now, count = None, 0
    for word in words:
        lead = word[0]
        try:
            if lead == 35:  # "#"
                if not (now or 0) <= (time := int(word[1:])) < 1 << 62:
                    raise ValueError
                if now is None:  # values that come before the first time are the first time's
                    for each in changes.values():
                        each.ticks = array("q", [time] * len(each.ticks))
                now = time
                continue
            if lead in _STATES:
                code, value = word[1:], _STATES[lead]
            elif lead in b"rR":
                code, value = next(words), float(word[1:])
            elif lead in b"bBsS":
                code, value = next(words), _STATES.get(word[-1], math.nan)
            elif word in (b"$dumpvars", b"$dumpall", b"$dumpon", b"$dumpoff", b"$end"):
                continue
            elif word == b"$comment":
                _section(word, words)
                continue
            else:
                raise ValueError
            found = changes[code]
        except (ValueError, KeyError, StopIteration):
            cause = "a later time" if lead == 35 else "a change of a declared variable"
            raise ValueError(f"after #{now or 0}: {printable(word)[:40]!a} is not {cause}") from None
        if code in uses:
            found.ticks.append(now or 0)
            found.values.append(value)
            if (count := count + uses[code]) > MOST_EDGES:
                raise ValueError(TOO_MANY_EDGES)
    return changes, now or 0


def _known(
    name: str, changes: _Changes, end: int, tick: float, notes: list[str]
) -> tuple[NDArray[np.int64], Floats, int] | None:
    """The changes of the stretch in which the value is known, and its end. Of several at one time, the last counts."""
    ticks, values = np.asarray(changes.ticks, np.int64), np.asarray(changes.values, np.float64)
    final = np.diff(ticks, append=end + 1) > 0
    ticks, values = ticks[final], values[final]
    known = np.flatnonzero(~np.isnan(values))
    if not len(known) or ticks[known[0]] == end:
        notes.append(f"{name} never has a value, and was left out")
        return None
    first, stop = int(known[0]), int(known[-1]) + 1
    if stop - first > len(known):
        when = show(float(ticks[first + np.argmax(np.isnan(values[first:]))]) * tick, "s")
        notes.append(f"{name} is neither high nor low (x or z) at {when}, and was left out")
        return None
    end = int(ticks[stop]) if stop < len(ticks) else end
    if len(known) < len(ticks):
        since, until = (show(float(each) * tick, "s") for each in (ticks[first], end))
        notes.append(f"{name} has a value only from {since} to {until}")
    return ticks[first:stop], values[first:stop], end


def _wire(
    name: str, ticks: NDArray[np.int64], values: Floats, end: int, tick: float, stated: float | None
) -> Waveform:
    high = values > 0.5
    edges = ticks[1:][high[1:] != high[:-1]] * tick
    span = (float(ticks[0]) * tick, end * tick)
    clocked = bool(stated) or tick >= _COARSE
    return logic(name, bool(high[0]), edges, span, max(stated or 0, tick), clocked)


def _real(
    name: str, ticks: NDArray[np.int64], values: Floats, end: int, tick: float, most: int, notes: list[str]
) -> Waveform | None:
    """Evenly spaced, since levels are found by counting samples, and so finely that no value is lost."""
    start = int(ticks[0])
    step = int(np.diff(ticks).min(initial=max((end - start) // _FEWEST_SAMPLES, 1)))
    if (end - start) // step > most:
        notes.append(f"{name} would take over {most:,} evenly spaced samples, and was left out")
        return None
    firsts = -((start - ticks) // step)
    samples = np.repeat(values, np.diff(firsts, append=max((end - start) // step, firsts[-1]) + 1))
    stem, _, suffix = name.rpartition("_")
    name, stated = (stem, suffix) if stem and suffix in ("V", "A") else (name, "")
    return analog(Waveform(name, samples, start * tick, step * tick, unit_of(name, stated, notes)), notes)
