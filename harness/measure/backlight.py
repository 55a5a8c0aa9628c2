"""The `backlight` and `dmm` fixtures: how an LED backlight answers its pins, and its string on a meter."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

from harness.bench.power.settled_reads import refresh_of, settled_readings
from harness.bench.session import Session
from harness.checks.procedures.backlight import threshold_volts
from harness.conditions import Conditions
from harness.errors import NotCovered
from harness.measure.connector import Connector
from harness.measure.currents import Currents
from harness.measure.display import Display, PinDrive
from harness.measure.supplies import drawn, power
from harness.reading import Caveat, Curve, Reading
from harness.specs.limit import Limit
from instruments.roles import Measured, Meter

_DUTIES = (0.25, 0.5, 0.75, 1.0)
_LONG_STRING = 20  # LEDs
_DARK = 0.1  # of the most that a backlight may draw. With less at full duty, only its driver is running


@dataclass(frozen=True)
class _Sweep:
    shares: list[tuple[float, Reading]]  # at each duty, of the current at full duty
    conditions: Conditions | None  # of its lowest duty


class Backlight:
    def __init__(self, session: Session, display: Display, connector: Connector, currents: Currents) -> None:
        self._session, self._panel, self._display = session, session.panel, display
        self._connector, self._currents, self._pins = connector, currents, PinDrive(session)

    def power(self, pattern: str | None = None) -> Reading:
        """At full duty, and at the connector."""
        regulated = "vled" in self._session.bench.regulated
        self._display.load(pattern)
        try:
            self._display.full_duty()
            full = not (self._display.assumed_duty and regulated and self._panel.has_pin("pwm"))
        except NotCovered:
            if not regulated:
                raise
            full = False
        voltage = self._connector.voltage("vled")
        current = (
            self._currents.measure("vled")
            if full
            else self._currents.at_full_duty(self._display.brightest_duty())
        )
        watts = power(voltage, drawn(current, "vled"))
        dark = (watts.value or 0) + watts.uncertainty < _DARK * self._panel.most_watts("vled")
        # An OLED draws little on a dark picture, so there that is no fault.
        if dark and self._panel.lamp != "oled" and not (watts.fault or watts.doubt):
            watts = replace(watts, fault="the backlight does not light: it draws next to nothing")
        return watts.but(Caveat.cannot_pass(self._display.assumed_duty if full else None))

    def current(self, pattern: str | None = None) -> Reading:
        """At full duty. Its limit is for one voltage, so a connector a little off that is corrected for."""
        watts = self.power(pattern)
        return replace(watts.over(Reading(self._session.guard.volts["vled"]), "A"), note=watts.note)

    def response(self, hertz: float) -> Reading:
        """How far the current strays from the duty, as a share of that at full duty."""
        points = self._sweep(hertz)
        duty, worst = max(points[:-1], key=lambda point: abs((point[1].value or 0) - point[0]))
        if worst.value is None:
            return worst
        uncertainty = max(share.uncertainty for _, share in points[:-1])
        return replace(worst, value=abs(worst.value - duty), uncertainty=uncertainty).noting(
            f"at {duty:.0%} duty"
        )

    def smallest_step(self, hertz: float) -> Reading:
        steps = [
            replace(b - a, note=f"from {low:.0%} to {high:.0%} duty")
            for (low, a), (high, b) in pairwise(self._sweep(hertz))
        ]
        return min(steps, key=lambda step: (step.value or 0) - step.uncertainty)

    def share_when_disabled(self) -> Reading:
        full = self._full()
        self._pins.set_enable(False)
        return _share(self._current(), full)

    def share_at_threshold(self, pin: str, which: str) -> Reading:
        """With the pin at the lowest level that must count as high, or the highest that must count as low."""
        volts = threshold_volts(self._panel, pin, which)
        full = self._full()
        self._pins.set_level(pin, volts)
        return _share(self._current(), full).noting(f"at {volts:g} V")

    def _full(self) -> Reading:
        self._lowest_voltage()
        self._display.full_duty()
        return drawn(self._current(), "vled")

    def _current(self) -> Reading:
        return self._currents.measure("vled", relative=True)

    def _lowest_voltage(self) -> None:
        """There the current is largest, so the supply's readback resolves it best."""
        planned = self._display.evidence.planned
        if "vled" in self._session.bench.supplied and not (planned and "vled" in planned.requires.volts):
            self._connector.apply("vled", self._panel.rails["vled"].min or 0.0)

    def _sweep(self, hertz: float) -> list[tuple[float, Reading]]:
        self._lowest_voltage()
        least = self._panel["pwm.duty"].min or 0.0
        under = Conditions(volts=self._session.guard.volts, pwm=(hertz, least))
        return self._display.evidence.once("sweep", lambda: self._take_sweep(hertz, least), under).shares

    def _take_sweep(self, hertz: float, least: float) -> _Sweep:
        duties, currents = (least, *(duty for duty in _DUTIES if duty > least + 0.1 or duty == 1)), []
        for duty in duties:
            self._pins.set_pwm(hertz, duty)
            currents.append(drawn(self._current(), "vled") if duty == 1 else self._current())
        milliamps = tuple(1e3 * (current.value or 0) for current in currents)
        figure = Curve(
            "PWM duty (%)",
            "LED supply current (mA)",
            tuple(100 * duty for duty in duties),
            milliamps,
            tuple(1e3 * current.uncertainty for current in currents),
            tuple(duty * milliamps[-1] for duty in duties),
        )
        full, stamp = currents[-1], currents[0].conditions
        shares = [
            replace(current.over(full, "ratio"), figure=figure, fault=full.fault, conditions=stamp)
            for current in currents
        ]
        return _Sweep(list(zip(duties, shares, strict=True)), stamp)


