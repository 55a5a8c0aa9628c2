"""The generator's channels on PWM and enable, as the guard works them."""

from collections.abc import Mapping
from typing import Any

from harness.bench.file import Bench
from harness.bench.shutdown import PIN_GAP
from harness.bench.states import Pwm
from harness.errors import Refused
from harness.specs.panel import Panel
from instruments.clock import Clock
from instruments.roles import Generator


def check_pwm(panel: Panel, pwm: Pwm) -> None:
    for name, value in (("frequency", pwm.hertz), ("duty", pwm.duty)):
        limit = panel.limits.get(f"pwm.{name}")
        if not (limit and (limit.min or 0) <= value <= (limit.max or limit.typ or 0)):
            raise Refused(f"a PWM {name} of {value:g} is outside the panel's range")


class Pins:
    def __init__(self, panel: Panel, bench: Bench, drivers: Mapping[str, Any], clock: Clock) -> None:
        self._panel, self._clock = panel, clock
        self._channels: dict[str, tuple[Generator, int]] = {
            pin: (drivers[drive.generator], drive.channel) for pin, drive in bench.layout.drives.items()
        }
        self.live: set[str] = set()

    def check(self, pin: str, volts: float) -> None:
        if pin not in self._channels:
            raise Refused(f"no generator drives {pin}")
        high = self._panel.limits.get(f"{pin}.high")
        most = (high and high.max) or self._panel.logic_level
        if not 0 <= volts <= most:
            raise Refused(f"{volts:g} V is outside the 0 to {most:g} V that {pin} may see")

    def level(self, pin: str, volts: float) -> None:
        self.check(pin, volts)
        generator, channel = self._channels[pin]
        generator.level(channel, volts)
        self._switch_on(pin)

    @property
    def usual_hertz(self) -> float:
        limit = self._panel["pwm.frequency"]
        return limit.typ or limit.max or 0.0

    def take(self, duty: float) -> None:
        """PWM, and then enable."""
        if self._channels:
            self.pulse(Pwm(self.usual_hertz, duty))
            self.level("enable", self._panel.logic_level)

    def pulse(self, pwm: Pwm) -> None:
        check_pwm(self._panel, pwm)
        generator, channel = self._channels["pwm"]
        if pwm.duty == 1:
            generator.level(channel, self._panel.logic_level)
        else:
            generator.pulse(channel, pwm.hertz, pwm.duty, 0.0, self._panel.logic_level)
        self._switch_on("pwm")

    def switch_off(self) -> None:
        for pin in (pin for pin in ("enable", "pwm") if pin in self.live):
            generator, channel = self._channels[pin]
            generator.switch(channel, False)
            self.live.discard(pin)
            self._clock.sleep(PIN_GAP)

    def _switch_on(self, pin: str) -> None:
        if pin not in self.live:
            generator, channel = self._channels[pin]
            self.live.add(pin)
            generator.switch(channel, True)
        self._clock.sleep(PIN_GAP)
