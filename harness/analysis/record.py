"""Waveforms that share one time axis, named by their signals, and the events in them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from harness.analysis.crossing import Edge, logic_crossing
from harness.analysis.events import RAILS, Event
from harness.analysis.levels import Levels, clipping, find_levels
from harness.analysis.pulses import Pulses, find_pulses
from harness.analysis.rail import Rail
from harness.analysis.transitions import logic_transitions, without_spikes
from instruments.units import show
from instruments.waveform import Waveform

_SMALLEST_SWING = 0.5  # volts: anything less on a logic line is crosstalk
_LONGEST_GAP = 10  # sample intervals
MOST_EDGES = 200  # a rail or a marker with more than this is not the signal that it is named for


class Record:
    def __init__(self, waves: Mapping[str, Waveform]) -> None:
        self.waves = dict(waves)
        self._levels: dict[str, Levels] = {}
        self._pulses: dict[str, Pulses] = {}
        self._rails: dict[str, Rail] = {}
        self._edges: dict[tuple[str, str, float], list[Edge]] = {}

    def levels(self, signal: str) -> Levels:
        if signal not in self._levels:
            self._levels[signal] = find_levels(self.waves[signal])
        return self._levels[signal]

    def pulses(self, signal: str) -> Pulses:
        if signal not in self._pulses:
            self._pulses[signal] = find_pulses(self.waves[signal], self.levels(signal))
        return self._pulses[signal]

    def swings(self, signal: str) -> bool:
        return self.levels(signal).swing >= _SMALLEST_SWING

    def doubt(self, signal: str) -> str | None:
        """Why no interval on this signal can be trusted."""
        wave, levels = self.waves[signal], self.levels(signal)
        if signal in RAILS and wave.unit == "logic":
            return f"{signal} is a logic channel, which shows no 10 % or 90 % point"
        if wave.times is not None and not wave.held and len(wave) > 1:
            gap = float(np.diff(wave.times).max())
            if gap > _LONGEST_GAP * wave.interval:
                return f"{signal} has no samples for {show(gap, 's')}, which could hide an edge"
        if signal != "pwm" and self.swings(signal):
            count = len(without_spikes(wave, logic_transitions(wave, levels)))
            if count > MOST_EDGES:
                return f"{signal} has {count} edges: is the right channel named {signal}?"
        return clipping(wave, levels)

    def edges(self, event: Event) -> list[Edge]:
        key = (event.signal, event.kind, event.fraction)
        if key not in self._edges:
            self._edges[key] = self._find(event) if self.swings(event.signal) else []
        return self._edges[key]

    def _find(self, event: Event) -> list[Edge]:
        signal = event.signal
        wave, levels = self.waves[signal], self.levels(signal)
        if signal == "pwm":
            pulses = self.pulses(signal)
            if event.kind == "dim":
                return _first_dimmed(pulses, event.fraction, levels.at(0.5))
            found, chosen = pulses.transitions, pulses.burst_ends(event.rising)
        else:
            found = without_spikes(wave, logic_transitions(wave, levels))
            if len(found) > MOST_EDGES:
                return []
            if signal in RAILS and event.kind in ("rise", "fall"):
                if signal not in self._rails:
                    self._rails[signal] = Rail(wave, levels)
                return self._rails[signal].edges(event.rising, event.fraction)
            if event.kind in ("up", "down") and levels.low.value < 0.2 * levels.high.value:
                return []  # switched on or off, not stepped between two working levels
            chosen = np.flatnonzero(found.rising == event.rising)
        edges = (logic_crossing(wave, levels, found, n, event.fraction) for n in chosen[:MOST_EDGES].tolist())
        return [edge for edge in edges if edge]


@dataclass(frozen=True)
class Take:
    record: Record
    whole: bool  # known to span the source's whole sequence


def _first_dimmed(pulses: Pulses, duty: float, level: float) -> list[Edge]:
    """In each burst, the first period at or below this duty."""
    dimmed = np.flatnonzero(pulses.widths <= duty * pulses.periods)
    firsts = np.searchsorted(pulses.starts[dimmed], pulses.times[pulses.burst_ends(rising=True)])
    chosen = dimmed[np.unique(firsts[firsts < len(dimmed)])]
    return [Edge(float(pulses.starts[n]), level, bound=2 * pulses.blur) for n in chosen]
