"""Waveforms that share one time axis, named by their signals, and the events in them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar, cast

import numpy as np

from harness.analysis.events import RAILS, Event, is_two_state
from harness.analysis.shape.bursts import burst_edges, burst_phases, first_dimmed
from harness.analysis.shape.crossing import Edge, across_the_seam, logic_crossing
from harness.analysis.shape.levels import Levels, clipping, find_levels
from harness.analysis.shape.logic import SMALLEST_SWING, Logic, find_logic
from harness.analysis.shape.phases import MOST_EDGES, Phases
from harness.analysis.shape.pulses import Pulses, find_pulses
from harness.analysis.shape.rail import Rail
from harness.analysis.shape.threshold import at_volts
from harness.conditions import UNKNOWN, Conditions
from harness.reading import Reading
from instruments.units import show
from instruments.waveform import Waveform

T = TypeVar("T")
_LONGEST_GAP = 10  # sample intervals
# Volts. A pin's protection diode holds it above the first, and a rail's undershoot stays above the second.
_LOWEST_LOW, _LOWEST_RAIL = -0.3, -1.0


@dataclass(eq=False)
class Capture:
    waves: Mapping[str, Waveform]
    conditions: Conditions = UNKNOWN  # the bench's stamp
    whole: bool = False  # known to span the source's whole sequence
    number: int | None = None  # the same for captures that several scopes took at once
    taken_for: str | None = None  # the key of the lab's check that asked for it. Other captures are shared
    asked_by: str | None = None  # the key of the check during which it was taken
    simulated: bool = False  # as a saved one says of itself
    name: str = ""  # of the files that it was read from
    glitches_count: bool = False  # every glitch is taken for real, unless it is surely pick-up

    def __post_init__(self) -> None:
        self.waves = dict(self.waves)
        self._analysed: list[tuple[object, Any]] = []
        self._levels: dict[str, Levels] = {}
        self._rails: dict[str, Rail] = {}
        self._logic: dict[str, Logic] = {}
        self._pulses: dict[str, Pulses] = {}
        self._edges: dict[tuple[str, str, float, float | None], list[Edge]] = {}
        self._with_glitches: Capture | None = None

    def analysed(self, key: object, analyse: Callable[[], T]) -> T:
        """A capture never changes, so each analysis of it is made only once."""
        if not (found := [result for its, result in self._analysed if its == key]):
            self._analysed.append((key, result := analyse()))
            return result
        return cast(T, found[0])

    def stamp(self, reading: Reading) -> Reading:
        return reading.under(self.conditions)

    def levels(self, signal: str) -> Levels:
        if signal not in self._levels:
            self._levels[signal] = find_levels(self.waves[signal])
        return self._levels[signal]

    def rail(self, signal: str) -> Rail:
        if signal not in self._rails:
            self._rails[signal] = Rail(self.waves[signal], self.levels(signal))
        return self._rails[signal]

    def logic(self, signal: str) -> Logic:
        if signal not in self._logic:
            self._logic[signal] = find_logic(self.waves[signal], self.levels(signal), self.glitches_count)
        return self._logic[signal]

    def pulses(self, signal: str) -> Pulses:
        if signal not in self._pulses:
            line = self.logic(signal) if signal == "pwm" else None
            levels = line.levels if line else self.levels(signal)
            self._pulses[signal] = find_pulses(self.waves[signal], levels, line.transitions if line else None)
        return self._pulses[signal]

    def phases(self, signal: str) -> Phases:
        if signal in RAILS and self.waves[signal].unit != "logic":
            return self.rail(signal).phases
        line = self.logic(signal).phases
        return burst_phases(self.pulses(signal), line.starts_on) if signal == "pwm" else line

    def swings(self, signal: str) -> bool:
        return self.levels(signal).swing >= SMALLEST_SWING

    def with_glitches(self, signals: tuple[str, ...]) -> "Capture | None":
        """The other way to read the capture, if these signals have a glitch whose length is not known."""
        if not any(
            self.logic(signal).unsure for signal in signals if is_two_state(signal) or signal == "pwm"
        ):
            return None
        if self._with_glitches is None:
            self._with_glitches = replace(self, glitches_count=True)
            self._with_glitches._levels, self._with_glitches._rails = self._levels, self._rails
        return self._with_glitches

    def defect(self, signal: str, zero_matters: bool = True) -> str | None:
        """Why nothing on this signal can be trusted."""
        wave, levels = self.waves[signal], self.levels(signal)
        if wave.times is not None and not wave.held and len(wave) > 1:
            gap = float(np.diff(wave.times).max())
            if gap > _LONGEST_GAP * wave.interval:
                return f"{signal} has no samples for {show(gap, 's')}, which could hide an edge"
        low, least = (levels.floor, _LOWEST_RAIL) if signal in RAILS else (levels.low.value, _LOWEST_LOW)
        slack = wave.accuracy.of_level(low) + levels.largest_offset + 3 * levels.noise * (signal in RAILS)
        if zero_matters and (signal in (*RAILS, "pwm") or is_two_state(signal)) and low < least - slack:
            return f"{signal} goes down to {low:.2f} V: is its channel AC-coupled, or inverted?"
        return clipping(wave, levels)

    def doubt(self, signal: str) -> str | None:
        """Why no interval on this signal can be trusted."""
        if signal in RAILS and self.waves[signal].unit == "logic":
            return f"{signal} is a logic channel, which shows no 10 % or 90 % point"
        if signal in RAILS or is_two_state(signal):
            count = self.rail(signal).crossings if signal in RAILS else len(self.logic(signal).transitions)
            if count > MOST_EDGES:
                return f"{signal} has {count} edges: is the right channel named {signal}?"
        return self.defect(signal)

    def edges(self, event: Event) -> list[Edge]:
        key = (event.signal, event.kind, event.fraction, event.volts)
        if key not in self._edges:
            self._edges[key] = [across_the_seam(edge, self.waves[event.signal]) for edge in self._find(event)]
        return self._edges[key]

    def _find(self, event: Event) -> list[Edge]:
        signal = event.signal
        if event.volts:
            plain = replace(event, volts=None)
            return at_volts(self.waves[signal], event.volts, lambda f: self._find(replace(plain, fraction=f)))
        if signal in RAILS and event.kind in ("rise", "fall"):
            return self.rail(signal).edges(event.rising, event.fraction)
        line = self.logic(signal)
        if event.kind == "dim":
            return first_dimmed(self.pulses(signal), event.fraction, line.levels.at(0.5))
        if signal == "pwm":
            return burst_edges(self.pulses(signal), line.levels, event.rising)
        if signal in RAILS and line.levels.low.value < 0.2 * line.levels.high.value:
            return []  # switched on or off, not stepped between two working levels
        found = line.transitions
        chosen = np.flatnonzero(found.rising == event.rising).tolist() if len(found) <= MOST_EDGES else []
        edges = [logic_crossing(line.wave, line.levels, found, n, event.fraction) for n in chosen]
        if line.wave.unit == "logic" and event.fraction != 0.5:
            doubt = f"{signal} is a logic channel, which shows no {event.fraction:.0%} point"
            return [replace(edge, doubt=doubt) for edge in edges]
        return edges
