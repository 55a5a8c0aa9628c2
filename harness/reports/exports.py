"""A capture as CSV, as a sigrok session, and as a value change dump."""

import csv
import io
import math
import re
import zipfile
from collections.abc import Callable

import numpy as np

from harness.analysis.capture import Capture
from harness.analysis.shape.transitions import logic_transitions
from harness.captures.file import SIMULATED
from harness.errors import InputError
from instruments.waveform import Floats, Waveform

_MOST_ROWS = 50_000_000
_LONG_STRETCH = 4  # samples. A reader lets two off the screen through, so three must stay marked


def as_csv(capture: Capture, simulated: bool) -> bytes:
    """Times are the scope's own, with the trigger at 0. `panelhil check` reads the file back."""
    times, _, columns = _on_one_grid(capture)
    names = [
        _name(wave) + (f" [{wave.unit}]" if wave.unit != "logic" else "") for wave in capture.waves.values()
    ]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(
        [f"Time {SIMULATED} [s]" if simulated else "Time [s]", *names]
    )
    np.savetxt(text, np.column_stack([times, *columns]), ["%.12g", *["%.6g"] * len(columns)], ",")
    return text.getvalue().encode()


def as_sigrok(capture: Capture, simulated: bool) -> bytes:
    """Every channel is analog. The format has no units of measure, and its time starts at 0."""
    _, interval, columns = _on_one_grid(capture)
    lines = [
        "[global]",
        "sigrok version=0.5.2",
        "",
        "[device 1]",
        f"samplerate={max(round(1 / interval), 1)} Hz",
    ]
    lines += [f"total analog={len(columns)}"]
    lines += [f"analog{n}={_name(wave)}" for n, wave in enumerate(capture.waves.values(), 1)]
    lines += [f"# panelhil {SIMULATED}"] * simulated
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("version", "2")
        archive.writestr("metadata", "\n".join([*lines, ""]))
        for n, column in enumerate(columns, 1):
            archive.writestr(f"analog-1-{n}-1", column.astype("<f4").tobytes())
    return file.getvalue()


def as_vcd(capture: Capture, simulated: bool) -> bytes:
    """Each voltage is a wire, high above half its swing. A current, or a level that never moves, is a real."""
    waves = capture.waves
    start, end = min(wave.start for wave in waves.values()), max(wave.end for wave in waves.values())
    power = min(max(math.floor(math.log10(min(wave.interval for wave in waves.values())) + 1e-9), -15), 0)
    scale = f"{10 ** (power % 3)} {('s', 'ms', 'us', 'ns', 'ps', 'fs')[-(power // 3)]}"
    lines = [f"$comment time 0 is {start:.9g} s on the scope's axis $end", f"$timescale {scale} $end"]
    # In sigrok's words. Without it, a reader would take each edge to be as exact as the timescale.
    rate = 1 / max(wave.interval for wave in waves.values())
    lines.append(f"$comment Acquisition with {len(waves)}/{len(waves)} channels at {rate:.3f} Hz $end")
    lines += [f"$comment panelhil {SIMULATED} $end"] * simulated
    lines.append("$scope module panelhil $end")
    changes: list[tuple[int, str]] = []
    for n, (signal, wave) in enumerate(waves.items()):
        code, name = chr(ord("a") + n), _name(wave).replace(" ", "_")
        if wave.unit == "logic" or (wave.unit == "V" and capture.swings(signal)):
            lines.append(f"$var wire 1 {code} {name} $end")
            times, states = _states(capture, signal)
            words = [f"{state}{code}" for state in states]
        else:
            lines.append(f"$var real 64 {code} {name}_{wave.unit} $end")
            values = _values(wave)
            moved = np.append(0, np.flatnonzero(values[1:] != values[:-1]) + 1)
            times, words = wave.time_at(moved), [f"r{value:.6g} {code}" for value in values[moved]]
        changes += zip(np.rint((times - start) / 10.0**power).astype(np.int64).tolist(), words, strict=True)
    lines += ["$upscope $end", "$enddefinitions $end"]
    now = None
    for tick, word in sorted(changes, key=lambda change: change[0]):
        lines += [word] if tick == now else [f"#{tick}", word]
        now = tick
    return "\n".join([*lines, f"#{round((end - start) / 10.0**power) + 1}", ""]).encode()


def _states(capture: Capture, signal: str) -> tuple[Floats, list[int]]:
    """No glitch is set aside: this shows what was captured, and not what was made of it."""
    wave, levels = capture.waves[signal], capture.levels(signal)
    found = logic_transitions(wave, levels)
    first = (
        not found.rising[0]
        if len(found)
        else wave.values(0, 1)[0] > max(levels.at(0.5) * bool(levels.swing), 0.5)
    )
    return np.append(wave.start, found.times(wave, levels.at(0.5))), [int(first), *map(int, found.rising)]


def _on_one_grid(capture: Capture) -> tuple[Floats, float, list[Floats]]:
    """The finest channel's times, where all overlap. Each other channel gives its nearest sample."""
    waves = list(capture.waves.values())
    finest = min(waves, key=lambda wave: wave.interval)
    start = max(wave.start - wave.interval / 2 for wave in waves)
    end = min(wave.end + wave.interval / 2 for wave in waves)
    first, last = (
        math.ceil((start - finest.start) / finest.interval),
        math.floor((end - finest.start) / finest.interval),
    )
    if not 0 < last - first < _MOST_ROWS:
        raise InputError(
            f"these waveforms would take {max(last - first, 0):,} evenly spaced rows; export them as .vcd"
        )
    times = finest.start + np.arange(first, last + 1) * finest.interval
    columns = []
    for wave in waves:
        own = wave.time_at(np.arange(len(wave)))
        borders = own[1:] if wave.held else (own[1:] + own[:-1]) / 2
        columns.append(_values(wave)[np.searchsorted(borders, times, "right")])
    return times, finest.interval, columns


def _values(wave: Waveform) -> Floats:
    """These formats cannot say where the screen ended, so a sample beyond it is written as infinite.

    The first of a long stretch keeps its value, which shows how high the signal was at the least.
    """
    values, (bottom, top) = wave.values(), wave.screen or (-math.inf, math.inf)
    beyond = (values < bottom) | (values > top)
    starts, stops = np.flatnonzero(np.diff(beyond, prepend=False, append=False)).reshape(-1, 2).T
    beyond[starts[stops - starts >= _LONG_STRETCH]] = False
    return np.where(beyond, np.where(values > top, math.inf, -math.inf), values)


def _name(wave: Waveform) -> str:
    """Letters, digits and spaces only, so that no spreadsheet takes it for a formula."""
    return re.sub(r"[^A-Za-z0-9_ ]", "_", wave.name).strip() or "channel"


WRITERS: dict[str, Callable[[Capture, bool], bytes]] = {".csv": as_csv, ".sr": as_sigrok, ".vcd": as_vcd}
