"""A pulse train: its frequency and duty, and where its bursts begin and end."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harness.analysis.levels import Levels
from harness.analysis.transitions import SPIKE, Transitions, logic_transitions
from harness.reading import Reading, Trace
from instruments.waveform import Floats, Waveform

_PAUSE = 3.0  # low for this many periods, a train has stopped


@dataclass(frozen=True, eq=False)
class Pulses:
    wave: Waveform
    transitions: Transitions
    times: Floats  # of each transition, at 50 %
    blur: float  # how far one of those times may be out
    starts: Floats  # of each whole period, pauses left out
    periods: Floats
    widths: Floats
    pause: float  # seconds

    def burst_ends(self, rising: bool) -> NDArray[np.int64]:
        """The transitions that begin bursts, or those that end them."""
        lows = np.diff(np.concatenate(([self.wave.start], self.times, [self.wave.end])))
        beside = lows[:-1] if rising else lows[1:]
        return np.flatnonzero((self.transitions.rising == rising) & (beside > self.pause))

    def frequency(self) -> Reading | None:
        if not len(self.periods):
            return None
        typical = float(np.median(self.periods))
        # The period in which a train stops or restarts is often cut short or drawn out.
        regular = np.abs(self.periods - typical) <= 0.1 * typical + 4 * self.blur
        regular = regular if regular.mean() >= 0.9 else np.ones_like(regular)
        kept = self.periods[regular]
        trains = 1 + np.count_nonzero(np.diff(self.starts[regular]) > 1.01 * kept[:-1])
        share = 2 * self.blur * trains / float(kept.sum()) + self.wave.accuracy.timebase
        hertz = 1 / float(kept.mean())
        doubt = self._too_coarse(typical)
        if not doubt and float(np.ptp(kept)) > 0.25 * typical + 4 * self.blur:
            span = f"{1 / kept.max():.4g} Hz to {1 / kept.min():.4g} Hz"
            doubt = f"{self.wave.name} has no steady period: it runs from {span}"
        return Reading(hertz, hertz * share, "Hz", doubt=doubt, figure=self._figure())

    def duty(self) -> Reading | None:
        if not len(self.periods):
            return None
        typical = float(np.median(self.periods))
        duty = float(self.widths.sum() / self.periods.sum())
        doubt = self._too_coarse(typical)
        return Reading(duty, 2 * self.blur / typical, "ratio", doubt=doubt, figure=self._figure())

    def _too_coarse(self, period: float) -> str | None:
        coarse = not self.wave.held and period < 8 * self.wave.interval
        return f"{self.wave.name} is sampled too coarsely: under 8 points a period" if coarse else None

    def _figure(self) -> Trace:
        n = max(len(self.starts) // 2 - 1, 0)
        start, period = float(self.starts[n]), float(self.periods[n])
        cursors = ((start, "rise"), (start + float(self.widths[n]), "fall"), (start + period, "next rise"))
        return Trace((self.wave,), (start - period, start + 3 * period), cursors)


def find_pulses(wave: Waveform, levels: Levels) -> Pulses:
    found = logic_transitions(wave, levels)
    if wave.unit != "logic" and len(found) > 1:
        found = found.without(_spikes(found))
    times = found.times(wave, levels.at(0.5))
    samples = float(np.median(found.after - found.before)) if len(found) and not wave.held else 1.0
    rises = np.flatnonzero(found.rising)
    periods = np.diff(times[rises])
    widths = times[rises[:-1] + 1] - times[rises[:-1]]
    pause = 0.0
    whole = np.ones(len(periods), np.bool_)
    if len(periods) >= 3:
        pause = _PAUSE * float(np.median(periods))
        whole = periods <= pause
    blur = max(samples / 2, 0.5) * wave.interval
    return Pulses(wave, found, times, blur, times[rises[:-1]][whole], periods[whole], widths[whole], pause)


def _spikes(found: Transitions) -> NDArray[np.bool_]:
    """Brief states that are no part of the train. At a low duty, the pulses themselves are that brief."""
    dwell = found.dwell
    brief = dwell <= SPIKE
    if not brief.any():
        return brief
    spikes = np.zeros_like(brief)
    for state in (True, False):
        mine = found.rising[:-1] == state
        if np.count_nonzero(mine & brief) < 2:
            spikes |= mine & brief
            continue
        # A real narrow pulse has a neighbour one regular period away.
        gaps = np.diff(found.after[:-1][mine])
        typical = np.median(gaps)
        regular = np.abs(gaps - typical) <= 2 + 0.02 * typical
        narrow_train = len(gaps) >= 4 and regular.mean() > 0.5 and np.median(dwell[mine]) <= 3 * SPIKE
        in_step = (np.append(regular, False) | np.append(False, regular)) & narrow_train
        spikes[mine] = brief[mine] & ~in_step
    return spikes
