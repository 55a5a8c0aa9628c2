"""A logic line: its two states, and the levels that it holds in each."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from harness.analysis.shape.extremes import Stretches
from harness.analysis.shape.glitches import INTERRUPT, PICK_UP, brief_and_out_of_step, brief_states
from harness.analysis.shape.levels import Level, Levels, find_levels
from harness.analysis.shape.phases import MOST_EDGES, Phases
from harness.analysis.shape.smoothing import moving_mean
from harness.analysis.shape.transitions import Transitions, logic_transitions
from instruments.waveform import Waveform

SMALLEST_SWING = 0.5  # volts: anything less on a logic line is crosstalk
_HIGH = 1.2  # volts above which a line that never changes is high
_FIRM_HIGH = 2.4  # volts. A line that is mostly below this, and sometimes well above, was floating
_RINGING = 1e-3  # seconds on each side of an edge that belong to it
_STALL = 2e-3  # seconds in which an edge must move by 2 % of its swing


@dataclass(frozen=True, eq=False)
class Logic:
    wave: Waveform
    levels: Levels
    transitions: Transitions  # with pick-up left out
    every: Transitions  # and with it
    unsure: bool  # some of what was left out may have lasted too long to be pick-up

    @cached_property
    def phases(self) -> Phases:
        if len(self.every):
            starts_on = not self.every.rising[0]
        else:
            starts_on = self.levels.high.value > (0.5 if self.wave.unit == "logic" else _HIGH)
        return Phases(self.transitions.times(self.wave, self.levels.at(0.5)), starts_on)

    def stretches(self, high: bool, pulsing: bool) -> Stretches:
        """The samples of one state, away from its edges."""
        found, wave = self.transitions, self.wave
        first, stop = np.append(0, found.after), np.append(found.before + 1, len(wave))
        ringing = np.full(len(first), _RINGING / wave.interval)
        if pulsing or len(found) > MOST_EDGES:
            ringing = np.minimum(ringing, (stop - first) / 4)
        edges = 4 * (found.after - found.before - 1) + 1  # by then an RC edge is within 1 % of its end
        first[1:] += np.maximum(edges, ringing[1:]).astype(np.int64)
        stop[:-1] -= np.maximum(edges, ringing[:-1]).astype(np.int64)
        mine = np.column_stack((first, stop))[int(high != self.phases.starts_on) :: 2]
        return self._without_interrupts(mine) if high and wave.name == "hpd" else mine

    def stalls(self) -> list[tuple[float, Level]]:
        """When and at what level an edge stops between the two states, as a floating pin does."""
        found, wave, stalls = self.transitions, self.wave, []
        lag = max(round(_STALL / wave.interval), 1)
        width = max(lag // 2, 1)
        for n in np.flatnonzero(found.after - found.before > lag + width + 1)[:MOST_EDGES].tolist():
            smooth = moving_mean(wave.values(found.before[n] + 1, found.after[n]), width)
            moved = np.abs(smooth[lag:] - smooth[:-lag])
            if moved[at := int(np.argmin(moved))] < 0.02 * self.levels.swing:
                error = 3 * self.levels.noise / np.sqrt(width) + self.levels.step / 2
                stalls.append(
                    (float(wave.time_at(found.before[n] + at)), Level(float(smooth[at]), 0.0, error))
                )
        return stalls

    def _without_interrupts(self, stretches: Stretches) -> Stretches:
        every = replace(self, transitions=self.every, wave=replace(self.wave, name=""))
        return every.stretches(True, False) if len(self.every) > len(self.transitions) else stretches


def find_logic(wave: Waveform, levels: Levels, glitches_count: bool) -> Logic:
    """With `glitches_count`, it takes a state for real unless it is surely pick-up."""
    levels = _logic_levels(wave, levels)
    found = logic_transitions(
        wave, levels if levels.swing >= SMALLEST_SWING else replace(levels, low=levels.high)
    )
    if len(found) < 2:
        return Logic(wave, levels, found, found, False)
    if wave.name == "pwm":
        surely, maybe = brief_and_out_of_step(wave, found)
    else:
        surely, maybe = brief_states(wave, found, PICK_UP, INTERRUPT if wave.name == "hpd" else PICK_UP)
    return Logic(
        wave, levels, found.without(surely if glitches_count else maybe), found, bool(np.any(maybe & ~surely))
    )


def _logic_levels(wave: Waveform, levels: Levels) -> Levels:
    """The commonest levels miss a state that is rare, and take a pin that mostly floats for high."""
    if wave.unit == "logic":
        return levels
    steady, usual = levels.swing < SMALLEST_SWING, levels.high.value
    if steady and usual > _HIGH:
        low = _beyond(wave, wave.samples < (usual / 3 - wave.shift) / wave.scale, 1)
        return replace(levels, low=low) if low else levels
    if usual < _FIRM_HIGH and levels.maximum > (above := max(usual + SMALLEST_SWING, _HIGH)):
        fewest = 1 if steady else max(round(5 * _RINGING / wave.interval), 3, len(wave) // 100)
        high = _beyond(wave, wave.samples > (above - wave.shift) / wave.scale, fewest)
        return replace(levels, high=high) if high else levels
    return levels


def _beyond(wave: Waveform, marks: np.ndarray, fewest: int) -> Level | None:
    if np.count_nonzero(marks) < fewest:
        return None
    return find_levels(replace(wave, samples=wave.samples[marks], times=None)).high
