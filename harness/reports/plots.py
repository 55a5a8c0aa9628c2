"""A reading's figure as a PNG.

Drawn straight onto matplotlib's Agg renderer: a run makes dozens of plots, and building Axes with their
ticks would take most of its time.
"""

import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import IdentityTransform
from PIL import Image

from harness.reading import Curve, Trace
from harness.records.run import Check
from harness.reports.wording import limit_text, plain, spoken, value_text
from instruments.units import scale_for, show
from instruments.waveform import Floats, Waveform

WIDTH, LEFT, RIGHT, TOP, BOTTOM, GAP = 760, 74, 744, 60, 40, 10
INK, GRID, CURSOR, THRESHOLD = "#222222", "#dddddd", "#c2255c", "#666666"
LIMIT = "#b35900"
COLOURS = ("#1864ab", "#2b8a3e", "#d9480f", "#6741d9")
_FONT = FontProperties(family=["DejaVu Sans"], size=12)

Span = tuple[float, float]


class _Canvas:
    """Pixel coordinates, with y down."""

    def __init__(self, height: int) -> None:
        self.height = height
        self._agg = RendererAgg(WIDTH, height, 72)  # type: ignore[no-untyped-call]
        self.fill([0, WIDTH, WIDTH, 0], [0, 0, height, height], "#ffffff")

    def _path(self, x: Sequence[float] | Floats, y: Sequence[float] | Floats) -> Path:
        return Path(np.column_stack([x, self.height - np.asarray(y)]))

    def line(
        self, x: Sequence[float] | Floats, y: Sequence[float] | Floats, colour: str, dashed: bool = False
    ) -> None:
        pen = self._agg.new_gc()
        pen.set_foreground(colour)
        pen.set_linewidth(1)
        if dashed:
            pen.set_dashes(0, [4, 3])
        self._agg.draw_path(pen, self._path(x, y), IdentityTransform())  # type: ignore[no-untyped-call]

    def fill(self, x: Sequence[float] | Floats, y: Sequence[float] | Floats, colour: str) -> None:
        pen = self._agg.new_gc()
        pen.set_foreground(colour)
        pen.set_linewidth(1)
        self._agg.draw_path(pen, self._path(x, y), IdentityTransform(), pen.get_rgb())  # type: ignore[no-untyped-call]

    def text(
        self, x: float, y: float, words: str, colour: str = INK, anchor: float = 0, upright: bool = False
    ) -> None:
        """`anchor` is the part of the text's length that lies before (x, y)."""
        words = plain(words)[:110]
        if not words.strip():
            return
        pen = self._agg.new_gc()
        pen.set_foreground(colour)
        length = self._length(words) if anchor else 0
        if upright:
            y += anchor * length
        else:
            x = max(min(x - anchor * length, WIDTH - length - 2), 2)
        self._agg.draw_text(pen, x, y, words, _FONT, 90 if upright else 0, ismath=False)  # type: ignore[no-untyped-call]

    def tag(self, right: float, y: float, words: str, colour: str) -> None:
        """Text on a white ground, which stays legible over a trace."""
        if words.strip():
            left = right - self._length(plain(words)[:110]) - 2
            self.fill([left, right + 1, right + 1, left], [y - 10, y - 10, y + 2, y + 2], "#ffffff")
            self.text(right, y, words, colour, 1)

    def _length(self, words: str) -> float:
        return float(self._agg.get_text_width_height_descent(words, _FONT, False)[0])  # type: ignore[no-untyped-call]

    def png(self) -> bytes:
        picture = Image.fromarray(np.asarray(self._agg.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
        file = io.BytesIO()
        picture.quantize(64, Image.Quantize.FASTOCTREE).save(file, "PNG")
        return file.getvalue()


@dataclass(frozen=True)
class _Axis:
    values: Span
    pixels: Span

    def at(self, value: float | Sequence[float] | Floats) -> Floats:
        return np.asarray(np.interp(value, self.values, self.pixels))

    def ticks(self, most: int, factor: float) -> list[tuple[float, str]]:
        low, high = self.values
        marks = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low / factor, high / factor)
        inside = [mark for mark in marks if low <= mark * factor <= high]
        return [(float(self.at(mark * factor)), f"{round(mark, 9) + 0:.8g}") for mark in inside]


@dataclass(frozen=True)
class _Limits:
    """Where a check's limits lie in its plot: each has a place and a label."""

    times: tuple[tuple[float, str], ...] = ()
    levels: tuple[tuple[str, float, str], ...] = ()  # on the waveform that is named


def render_check(figure: Trace | Curve, check: Check) -> bytes:
    """With the value and the limit in words, and the limit drawn where it lies on one of the axes."""
    ends = [(name, end) for name, end in (("min", check.min), ("max", check.max)) if end is not None]
    value, limits = check.value, _Limits()
    if isinstance(figure, Trace) and value is not None and ends:
        drawn = [(end, f"{name} {show(end, check.unit)}") for name, end in ends]
        if check.edges and len(figure.cursors) == 2 and figure.window:
            limits = _Limits(times=tuple((figure.cursors[0][0] + end, label) for end, label in drawn))
            if check.verdict != "pass":  # the limit that decides must be in view
                nearest = figure.cursors[0][0] + min(
                    (end for _, end in ends), key=lambda end: abs(end - value)
                )
                figure = replace(figure, window=_padded([*figure.window, nearest], 0.04))
        else:
            units = {wave.name: wave.unit for wave in figure.waveforms}
            showing = {
                name
                for name, level, _ in figure.thresholds
                if units.get(name) == check.unit and abs(level - value) <= (check.uncertainty or 0)
            }
            limits = _Limits(levels=tuple((name, *each) for name in showing for each in drawn))
    found = f"{value_text(check) or 'no value'}, limit {limit_text(check)}: {spoken(check.verdict).upper()}"
    return render(figure, f"{check.key}  {check.title}", found, limits)


def render(figure: Trace | Curve, title: str = "", finding: str = "", limits: _Limits | None = None) -> bytes:
    with warnings.catch_warnings():
        # A letter that the font lacks is drawn as a box, which is all that can be done for it.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        canvas = _trace(figure, limits or _Limits()) if isinstance(figure, Trace) else _curve(figure)
        canvas.text(LEFT, 16, title)
        canvas.text(LEFT, 32, finding)
    return canvas.png()


def outline(waveform: Waveform, window: Span, columns: int) -> tuple[Floats, Floats, Floats]:
    """Times with the least and the greatest value at each: every sample, or one pair a column of pixels."""
    if not len(waveform) or window[1] < waveform.start or (window[0] > waveform.end and not waveform.held):
        return np.empty(0), np.empty(0), np.empty(0)
    first, stop = max(waveform.index_at(window[0]) - 1, 0), waveform.index_at(window[1]) + 1
    if stop - first <= 2 * columns:
        times, values = waveform.time_at(np.arange(first, stop)), waveform.values(first, stop)
        if waveform.held or waveform.unit == "logic":
            times, values = np.repeat(times, 2)[1:], np.repeat(values, 2)[:-1]
        return times, values, values
    borders = np.linspace(max(window[0], waveform.start), min(window[1], waveform.end), columns + 1)
    if waveform.times is None:
        starts = np.ceil((borders[:-1] - waveform.start) / waveform.interval).astype(np.int64)
    else:
        starts = np.searchsorted(waveform.times, borders[:-1])
    starts = np.clip(starts, first, stop - 1) - first
    samples = waveform.samples[first:stop]
    low, high = np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts)
    # A column starts at the level that the last one left, and stays there if it has no sample of its own.
    before = samples[np.maximum(starts - 1, 0)]
    empty = np.append(starts[1:] == starts[:-1], False)
    low = np.where(empty, before, np.minimum(low, before)).astype(np.float64)
    high = np.where(empty, before, np.maximum(high, before)).astype(np.float64)
    middles = (borders[:-1] + borders[1:]) / 2
    return middles, low * waveform.scale + waveform.shift, high * waveform.scale + waveform.shift


