"""Waveforms that share one time axis, named by their signals, and the events in them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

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
from instruments.units import show
from instruments.waveform import Waveform

_LONGEST_GAP = 10  # sample intervals
# Volts. A pin's protection diode holds it above the first, and a rail's undershoot stays above the second.
_LOWEST_LOW, _LOWEST_RAIL = -0.3, -1.0


class Capture:
    def __init__(self, waves: Mapping[str, Waveform], wary: bool = False, name: str = "") -> None:
        """A `wary` record takes every glitch for real that is not surely pick-up."""
        self.waves, self._is_wary = dict(waves), wary
        self.name = name  # of the files that it was read from
        self._levels: dict[str, Levels] = {}
        self._rails: dict[str, Rail] = {}
        self._logic: dict[str, Logic] = {}
        self._pulses: dict[str, Pulses] = {}
        self._edges: dict[tuple[str, str, float, float | None], list[Edge]] = {}
        self._wary: Capture | None = None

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
            self._logic[signal] = find_logic(self.waves[signal], self.levels(signal), self._is_wary)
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

    def wary(self, signals: tuple[str, ...]) -> "Capture | None":
        """The other way to read the record, if these signals have a glitch whose length is not known."""
        if not any(
            self.logic(signal).unsure for signal in signals if is_two_state(signal) or signal == "pwm"
        ):
            return None
        if self._wary is None:
            self._wary = Capture(self.waves, wary=True)
            self._wary._levels, self._wary._rails = self._levels, self._rails
        return self._wary

    def spoilt(self, signal: str, zero_matters: bool = True) -> str | None:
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
        return self.spoilt(signal)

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


@dataclass(frozen=True)
class Take:
    record: Capture
    whole: bool  # known to span the source's whole sequence
    capture: int | None = None  # the same for records that several scopes took at once
    simulated: bool = False  # as a saved one says of itself
