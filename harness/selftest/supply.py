"""A supply with nothing connected. No output goes above 3.3 V."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import Any

from harness.bench.power.output import Output
from harness.selftest.contract import Finding, expect, refused

_VOLTS, _LOW, _AMPERES = 3.3, 1.0, 0.05
_LOOKS = 40
_LONGEST_LAG = 8.0  # seconds


def _switch_on(psu: Any, channel: int, volts: float) -> None:
    Output("output", psu, channel, psu.clock).switch_on(volts, _AMPERES, _VOLTS + 0.3, _VOLTS)
    psu.clock.sleep(2 * psu.refresh)


def keeps_set_points(psu: Any, channels: Sequence[int]) -> None:
    """Each output keeps its own set-points"""
    for n in channels:
        psu.switch(n, False)
        psu.set_voltage(n, min(0.75 * n, _VOLTS))
        psu.set_current_limit(n, 0.11 * n)
    for n in channels:
        volts, amperes = psu.set_points(n)
        same = math.isclose(volts, min(0.75 * n, _VOLTS), abs_tol=0.006) and math.isclose(
            amperes, 0.11 * n, abs_tol=0.002
        )
        expect(same and not psu.is_on(n), f"channel {n} reads {volts:g} V and {amperes:g} A, or has gone on")


def refuses_what_it_lacks(psu: Any, channels: Sequence[int]) -> None:
    """A set-point or a channel that it lacks is refused"""
    for n in channels[:1]:
        before = psu.set_points(n)
        for put, most in zip((psu.set_voltage, psu.set_current_limit), psu.rating(n), strict=True):
            for value in (1.01 * most, -0.1, math.nan):
                with refused(f"a set-point of {value:g}"):
                    put(n, value)
        expect(psu.set_points(n) == before, "a refused set-point changed it")
    for n in (0, psu.CHANNELS + 1) if psu.CHANNELS else ():
        with refused(f"channel {n}"):
            psu.switch(n, False)


def switches_one_output(psu: Any, channels: Sequence[int]) -> None:
    """One output goes on alone, gives its voltage and feeds nothing"""
    for n in channels:
        _switch_on(psu, n, _VOLTS)
        _expect_no_load(psu, n)
        expect([each for each in channels if psu.is_on(each)] == [n], f"channel {n} did not go on alone")
        psu.switch(n, False)
        expect(psu.trouble(n) == "is off", f"channel {n} is not said to be off")


def _expect_no_load(psu: Any, n: int) -> None:
    """A slow supply still shows the readings from before it went on, so no current counts until the voltage shows."""
    end = psu.clock.now() + _LONGEST_LAG
    while True:
        volts, amperes, trouble = psu.measure_voltage(n), psu.measure_current(n), psu.trouble(n)
        feeds = f"channel {n} feeds {1e3 * amperes.value:.0f} mA: disconnect everything from it"
        expect(amperes.value <= 2 * amperes.uncertainty + 0.002, feeds)
        expect(trouble is None, f"channel {n} {trouble}: disconnect everything from it")
        if abs(volts.value - _VOLTS) < volts.uncertainty + 0.03:  # the set-point has an error of its own
            return
        expect(psu.clock.now() < end, f"channel {n} reads {volts.value:g} V for {_VOLTS} V")
        psu.clock.sleep(0.5)


def goes_off_from_cold(psu: Any, channels: Sequence[int]) -> None:
    """It stays on when its client leaves, and a new one can switch it off"""
    for n in channels[:1]:
        _switch_on(psu, n, _VOLTS)
        psu.close()
        cold = type(psu)(psu.connection)
        try:
            expect(cold.is_on(n), "it went off by itself")
            cold.close()
            cold.switch(n, False)
            expect(not cold.is_on(n), "it stayed on")
        finally:
            cold.close()


def is_as_quick_as_assumed(psu: Any, channels: Sequence[int]) -> Finding | None:
    """Its refresh time and its settling time"""
    if not channels:
        return None
    _switch_on(psu, n := channels[0], _LOW)
    refresh = _refresh_time(psu, n)
    lags = [_lag(psu, n, volts, refresh * turn / 3) for turn in range(3) for volts in (_VOLTS, _LOW)]
    psu.switch(n, False)
    settling = max(min(lags[::2]), min(lags[1::2]))
    keys = {}
    if refresh > psu.refresh:
        keys["refresh"] = f"{math.ceil(12.5 * refresh) / 10:g} s"
    if (needed := max(lags) - 2 * max(refresh, psu.refresh)) > psu.settling:
        keys["settling"] = f"{math.ceil(12.5 * needed) / 10:g} s"
    return Finding(
        f"a new reading every {refresh:.2f} s or sooner ({psu.refresh:g} s is assumed); a step shows in the reading "
        f"after {settling:.2f} to {max(lags):.2f} s ({psu.settling + 2 * psu.refresh:g} s is waited)",
        keys,
    )


def _refresh_time(psu: Any, channel: int) -> float:
    """The set-point keeps moving, so the reading changes whenever there is a new one."""
    for pause in (0.05, 0.3):  # the second for a supply that is too slow for the first
        changes: list[float] = []
        last = None
        for step in range(_LOOKS):
            psu.set_voltage(channel, round(_LOW + (_VOLTS - _LOW) * step / _LOOKS, 2))
            psu.clock.sleep(pause)
            if (value := psu.measure_voltage(channel).value) != last and last is not None:
                changes.append(psu.clock.now())
            last = value
        if len(changes) >= 4:
            break
    expect(len(changes) >= 2, "its reading does not follow its set-point")
    psu.set_voltage(channel, _LOW)
    return float(median(b - a for a, b in pairwise(changes)))


def _lag(psu: Any, channel: int, volts: float, pause: float) -> float:
    """From a step of the set-point until the reading shows it. The pause tries another moment of its period."""
    psu.clock.sleep(psu.settling + pause)
    psu.set_voltage(channel, volts)
    began = psu.clock.now()
    while abs((found := psu.measure_voltage(channel)).value - volts) > found.uncertainty + 0.03:
        expect(psu.clock.now() < began + _LONGEST_LAG, f"it still reads {found.value:g} V for {volts:g} V")
        psu.clock.sleep(0.03)
    return float(psu.clock.now() - began)


CONTRACTS = (
    keeps_set_points,
    refuses_what_it_lacks,
    switches_one_output,
    goes_off_from_cold,
    is_as_quick_as_assumed,
)