def _padded(values: Sequence[float] | Floats, part: float) -> Span:
    low, high = (float(np.min(values)), float(np.max(values))) if len(values) else (0.0, 1.0)
    room = (high - low) * part or abs(high) * 0.05 or 1.0
    return low - room, high + room


def _frame(canvas: _Canvas, across: list[tuple[float, str]], up: list[tuple[float, str]], lane: Span) -> None:
    bottom, top = lane
    for x, _ in across:
        canvas.line([x, x], [top, bottom], GRID)
    for y, label in up:
        canvas.line([LEFT, RIGHT], [y, y], GRID)
        canvas.text(LEFT - 5, y + 4, label, anchor=1)
    canvas.line([LEFT, RIGHT, RIGHT, LEFT, LEFT], [top, top, bottom, bottom, top], THRESHOLD)


def _foot(canvas: _Canvas, across: list[tuple[float, str]], name: str) -> None:
    for x, label in across:
        canvas.text(x, canvas.height - BOTTOM + 15, label, anchor=0.5)
    canvas.text((LEFT + RIGHT) / 2, canvas.height - 7, name, anchor=0.5)


def _trace(trace: Trace, limits: _Limits) -> _Canvas:
    lanes = max(len(trace.waveforms), 1)
    depth = 190 if lanes == 1 else 100
    canvas = _Canvas(TOP + lanes * (depth + GAP) - GAP + BOTTOM)
    ends = [time for waveform in trace.waveforms if len(waveform) for time in (waveform.start, waveform.end)]
    window = _padded(trace.window or ends, 1e-9)
    time = _Axis(window, (LEFT, RIGHT))
    factor, unit = scale_for(max(map(abs, window)), "s")
    across = time.ticks(8, factor)
    for number, waveform in enumerate(trace.waveforms):
        top = TOP + number * (depth + GAP)
        lines = [
            (level, label, THRESHOLD) for name, level, label in trace.thresholds if name == waveform.name
        ]
        lines += [(level, label, LIMIT) for name, level, label in limits.levels if name == waveform.name]
        _lane(canvas, lines, waveform, time, across, (top + depth, top), COLOURS[number % len(COLOURS)])
    for number, (moment, label) in enumerate(limits.times):
        if window[0] <= moment <= window[1]:
            x = float(time.at(moment))
            canvas.line([x, x], [TOP, canvas.height - BOTTOM], LIMIT)
            canvas.tag(max(x - 3, LEFT + 90), TOP + 44 + 14 * number, label, LIMIT)
    cursors = sorted(cursor for cursor in trace.cursors if window[0] <= cursor[0] <= window[1])
    for number, (moment, label) in enumerate(cursors):
        x = float(time.at(moment))
        canvas.line([x, x], [TOP - 4, canvas.height - BOTTOM], CURSOR, dashed=True)
        # The labels of a pair face away from each other, so that close cursors stay legible.
        anchor = 1 - number if len(cursors) == 2 else 0.5
        canvas.text(x + 3 - 6 * anchor, TOP - 8, label, CURSOR, anchor)
    _foot(canvas, across, f"time ({unit})")
    return canvas


