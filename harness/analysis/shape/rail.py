"""A supply rail cut into its phases: off, rising, on and falling."""

from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from harness.analysis.shape.crossing import Edge
from harness.analysis.shape.extremes import Stretches
from harness.analysis.shape.levels import Level, Levels
from harness.analysis.shape.phases import MOST_EDGES, Phases
from harness.analysis.shape.ramp import BATTERY, OFF, Outline, Ramp
from harness.analysis.shape.smoothing import moving_mean
from harness.analysis.shape.transitions import find_transitions
from instruments.waveform import Floats, Waveform

_LIVE = 0.5  # volts; a rail that never has more is never on
_LONGEST_SAG = 0.05  # seconds below half the rail. A longer stay there is a switch-off, however shallow
_CUT_EDGE = 0.01  # seconds at either end of a record that may be part of an edge


class Rail:
    def __init__(self, wave: Waveform, levels: Levels) -> None:
        self._outline = outline = Outline(wave, levels)
        self.base = outline.base
        self._last = len(outline.smooth) - 1
        self._swing = swing = levels.high.value - outline.zero
        half = min(outline.zero + swing / 2, BATTERY)
        points, rising = _crossings(outline.smooth, half, 1.1 * half) if swing >= _LIVE else ([], [])
        self.crossings = len(points)
        kept = [True] * len(points)
        for n in range(min(len(points) - 1, MOST_EDGES)):
            if not rising[n] and self._is_sag(points[n], points[n + 1]):
                kept[n] = kept[n + 1] = False
        edges = [edge for edge, keep in zip(zip(points, rising, strict=True), kept, strict=True) if keep]
        self._starts_on = not edges[0][1] if edges else swing >= _LIVE and bool(outline.smooth[0] > half)
        bounds = [0, *(point for point, _ in edges), self._last]
        self._ramps = [
            Ramp(outline, up, bounds[n if up else n + 2], point, bounds[n + 2 if up else n])
            for n, (point, up) in enumerate(edges[:MOST_EDGES])
        ]

    @cached_property
    def phases(self) -> Phases:
        return Phases(np.array([self._outline.time(ramp.middle) for ramp in self._ramps]), self._starts_on)

    @property
    def tops(self) -> list[Level]:
        return [ramp.top for ramp in self._ramps if ramp.settles]

    def edges(self, rising: bool, fraction: float) -> list[Edge]:
        return [ramp.edge(fraction) for ramp in self._ramps if ramp.rising == rising]

    def bumps(self, rising: bool, fraction: float, volts: float | None = None) -> list[Edge]:
        """Where something lifts the rail through this level, or lets it go again, while it is switched off."""
        outline, edges = self._outline, []
        fraction = (volts - outline.zero) / self._swing if volts and self._swing else fraction
        level = outline.zero + fraction * self._swing
        for first, stop in self._between(on=False):
            points, ups = self._lifts(first, stop, level)
            cuts = [first, *(first + point for point in points), stop]
            for n, up in enumerate(ups[:MOST_EDGES]):
                # The first fall and the last rise belong to the ramps.
                own = (n == len(ups) - 1 and stop <= self._last) if up else (n == 0 and first > 0)
                if up == rising and not own:
                    ends = (cuts[n] + cuts[n + 1]) // 2, (cuts[n + 1] + cuts[n + 2] + 1) // 2
                    edge = outline.edge(*ends, up, outline.levels.high, fraction)
                    edges.append(self._as_bump(edge, cuts[n + up], cuts[n + up + 1], level))
        return edges

    @cached_property
    def steady(self) -> Stretches:
        """From settling until the switch-off."""
        ramps = {ramp.middle: ramp for ramp in self._ramps}
        found = []
        for first, stop in self._between(on=True):
            ends = []
            for near, far in ((first, stop - 1), (stop - 1, first)):
                ramp = ramps.get(near + (near > far and stop <= self._last)) or self._cut_ramp(near, far)
                ends.append(ramp.point(ramp.settled_from) if ramp else near)
            found.append((ends[0], ends[1] + 1))
        return self._in_samples(found)

    @property
    def on(self) -> Stretches:
        """While it is above half its voltage."""
        return self._in_samples(self._between(on=True))

    @cached_property
    def dead(self) -> Stretches:
        """While it is switched off and below 10 %, or as low as it gets if it is never that."""
        outline, found = self._outline, []
        for first, stop in self._between(on=False):
            smooth = outline.smooth[first:stop]
            floor = float(smooth.min())
            level = outline.zero + OFF * self._swing
            down = first + np.flatnonzero(smooth <= (level if floor < level else floor + 0.03 * self._swing))
            guard = outline.width // 2 + 1
            found.append((down[0] + guard * (first > 0), down[-1] + 1 - guard * (stop <= self._last)))
        return self._in_samples(found)

    def _lifts(self, first: int, stop: int, level: float) -> tuple[list[int], list[bool]]:
        """The crossings of a level in one off time. The longer a lift lasts, the less it takes to be sure of it."""
        outline, values = self._outline, self._outline.smooth[first:stop].copy()

        def sure(width: int) -> float:
            return float(level + 0.01 * self._swing + 8 * outline.noise / np.sqrt(width))

        if len(under := np.flatnonzero(values <= level)):
            between = slice(under[0], under[-1])  # the two ramps
            for width in (each * outline.width for each in (4, 16, 64)):
                if width < under[-1] - under[0]:
                    means = moving_mean(outline.plain[first:stop][between], width)
                    middles = values[between][width // 2 :][: len(means)]
                    middles[(means > sure(width)) & (middles > level)] = np.inf
        return _crossings(np.minimum(values, 2 * sure(1)), level, sure(outline.width))

    def _between(self, on: bool) -> list[tuple[int, int]]:
        bounds = [0, *(ramp.middle for ramp in self._ramps), self._last + 1]
        return list(pairwise(bounds))[int(on != self._starts_on) :: 2]

    def _in_samples(self, points: list[tuple[int, int]]) -> Stretches:
        outline = self._outline
        found = np.array(points, np.int64).reshape(-1, 2)
        return np.where(found > self._last, len(outline.wave), np.maximum(found, 0) * outline.size)

    def _is_sag(self, first: int, stop: int) -> bool:
        outline = self._outline
        shallow = outline.smooth[first : stop + 1].min() >= outline.zero + OFF * self._swing
        return bool(shallow) and stop - first < outline.points(_LONGEST_SAG)

    def _cut_ramp(self, near: int, far: int) -> Ramp | None:
        """The upper half of an edge, where the record starts or ends on one."""
        ramp = Ramp(self._outline, near < far, near, near, far)
        start = self._outline.smooth[min(near, far) : max(near, far) + 1][:: 1 if near < far else -1]
        start = start[: self._outline.points(_CUT_EDGE)]
        there = int(np.argmax(start > 0.95 * ramp.top.value))
        moving = there and start[there // 2] - start[0] >= 0.2 * (start[there] - start[0]) * (there > 1)
        return ramp if moving else None

    def _as_bump(self, edge: Edge, first: int, stop: int, level: float) -> Edge:
        outline, name = self._outline, self._outline.wave.name
        bump = outline.plain[max(first - outline.width, 0) : stop + outline.width]
        peak = float(outline.plain[first : max(stop, first + 1)].max())
        if outline.size * np.count_nonzero(bump > level) < 2:
            return replace(edge, doubt=f"{name} reads {peak:.2f} V for one sample while it is switched off")
        return replace(edge, fault=f"something lifts {name} while it is switched off")


def _crossings(values: Floats, lower: float, upper: float) -> tuple[list[int], list[bool]]:
    found = find_transitions(Waveform("", values, 0.0, 1.0), lower, upper)
    return found.after.tolist(), found.rising.tolist()
