"""PWM while the backlight is lit, by its worst sustained stretches."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from harness.analysis.capture import Capture
from harness.analysis.events import Event
from harness.analysis.shape.bursts import unresolved
from harness.analysis.shape.pulses import SLOWEST, Pulses
from harness.errors import NotCovered, Unseen
from harness.reading import Reading, Trace
from instruments.units import show
from instruments.waveform import Floats

# A stretch is sustained if it lasts this long and has this many periods. Jitter and dither average out in it.
_SECONDS, _PERIODS = 0.01, 3


@dataclass(frozen=True, eq=False)
class _Stretches:
    """Each runs from one period of the train to just before another."""

    pulses: Pulses
    first: np.ndarray
    stop: np.ndarray

    def total(self, each: Floats) -> Floats:
        sums = np.cumsum(np.append(0.0, each))
        return np.asarray(sums[self.stop] - sums[self.first])

    def readings(self, values: Floats, errors: Floats, unit: str) -> Iterator[Reading]:
        """The lowest and the highest."""
        pulses = self.pulses
        for n, word in (
            (int(np.argmin(values - errors)), "lowest"),
            (int(np.argmax(values + errors)), "highest"),
        ):
            part = slice(self.first[n], self.stop[n])
            start, seconds = float(pulses.starts[part][0]), float(pulses.periods[part].sum())
            cursors = ((start, f"{word} from"), (start + seconds, "to"))
            yield Reading(
                float(values[n]),
                float(errors[n]),
                unit,
                doubt=unresolved(pulses, pulses.periods[part], pulses.widths[part]),
                note=f"the {word}, at {show(float(f'{start:.5g}'), 's')}",
                figure=Trace((pulses.wave,), (start - seconds, start + 2 * seconds), cursors),
            )


def lit_frequency(capture: Capture) -> list[Reading]:
    found = _stretches(capture, capture.pulses("pwm"))
    if found is None:
        raise NotCovered("pwm does not pulse while the backlight is lit")
    pulses = found.pulses
    seconds = found.total(pulses.periods)
    hertz = (found.stop - found.first) / seconds
    errors = hertz * (2 * pulses.blur / seconds + pulses.wave.accuracy.timebase)
    lowest, highest = found.readings(hertz, errors, "Hz")
    if lowest.doubt or highest.doubt:
        return [lowest, highest]
    # A steady train is known far better from all its periods than from any one stretch.
    covered = np.zeros(len(pulses.periods) + 1, np.int64)
    np.add.at(covered, found.first, 1)
    np.add.at(covered, found.stop, -1)
    lit = np.cumsum(covered)[:-1] > 0
    mean = replace(
        pulses, starts=pulses.starts[lit], periods=pulses.periods[lit], widths=pulses.widths[lit]
    ).frequency()
    steady = mean and mean.value and not mean.doubt and bool(np.all(np.abs(hertz - mean.value) <= errors))
    return [mean] if mean and steady else [lowest, highest]


def lit_duty(capture: Capture) -> list[Reading]:
    pulses = capture.pulses("pwm").with_gaps()
    found, readings = _stretches(capture, pulses), list(_pauses(capture))
    if found:
        seconds = found.total(pulses.periods)
        errors = 2 * pulses.blur * (found.stop - found.first) / seconds
        duties = found.readings(found.total(pulses.widths) / seconds, errors, "ratio")
        return [*readings, *duties]
    if readings or len(pulses.periods[pulses.periods < SLOWEST]):
        return readings or [
            Reading(None, unit="ratio", doubt="pwm has no whole period while the backlight is lit")
        ]
    return [Reading(1.0, 0.0, "ratio", note="pwm stays high", figure=Trace((pulses.wave,)))]


def startup_duty(capture: Capture, hold: float) -> list[Reading]:
    """The lowest duty from the first pulse until `hold` after each enable."""
    enables, pulses = capture.edges(Event("enable", "rise")), capture.pulses("pwm")
    figure = Trace((capture.waves["pwm"], capture.waves["enable"]))
    if doubt := capture.doubt("pwm") or capture.doubt("enable"):
        return [Reading(None, unit="ratio", doubt=doubt, figure=figure)]
    firsts = capture.edges(Event("pwm", "first"))
    if not (enables and firsts):
        return [Reading(None, unit="ratio", fault="the backlight was never started", figure=figure)]
    readings = []
    for enable in enables:
        nearest = min(firsts, key=lambda edge: abs(edge.time - enable.time))
        first, end = nearest.time, enable.time + hold
        begins = pulses.starts + 2 * pulses.blur
        inside = (begins >= first) & (begins < end)
        shares = pulses.widths[inside] / pulses.periods[inside]
        uncertainty = 2 * pulses.blur / float(np.median(pulses.periods[inside])) if len(shares) else 0.0
        cursors = ((first, "pwm first"), (end, "end of hold"))
        shown = replace(figure, window=(first - hold / 2, end + hold), cursors=cursors)
        doubt = (
            nearest.doubt if end < capture.waves["pwm"].end else "the capture ends before the start-up does"
        )
        # Where PWM starts at full duty there is no whole period to measure.
        readings.append(
            Reading(float(shares.min(initial=1.0)), uncertainty, "ratio", doubt=doubt, figure=shown)
        )
    return readings


def _lit(capture: Capture) -> Floats:
    """All of the record, unless enable shows when."""
    if not capture.phases("pwm").ever_on:
        raise Unseen("pwm is never high in the capture")
    if not _has_enable(capture):
        return np.array([[-np.inf, np.inf]])
    if not capture.phases("enable").ever_on:
        raise Unseen("enable is never high in the capture, so the backlight is never lit")
    return capture.phases("enable").spans()


def _has_enable(capture: Capture) -> bool:
    return "enable" in capture.waves and not capture.doubt("enable")


def _stretches(capture: Capture, pulses: Pulses) -> _Stretches | None:
    lit = _lit(capture)
    starts, ends = pulses.starts, pulses.starts + pulses.periods
    span = np.searchsorted(lit[:, 0], starts, "right") - 1
    slow = pulses.periods > SLOWEST  # a few of these are power cycles at full duty
    chosen = np.flatnonzero((span >= 0) & (ends <= lit[span, 1]) & ~(slow & (np.count_nonzero(slow) < 4)))
    if not len(chosen):
        return None
    apart = (np.diff(chosen) > 1) | (starts[chosen[1:]] - ends[chosen[:-1]] > pulses.blur)
    run = np.append(0, np.cumsum(apart))
    run_stop = chosen[np.append(np.flatnonzero(apart), -1)][run] + 1
    stop = np.maximum(chosen + _PERIODS, np.searchsorted(ends, starts[chosen] + _SECONDS) + 1)
    if (whole := stop <= run_stop).any():
        return _Stretches(pulses, chosen[whole], stop[whole])
    firsts = np.append(True, apart)  # a short record: each run of periods is all that there is
    return _Stretches(pulses, chosen[firsts], run_stop[firsts])


def _pauses(capture: Capture) -> Iterator[Reading]:
    """PWM that stops and starts again under one enable has had a duty of zero."""
    if not _has_enable(capture):
        return
    wave, bursts = capture.waves["pwm"], capture.phases("pwm").spans()
    needed = [capture.phases(signal) for signal in ("enable", "vled", "vdd") if signal in capture.waves]
    for stop, start in zip(bursts[:-1, 1].tolist(), bursts[1:, 0].tolist(), strict=True):
        if all(each.is_on(stop) and each.stays(stop, start) for each in needed):
            note = f"pwm stops for {show(float(f'{start - stop:.3g}'), 's')} while the backlight is enabled"
            figure = Trace((wave, capture.waves["enable"]), cursors=((stop, "stops"), (start, "starts")))
            yield Reading(0.0, 0.0, "ratio", note=note, figure=figure)
