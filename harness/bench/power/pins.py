"""PWM and enable, where the bench drives them: from a generator, or held high by a supply."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from harness.bench.config.bench import Bench
from harness.bench.power.output import Output
from harness.bench.power.shutdown import PIN_GAP
from harness.bench.power.states import Level, Pwm
from harness.errors import Refused
from harness.specs.panel import Panel
from instruments.clock import Clock
from instruments.roles import Generator

Step = Callable[[str], AbstractContextManager[object]]  # round the making of the edge that is named
_PIN_CURRENT = 0.05  # amperes: a logic input, and a pull-down beside it
_PIN_TRIP = 0.6  # volts above the logic level


def check_pwm(panel: Panel, pwm: Pwm) -> None:
    for name, value in (("frequency", pwm.hertz), ("duty", pwm.duty)):
        limit = panel.limits.get(f"pwm.{name}")
        if not (limit and (limit.min or 0) <= value <= (limit.max or limit.typ or 0)):
            raise Refused(f"a PWM {name} of {value:g} is outside the panel's range")


class GeneratorPin:
    def __init__(self, generator: Generator, channel: int, clock: Clock) -> None:
        self._generator, self._channel, self._clock = generator, channel, clock
        self.live = False
        self.wave: Level | Pwm = Level(0.0)

    def level(self, volts: float) -> None:
        self.wave = Level(volts)
        self._generator.level(self._channel, volts)
        self._switch_on()

    def pulse(self, pwm: Pwm, volts: float) -> None:
        self.wave = pwm
        self._generator.pulse(self._channel, pwm.hertz, pwm.duty, 0.0, volts)
        self._switch_on()

    def switch_off(self) -> None:
        if self.live:
            self._generator.switch(self._channel, False)
            self.live = False
            self._clock.sleep(PIN_GAP)

    def _switch_on(self) -> None:
        if not self.live:
            self.live = True
            self._generator.switch(self._channel, True)
        self._clock.sleep(PIN_GAP)


class Pins:
    def __init__(self, panel: Panel, bench: Bench, drivers: Mapping[str, Any], clock: Clock) -> None:
        self._panel = panel
        self._generated = {
            pin: GeneratorPin(drivers[name], n, clock) for pin, (name, n) in bench.generated.items()
        }
        # Both pins may be on one output.
        outputs = {
            terminal: Output(pin, drivers[terminal.instrument], terminal.channel, clock)
            for pin, terminal in bench.held.items()
        }
        self._held = {pin: outputs[terminal] for pin, terminal in bench.held.items()}
        self.outputs = list(outputs.values())

    @property
    def driven(self) -> dict[str, Level | Pwm]:
        """What the generator is putting on each pin."""
        return {name: pin.wave for name, pin in self._generated.items() if pin.live}

    @property
    def usual_hertz(self) -> float:
        limit = self._panel["pwm.frequency"]
        return limit.typ or limit.max or 0.0

    def check(self, pin: str, volts: float) -> None:
        if pin not in self._generated:
            raise Refused(f"no generator drives {pin}")
        high = self._panel.limits.get(f"{pin}.high")
        most = (high and high.max) or self._panel.logic_level
        if not 0 <= volts <= most:
            raise Refused(f"{volts:g} V is outside the 0 to {most:g} V that {pin} may see")

    def take(self, duty: float = 1.0, step: Step = nullcontext) -> None:
        """PWM, and then enable."""
        with step("pwm first"):
            if duty < 1:
                self.pulse(Pwm(self.usual_hertz, duty))
            else:
                self.set("pwm", True)
        with step("enable rise"):
            self.set("enable", True)

    def set(self, pin: str, high: bool) -> None:
        volts = self._panel.logic_level
        if not self._panel.has_pin(pin):
            return
        if pin in self._generated:
            self.level(pin, volts * high)
        elif pin in self._held and high:
            self._held[pin].switch_on(volts, _PIN_CURRENT, volts + _PIN_TRIP)
        elif pin in self._held:
            self._held[pin].switch_off()

    def level(self, pin: str, volts: float) -> None:
        self.check(pin, volts)
        self._generated[pin].level(volts)

    def pulse(self, pwm: Pwm) -> None:
        check_pwm(self._panel, pwm)
        if pwm.duty == 1:
            self.set("pwm", True)
        else:
            self._generated["pwm"].pulse(pwm, self._panel.logic_level)

    def switch_off(self, step: Step = nullcontext) -> None:
        for pin, edge in (("enable", "enable fall"), ("pwm", "pwm last")):
            if driver := self._generated.get(pin) or self._held.get(pin):
                with step(edge):
                    driver.switch_off()

    def forget(self) -> None:
        for pin in self._generated.values():
            pin.live = False
