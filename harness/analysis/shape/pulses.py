"""A pulse train: its frequency and duty, and where its bursts begin and end."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from harness.analysis.shape.glitches import brief_and_out_of_step
from harness.analysis.shape.levels import Levels
from harness.analysis.shape.transitions import Transitions, logic_transitions
from harness.reading import Reading, Trace
from instruments.waveform import Floats, Waveform

_OUT_OF_STEP = 3.0  # a period this many times as long as both its neighbours is a gap in the train
_SHORTEST_PAUSE = (
    0.02  # seconds. After a shorter gap, as when a driver takes over from firmware, the train goes on
)
SLOWEST = 0.1  # seconds. No backlight is dimmed with a longer period


@dataclass(frozen=True, eq=False)
class Pulses:
    wave: Waveform
    transitions: Transitions
    times: Floats  # of each transition, at 50 %
    blur: float  # how far one of those times may be out
    starts: Floats  # of each whole period, pauses left out
    periods: Floats
    widths: Floats
    # For each state, the first and the last too: whether, if low, it parts two bursts.
    pauses: NDArray[np.bool_]

    def burst_ends(self, rising: bool) -> NDArray[np.int64]:
        """The transitions that begin bursts, or those that end them."""
        beside = self.pauses[:-1] if rising else self.pauses[1:]
        return np.flatnonzero((self.transitions.rising == rising) & beside)

    def with_gaps(self) -> "Pulses":
        """Every rise to the next within a burst counts as a period, however far out of step."""
        rises = np.flatnonzero(self.transitions.rising)
        kept = ~self.pauses[rises[1:]]
        starts, ends, falls = (self.times[each][kept] for each in (rises[:-1], rises[1:], rises[:-1] + 1))
        return replace(self, starts=starts, periods=ends - starts, widths=falls - starts)

    def frequency(self) -> Reading | None:
        if not len(self.periods):
            return None
        typical = float(np.median(self.periods))
        # The period in which a train stops or restarts is often cut short or drawn out.
        regular = np.abs(self.periods - typical) <= 0.1 * typical + 4 * self.blur
        beside = np.pad(regular, 1, constant_values=True)  # a stray pulse cuts a period in two
        regular = regular & beside[:-2] & beside[2:] if regular.mean() >= 0.9 else np.ones_like(regular)
        kept = self.periods[regular]
        trains = 1 + np.count_nonzero(np.diff(self.starts[regular]) > 1.01 * kept[:-1])
        seconds = 2 * self.blur * trains + self._astray(self.starts[regular], kept)
        share = seconds / float(kept.sum()) + self.wave.accuracy.timebase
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
        error = 2 * self.blur / typical + self._astray(self.starts, self.periods) / float(self.periods.sum())
        return Reading(duty, error, "ratio", doubt=doubt, figure=self._figure())

    def _astray(self, starts: Floats, periods: Floats) -> float:
        """How far the first and the last edge lie from where the others put them.

        A mean period rests on those two edges alone, and either may be no part of the train.
        """
        others = periods
        if len(periods) < 3:  # too few to judge each other, so those from fall to fall help
            first, last = np.searchsorted(self.times, starts[[0, -1]]).tolist()
            others = _spacings(self.times[max(first - 1, 0) : last + 4])
        if float(np.ptp(others)) <= 2 * self.blur + self.wave.interval / 4:
            return 0.0
        return float(np.abs(periods[[0, -1]] - np.median(others)).sum())

    def _too_coarse(self, period: float) -> str | None:
        coarse = self.wave.sampled and period < 8 * self.wave.interval
        return f"{self.wave.name} is sampled too coarsely: under 8 points a period" if coarse else None

    def _figure(self) -> Trace:
        n = max(len(self.starts) // 2 - 1, 0)
        start, period = float(self.starts[n]), float(self.periods[n])
        cursors = ((start, "rise"), (start + float(self.widths[n]), "fall"), (start + period, "next rise"))
        return Trace((self.wave,), (start - period, start + 3 * period), cursors)


def find_pulses(wave: Waveform, levels: Levels, found: Transitions | None = None) -> Pulses:
    """`found` are its transitions without pick-up, where those are known already."""
    if found is None:
        found = logic_transitions(wave, levels)
        if wave.unit != "logic" and len(found) > 1:
            found = found.without(brief_and_out_of_step(wave, found)[1])
    times = found.times(wave, levels.at(0.5))
    samples = float(np.median(found.after - found.before)) if len(found) and not wave.held else 1.0
    rises = np.flatnonzero(found.rising)
    periods = np.diff(times[rises])
    widths = times[rises[:-1] + 1] - times[rises[:-1]]
    beside = np.pad(periods, 1)
    whole = (periods <= _OUT_OF_STEP * np.maximum(beside[:-2], beside[2:])) | (len(periods) == 1)
    # The low before each transition, and the one that ends the record.
    lows = np.diff(np.concatenate(([wave.start], times, [wave.end])))
    pauses = lows > _SHORTEST_PAUSE
    pauses[rises[1:]] &= ~whole | (lows[rises[1:]] > SLOWEST)
    train = periods[whole & (periods < SLOWEST)]
    for end in (0, -1):
        pauses[end] = lows[end] > (min(_OUT_OF_STEP * train[end], SLOWEST) if len(train) else 0.0)
    whole &= ~_cut_by_a_step(wave, found, times, bool(pauses[0]))
    blur = (max(samples / 2, 0.5) + wave.peak_detect) * wave.interval
    return Pulses(wave, found, times, blur, times[rises[:-1]][whole], periods[whole], widths[whole], pauses)


def _cut_by_a_step(wave: Waveform, found: Transitions, times: Floats, from_rest: bool) -> NDArray[np.bool_]:
    """For each period, whether it is at an end of the capture and is cut short there by a lone rise.

    The last rise begins no pulse if no fall follows it, and the first ends none if no fall came before it.
    Such a rise counts only if it keeps the train's step. A burst that starts from rest keeps its first period.
    """
    cut = np.zeros(max(int(np.count_nonzero(found.rising)) - 1, 0), np.bool_)
    for end, inward in ((-1, times[::-1]), (0, times)):
        if np.count_nonzero(~cut) > 1 and found.rising[end] and not (end == 0 and from_rest):
            spacings = np.abs(_spacings(inward[:7]))
            own, others = spacings[0], spacings[1:]
            cut[end] = own < others.min() - np.ptp(others) - 1.25 * wave.interval
    return cut


def _spacings(times: Floats) -> Floats:
    """From each transition to the next in the same direction."""
    return times[2:] - times[:-2]