def _lane(
    canvas: _Canvas,
    lines: list[tuple[float, str, str]],
    waveform: Waveform,
    time: _Axis,
    across: list[tuple[float, str]],
    lane: Span,
    colour: str,
) -> None:
    times, low, high = outline(waveform, time.values, RIGHT - LEFT)
    logic = waveform.unit == "logic"
    # A steady level is drawn against zero, or its noise would fill the lane. Between two thresholds it may.
    anchors = [0, 1] if logic else [0] if sum(line[2] == THRESHOLD for line in lines) < 2 else []
    shown = np.concatenate([low, high, [line[0] for line in lines], anchors])
    level = _Axis(_padded(shown, 0.14), lane)
    factor, unit = scale_for(max(map(abs, level.values)), waveform.unit)
    _frame(canvas, across, level.ticks(2 if logic else 4, factor), lane)
    canvas.text(16, sum(lane) / 2, waveform.name if logic else f"{waveform.name} ({unit})", colour, 0.5, True)
    if low is not high and len(times):
        x = time.at(times)
        canvas.fill(np.append(x, x[::-1]), level.at(np.append(high, low[::-1])), colour)
    elif len(times):
        canvas.line(time.at(times), level.at(low), colour)
    for number, (value, label, ink) in enumerate(lines):
        y = float(level.at(value))
        canvas.line([LEFT, RIGHT], [y, y], ink, dashed=ink == THRESHOLD)
        canvas.tag(RIGHT - 4 if ink == THRESHOLD else LEFT + 110 * (number + 1), y + 4, label, ink)


def _curve(curve: Curve) -> _Canvas:
    canvas = _Canvas(320)
    lane = (canvas.height - BOTTOM, TOP - 14)
    doubts = curve.y_uncertainty or (0.0,) * len(curve.y)
    bars = [(y - doubt, y + doubt) for y, doubt in zip(curve.y, doubts, strict=True)]
    x_axis = _Axis(_padded(curve.x, 0.04), (LEFT, RIGHT))
    y_axis = _Axis(_padded([*np.ravel(bars), *curve.ideal], 0.08), lane)
    across = x_axis.ticks(8, 1)
    _frame(canvas, across, y_axis.ticks(6, 1), lane)
    if curve.ideal:
        canvas.line(x_axis.at(curve.x), y_axis.at(curve.ideal), THRESHOLD, dashed=True)
        canvas.text(LEFT + 8, lane[1] + 16, "dashed: ideal", THRESHOLD)
    if curve.x:
        canvas.line(x_axis.at(curve.x), y_axis.at(curve.y), COLOURS[0])
    for x, y, bar in zip(x_axis.at(curve.x), y_axis.at(curve.y), bars, strict=True):
        canvas.line([x, x], y_axis.at(bar), COLOURS[0])
        canvas.fill([x - 2, x + 2, x + 2, x - 2], [y - 2, y - 2, y + 2, y + 2], COLOURS[0])
    canvas.text(16, sum(lane) / 2, curve.y_label, anchor=0.5, upright=True)
    _foot(canvas, across, curve.x_label)
    return canvas
