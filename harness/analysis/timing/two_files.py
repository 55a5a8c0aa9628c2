"""Two files' captures of one event as one, for the checks that need a signal from each."""

from collections.abc import Set
from dataclasses import replace
from functools import cached_property

import numpy as np

from harness.analysis.capture import Capture
from harness.analysis.events import AUX, DDC, RAILS
from harness.analysis.timing.alignment import align
from instruments.waveform import Waveform

_BUSES = {*AUX, *DDC}


class Joined:
    """It spans only the time that both captures hold. Raises ValueError if they do not show one event."""

    def __init__(self, first: Capture, second: Capture, signal: str) -> None:
        # A transaction's time does not come from `Record.edges`, which adds the joining's error. So a bus stays put.
        self.parts = (second, first) if second.waves.keys() & _BUSES else (first, second)
        self.alignment = found = align(*self.parts, signal)
        starts, ends = zip(
            *(_span(part, shift) for part, shift in zip(self.parts, (0.0, found.shift), strict=True)),
            strict=True,
        )
        self.error = found.worst(max(starts), min(ends))
        # Each file must hold all of it, wherever in its uncertainty the shift lies.
        self.span = max(starts[0], starts[1] + self.error), min(ends[0], ends[1] - self.error)
        self.capture = self._merged(0.0)
        if self.span[0] >= self.span[1] or min(map(len, self.capture.waves.values())) < 2:
            raise ValueError("they share too short a time")

    @cached_property
    def extremes(self) -> tuple[Capture, Capture]:
        """With the second capture as early, and as late, as it may lie."""
        return self._merged(-self.error), self._merged(self.error)

    def is_needed(self, signals: Set[str]) -> bool:
        """A capture that holds them all shows them better by itself."""
        alone = any(signals <= part.waves.keys() and not self.outranks(part, signals) for part in self.parts)
        return signals <= self.capture.waves.keys() and not alone

    def outranks(self, capture: Capture, signals: Set[str]) -> bool:
        """Whether one of these is a rail that `record` has as a logic channel, and the other capture in volts."""
        return capture in self.parts and any(
            capture.waves[rail].unit == "logic" != self.capture.waves[rail].unit
            for rail in signals & capture.waves.keys() & set(RAILS)
        )

    def _merged(self, later: float) -> Capture:
        fixed, moved = self.parts
        found = self.alignment
        seam = tuple(
            (time, error, found.drift)
            for time, error in zip(found.times.tolist(), found.errors.tolist(), strict=True)
            if np.isfinite(error)
        )
        waves = {name: _cut(wave, *self.span) for name, wave in fixed.waves.items()}
        for name, wave in moved.waves.items():
            if name not in _BUSES and (name not in waves or waves[name].unit == "logic" != wave.unit):
                waves[name] = replace(_cut(wave.later(found.shift + later), *self.span), seam=seam)
        return Capture(waves)


def _span(capture: Capture, shift: float) -> tuple[float, float]:
    waves = capture.waves.values()
    return max(wave.start for wave in waves) + shift, min(wave.end for wave in waves) + shift


def _cut(wave: Waveform, start: float, end: float) -> Waveform:
    """With samples of its own, by which a run tells it from the waveform that it was cut from."""
    if wave.held and wave.times is not None:
        times = np.concatenate(([start], wave.times[(wave.times > start) & (wave.times < end)], [end]))
        rows = np.maximum(np.searchsorted(wave.times, times, "right") - 1, 0)
        return replace(wave, samples=wave.samples[rows], times=times, start=start)
    part = wave.between(start, end)
    return replace(part, samples=part.samples.copy())
