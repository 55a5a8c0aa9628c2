"""Readings from saved captures, of which nothing is known but what they show."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from harness.analysis import signals
from harness.analysis.record import Record
from harness.errors import NotCovered
from harness.measure.takes import Take, occasion, readings
from harness.reading import Reading
from harness.specs.limit import Limit
from harness.specs.panel import Panel
from harness.specs.plan import Planned, plan

_LEVELS = ("power.vdd", "backlight.vled", "link.hpd", "pwm.high")
_STEADY = (*_LEVELS, "power.ripple", "pwm.low", "pwm.frequency", "pwm.duty", "ccfl.dimming")


def capture_plan(panel: Panel) -> list[Planned]:
    """The checks that a waveform alone can settle, once each: a file does not say under which condition."""
    limits = {
        planned.limit.id: panel[planned.limit.id]
        for planned in plan(panel)
        if planned.limit.id in _STEADY or planned.limit.id.startswith("sequence.") or occasion(planned, panel)
    }
    return [Planned(limit, panel.nominal) for limit in limits.values()]


def capture_readings(limit: Limit, panel: Panel, records: Sequence[Record]) -> list[Reading]:
    if limit.not_checked:
        raise NotCovered(limit.not_checked)
    if limit.id not in _STEADY:
        return readings(
            limit, panel, lambda need: [Take(r, whole=False) for r in records if need <= set(r.waves)]
        )
    signal = limit.kind.signals[0]
    found, uncovered = [], NotCovered(f"no record holds {signal}")
    for record in (record for record in records if signal in record.waves):
        try:
            found += _steady(limit, record, signal)
        except NotCovered as reason:
            uncovered = reason
    if not found:
        raise uncovered
    return found


def _steady(limit: Limit, record: Record, signal: str) -> list[Reading]:
    if limit.id in _LEVELS:
        reading = signals.high_level(record, signal)
        if (reading.value or 0) < 0.5:
            raise NotCovered(f"{signal} is never high in the capture")
        return [reading]
    if limit.id == "power.ripple":
        if (
            record.swings(signal)
            or record.levels(signal).step > (limit.max or 0.1) / 20
            or record.waves[signal].unit != "V"
        ):
            raise NotCovered("needs a capture of steady VDD at a fine scale")
        return [signals.ripple(record, signal)]
    if not record.swings(signal) or (limit.id != "pwm.low" and not len(record.pulses(signal).periods)):
        raise NotCovered(f"{signal} does not pulse in the capture")
    if limit.id == "pwm.low":
        return [signals.low_level(record, signal)]
    if limit.id != "pwm.duty":
        return [signals.frequency(record, signal)]
    mean, pulses = signals.duty(record, signal), record.pulses(signal)
    shares = np.sort(pulses.widths / pulses.periods)
    lowest = float(shares[min(2, len(shares) - 1)])  # the first and last pulse of a train may be cut short
    varies = (mean.value or 0) - lowest > 2 * mean.uncertainty
    return [replace(mean, value=lowest, note="the lowest in the capture") if varies else mean]
