"""Which waveforms of the two sides are laid over each other, and on which edge they are lined up."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from harness.analysis.capture import Capture
from harness.analysis.events import MARKERS, RAILS
from harness.analysis.timing.two_scopes import join
from harness.compare.comparison import Comparison, Results, Row
from harness.compare.lanes import Drawing, Span, draw
from harness.compare.sides import Side
from harness.conditions import Transition
from harness.errors import InputError
from harness.files import file_name
from harness.records.run import Check, View
from harness.records.waveforms import load_named
from harness.reports.waveform_page import LANES
from harness.trend.history import Saved
from instruments.waveform import Waveform

# A run's files are named after their occasions. The first of these that both sides have is shown.
_LABELS = ((Transition.CYCLE, "from files"), (Transition.POWER_UP, "from files"))
_MOST_FILES, _MOST_DETAILS = 6, 8


@dataclass(frozen=True)
class Overlay:
    title: str
    origin: str  # what time 0 is
    runs: tuple[str, str]  # their ids
    drawing: Drawing


def overlays(comparison: Comparison) -> tuple[Overlay | None, list[Overlay], list[str]]:
    """The whole cycle, a close view of each of the first checks that changed, and the files that could not be read."""
    cycle, problems = None, []
    details: dict[str, Overlay] = {}  # by the check's id: one of its conditions stands for all
    try:
        cycle = _cycle(comparison.a, comparison.b)
    except InputError as error:
        problems.append(str(error))
    for row in comparison.changed:
        try:
            if len(details) < _MOST_DETAILS and row.check.id not in details and (detail := _detail(row)):
                details[row.check.id] = detail
        except InputError as error:
            problems.append(str(error))
    return cycle, list(details.values()), list(dict.fromkeys(problems))


def _cycle(a: Side, b: Side) -> Overlay | None:
    for labels in _LABELS:
        if (first := _newest(a, labels)) and (second := _newest(b, labels)):
            break
    else:
        return None
    captures = _joined(*first), _joined(*second)
    origin, zeros = _first_in_common(*map(_first_edges, captures))
    waves = [_moved(capture, zero) for capture, zero in zip(captures, zeros, strict=True)]
    edges = [
        float(time) - zero
        for capture, zero in zip(captures, zeros, strict=True)
        for signal in _switched(capture)
        for time in capture.phases(signal).changes
    ]
    whole = [time for side in waves for wave in side.values() for time in (wave.start, wave.end)]
    span = _with_margins(edges if len(set(edges)) > 2 else whole)
    named = dict.fromkeys([*waves[0], *waves[1]])
    signals = [*(name for name in LANES if name in named), *(name for name in named if name not in LANES)]
    title = "The power-up" if Transition.POWER_UP in labels else "The cycle"
    return Overlay(
        title, origin, (first[0].run.id, second[0].run.id), draw(waves[0], waves[1], signals, span)
    )


def _newest(side: Side, labels: Iterable[str]) -> tuple[Saved, list[str]] | None:
    """Found by name, since the checks of an older record do not name their files."""
    for saved in reversed(side.saved):
        for label in labels:
            if files := sorted(saved.folder.glob(f"waveforms/*-{file_name(label)}.npz")):
                return saved, [f"waveforms/{file.name}" for file in files]
    return None


def _joined(saved: Saved, files: list[str]) -> Capture:
    capture, *others = (load_named(saved.folder, file)[1] for file in files[:_MOST_FILES])
    for other in others:
        if other.waves.keys() - capture.waves.keys():
            capture = join(capture, other) or capture
    return capture


def _switched(capture: Capture) -> list[str]:
    signals = (signal for signal in (*RAILS, *MARKERS) if signal in capture.waves)
    return [signal for signal in signals if len(capture.phases(signal).changes)]


def _first_in_common(a: Mapping[str, float], b: Mapping[str, float]) -> tuple[str, tuple[float, float]]:
    """The name of a moment that both captures have, and its time in each."""
    name = next((name for name in a if name in b), None)
    return (name, (a[name], b[name])) if name else ("each capture's own trigger", (0.0, 0.0))


def _first_edges(capture: Capture) -> dict[str, float]:
    edges = {}
    for signal in _switched(capture):
        phases = capture.phases(signal)
        for word, first in (("fall", int(not phases.starts_on)), ("rise", int(phases.starts_on))):
            if first < len(phases.changes):
                edges[f"the first {word} of {signal}"] = float(phases.changes[first])
    return edges


def _detail(row: Row) -> Overlay | None:
    """A's most usual run, against the run of B that is furthest from it."""
    first, second = _drawn(row.a), _drawn(row.b)
    if not (first and second and row.a.sample):
        return None
    usual = row.a.sample.mean

    def distance(found: tuple[Saved, Check, View]) -> float:
        return abs((found[1].value or 0) - usual)

    chosen = min(first, key=distance), max(second, key=distance)
    views = [view for _, _, view in chosen]
    captures = [_joined(saved, check.waveforms) for saved, check, _ in chosen]
    origin, zeros = _first_in_common(*map(_anchors, captures, views))
    waves = list(map(_moved, captures, zeros))
    if not (signals := [name for name in views[0].signals if name in waves[0] and name in waves[1]]):
        return None
    times = [
        time - zero
        for view, zero, side in zip(views, zeros, waves, strict=True)
        for time in view.window or (side[signals[0]].start + zero, side[signals[0]].end + zero)
    ]
    marks = [[time - zero for time, _ in view.cursors] for view, zero in zip(views, zeros, strict=True)]
    drawing = draw(waves[0], waves[1], signals, (min(times), max(times)), (marks[0], marks[1]))
    return Overlay(row.check.key, origin, (chosen[0][0].run.id, chosen[1][0].run.id), drawing)


def _anchors(capture: Capture, view: View) -> dict[str, float]:
    """What a check's view can be lined up on, the best first. A lone cursor marks a peak, which wanders."""
    cursor = {f"“{label}”": time for time, label in view.cursors[:1]}
    start, end = view.window or (-math.inf, math.inf)
    edges = {
        f"the edge of {signal}": float(times[0])
        for signal in _switched(capture)
        if signal in view.signals
        and len(times := [t for t in capture.phases(signal).changes if start <= t <= end])
    }
    return cursor | edges if len(view.cursors) > 1 else edges | cursor


def _drawn(results: Results) -> list[tuple[Saved, Check, View]]:
    """A lab may have cleared the waveforms out of old runs."""
    return [
        (saved, check, check.view)
        for saved, check in results.found
        if check
        and check.view
        and check.waveforms
        and check.has_a_value
        and (saved.folder / "waveforms").is_dir()
    ]


def _moved(capture: Capture, zero: float) -> Mapping[str, Waveform]:
    return {wave.name: wave.later(-zero) for wave in capture.waves.values()}


def _with_margins(times: list[float]) -> Span:
    margin = 0.06 * (max(times) - min(times))
    return min(times) - margin, max(times) + margin