def _share(current: Reading, full: Reading) -> Reading:
    """The current at full duty is only its yardstick, so it keeps its own conditions."""
    return current.over(full, "ratio").under(current.conditions)


class StringMeter:
    def __init__(self, session: Session, display: Display) -> None:
        self._session, self._wiring = session, session.bench.layout.meters
        self._assumed = Caveat.cannot_pass(display.assumed_duty)

    def measure_string_current(self) -> Reading:
        limit = self._session.panel.limits.get("backlight.string_current")
        meter, largest = self._meter("string_current"), 2 * ((limit and (limit.max or limit.typ)) or 0.04)
        found = self._settled(meter, lambda: meter.measure_current(largest), "A")
        dead = "the LED string carries no current" if (found.value or 0) < 1e-3 and not found.doubt else None
        return replace(found, fault=dead, caveats=self._assumed)

    def measure_string_voltage(self) -> Reading:
        meter, leds = self._meter("string_voltage"), self._wiring.leds_in_string
        found = self._settled(meter, lambda: meter.measure_voltage(5.0 * (leds or _LONG_STRING)), "V")
        dead = "the LED string has no voltage" if (found.value or 0) < 1 and not found.doubt else None
        return replace(found, fault=dead, caveats=self._assumed)

    def measure_forward_voltage(self) -> Reading:
        """The mean of one LED."""
        if not (leds := self._wiring.leds_in_string):
            raise NotCovered("needs the number of LEDs in the string (meters.leds_in_string)")
        return self.measure_string_voltage().over(Reading(leds), "V").noting(f"the mean of {leds} LEDs")

    def measure_string_power(self, limit: Limit) -> Reading:
        """In all the LEDs, taking each to be like those on the meters."""
        volts = self.measure_forward_voltage() if limit.leds else self.measure_string_voltage()
        count, what = (limit.leds, "LEDs") if limit.leds else (limit.strings or 1, "strings")
        watts = volts.times(self.measure_string_current(), "W").times(Reading(count), "W")
        return watts.noting(f"one string is measured, and taken for all {count} {what}")

    def _settled(self, meter: Meter, read: Callable[[], Measured], unit: str) -> Reading:
        clock = self._session.clock
        return settled_readings([(read, unit)], clock.now(), refresh_of(meter), clock)[0].under(
            self._session.guard.conditions
        )

    def _meter(self, what: str) -> Meter:
        if not (name := getattr(self._wiring, what)):
            raise NotCovered(f"needs a meter on the LED string (meters.{what})")
        meter: Meter = self._session.reader(name)
        return meter
