"""The ways in which a panel is brought up and down. The guard decides when, and a sequencer knows how."""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import replace

from harness.bench.config.bench import Bench
from harness.bench.power.pins import Pins
from harness.bench.power.rails import InputFeed, Rails
from harness.bench.power.shutdown import RAIL_GAP
from harness.bench.power.states import Level, Pwm, Settings, State
from harness.bench.power.waits import Pace
from harness.specs.panel import Panel
from instruments.actions import Values
from instruments.clock import Clock
from instruments.errors import BenchError
from instruments.roles import Source

_SETTLE = 0.1  # after the backlight or the picture has changed
_INPUT_FALL = 1.0  # for a board's capacitors to run down after its DC input is cut


class Sequencer(ABC):
    """The guard calls a setter only while the panel is lit, and only if the bench can do what it asks."""

    idle: State  # where `power_down` leaves the panel
    starting = 0.0  # seconds from `power_up` until the panel is taken to be lit

    def __init__(self, panel: Panel, bench: Bench, rails: Rails, pins: Pins, clock: Clock) -> None:
        self._panel, self._bench, self._rails, self._pins, self._clock = panel, bench, rails, pins, clock
        self.known = Settings()

    def forget(self) -> None:
        """Everything has been switched off behind its back."""
        self.known = Settings()

    def make_off(self) -> bool:
        """In the state `DOWN`, before any supply goes on. Returns whether the panel may have been on until now."""
        return False

    def stand_by(self) -> None:
        """From `DOWN` to `STANDBY`, where that is `idle`: the supplies go on ahead of the board's switches."""
        self._rails.switch_on("vdd")
        self._rails.switch_on("vled")

    @abstractmethod
    def power_up(self, backlight: bool) -> None: ...

    @abstractmethod
    def power_down(self) -> None: ...

    def cycle(self) -> None:
        raise NotImplementedError

    def return_pins(self) -> None:  # noqa: B027
        """Give PWM and enable back to the source, if a generator has borrowed them."""

    def set_brightness(self, level: float) -> None:
        raise NotImplementedError

    def show(self, pattern: str) -> None:
        raise NotImplementedError

    def set_pwm(self, pwm: Pwm) -> None:
        raise NotImplementedError

    def set_enable(self, state: bool) -> None:
        raise NotImplementedError

    def set_level(self, pin: str, volts: float) -> None:
        raise NotImplementedError

    def set_adapter(self, plugged: bool) -> None:
        raise NotImplementedError

    def do(self, action: str, values: Values) -> None:
        raise NotImplementedError

    def _is_new(self, settings: Settings) -> bool:
        """Take these as the settings from now on. Should sending them fail, the guard has them forgotten."""
        changed, self.known = settings != self.known, settings
        return changed


class BenchSequencer(Sequencer):
    """A panel alone: the bench's own outputs go on and off in the datasheets' order."""

    idle = State.DOWN  # no switch stands between the supplies and the panel

    def power_up(self, backlight: bool) -> None:
        step = Pace(self._panel, self._clock).step
        with step("vdd rise"):
            self._rails.switch_on("vdd")
        if backlight:
            self._clock.sleep(RAIL_GAP)
            with step("vled rise"):
                self._rails.switch_on("vled")
            if self._rails.live("vled"):
                level = self.known.brightness
                self._pins.take(1.0 if level is None else self._duty(level), step)

    def power_down(self) -> None:
        step = Pace(self._panel, self._clock).step
        self._pins.switch_off(step)
        with step("vled fall"):
            self._rails.switch_off("vled")
        self._clock.sleep(RAIL_GAP)
        with step("vdd fall"):
            self._rails.switch_off("vdd")
        self.known = Settings(brightness=self.known.brightness, pwm=self.known.pwm)

    def set_brightness(self, level: float) -> None:
        if self._is_new(replace(self.known, brightness=level, pwm=None)):
            self._pins.pulse(Pwm(self._pins.usual_hertz, self._duty(level)))
            self._clock.sleep(_SETTLE)

    def set_pwm(self, pwm: Pwm) -> None:
        if self._is_new(replace(self.known, brightness=None, pwm=pwm)):
            self._pins.pulse(pwm)
            self._clock.sleep(_SETTLE)

    def set_enable(self, state: bool) -> None:
        if self._is_new(replace(self.known, enable=state)):
            self._pins.set("enable", state)
            self._clock.sleep(_SETTLE)

    def set_level(self, pin: str, volts: float) -> None:
        self._pins.level(pin, volts)
        known = replace(self.known, brightness=None)
        self.known = replace(known, pwm=Level(volts)) if pin == "pwm" else replace(known, enable=False)
        self._clock.sleep(_SETTLE)

    def _duty(self, level: float) -> float:
        least = self._panel["pwm.duty"].min or 0.0
        return min(least + level * (1 - least), 1.0)


class InputSequencer(Sequencer):
    """A board that starts when its DC input does. Its only way down is a power cut."""

    idle = State.STANDBY

    def __init__(
        self, panel: Panel, bench: Bench, rails: Rails, pins: Pins, clock: Clock, dc_input: InputFeed
    ) -> None:
        super().__init__(panel, bench, rails, pins, clock)
        self._input, self.starting = dc_input, bench.boot_time

    def power_up(self, backlight: bool) -> None:
        self._input.switch_on()

    def power_down(self) -> None:
        self._input.output.switch_off()
        self._clock.sleep(_INPUT_FALL)


class CommandSequencer(Sequencer):
    """A board that is told what to do, over a console or by an operator."""

    idle = State.STANDBY

    def __init__(
        self, panel: Panel, bench: Bench, rails: Rails, pins: Pins, clock: Clock, source: Source
    ) -> None:
        super().__init__(panel, bench, rails, pins, clock)
        self._source = source
        self._handed_over = self._known_off = False
        self._darkened = False  # its enable pin was told to stay low, and must be told otherwise

    def forget(self) -> None:
        super().forget()
        self._handed_over = self._known_off = False

    def make_off(self) -> bool:
        """A source that was left on would pass the supply straight through."""
        if self._known_off:
            return False
        self._source.do("off")
        self._known_off = True
        return "vdd" in self._bench.regulated or bool(self._rails.live("vdd"))

    def power_up(self, backlight: bool) -> None:
        self._known_off = False
        if not backlight and not self._bench.can("logic_on"):
            self._power_up_dark()
            return
        self._source.do("on" if backlight else "logic_on")
        if backlight and self._darkened:
            self._source.do("enable", state=1)
            self._darkened = False
        if backlight and isinstance(self.known.pwm, Pwm) and not self.known.pwm.duty:
            self.set_brightness(0.5)

    def _power_up_dark(self) -> None:
        """With its VLED supply off, the panel's PWM and enable are kept low as far as the source allows."""
        steps: list[tuple[str, dict[str, float]]] = []
        if "vled" in self._bench.supplied and self._bench.layout.drives:
            steps, self._handed_over = [("handover", {"state": 1})], True
        elif "vled" in self._bench.supplied:
            if self._bench.can("enable"):
                steps, self._darkened = [("enable", {"state": 0})], True
            if (
                self._bench.can("pwm")
                and self._bench.can("brightness")
                and "pwm.frequency" in self._panel.limits
            ):
                self.known = replace(self.known, pwm=Pwm(self._pins.usual_hertz, 0.0))
                steps.append(("pwm", {"hertz": self._pins.usual_hertz, "duty": 0.0}))
        for action, values in steps:  # some boards take these only while they are on, and some forget them
            with suppress(BenchError):
                self._source.do(action, **values)
        self._source.do("on")
        for action, values in steps:
            self._source.do(action, **values)

    def power_down(self) -> None:
        self._pins.switch_off()
        self.return_pins()
        self._source.do("off")
        self._known_off = True
        self.known = Settings(pwm=self.known.pwm)  # a board may forget; its PWM must still be undone

    def cycle(self) -> None:
        self.known = Settings()
        self._source.do("cycle")

    def return_pins(self) -> None:
        if self._handed_over:
            self._pins.switch_off()
            self._source.do("handover", state=0)
            self._handed_over = False

    def set_brightness(self, level: float) -> None:
        self.return_pins()
        self._tell(replace(self.known, brightness=level, pwm=None), "brightness", level=level)

    def show(self, pattern: str) -> None:
        self._tell(replace(self.known, pattern=pattern), "pattern", name=pattern)

    def set_pwm(self, pwm: Pwm) -> None:
        if self._bench.layout.drives:
            self._borrow_pins()
            self._pins.pulse(pwm)
            self._clock.sleep(_SETTLE)
        else:
            self._tell(replace(self.known, brightness=None, pwm=pwm), "pwm", hertz=pwm.hertz, duty=pwm.duty)

    def set_enable(self, state: bool) -> None:
        if self._bench.can("enable") and not self._handed_over:
            self._tell(replace(self.known, enable=state), "enable", state=int(state))
        else:
            self.set_level("enable", self._panel.logic_level * state)

    def set_level(self, pin: str, volts: float) -> None:
        self._borrow_pins()
        self._pins.level(pin, volts)
        self._clock.sleep(_SETTLE)

    def set_adapter(self, plugged: bool) -> None:
        self._tell(replace(self.known, adapter=plugged), "adapter", state=int(plugged))

    def do(self, action: str, values: Values) -> None:
        self._tell(Settings(after=(*self.known.after, action)), action, **values)

    def _tell(self, settings: Settings, action: str, **values: float | str) -> None:
        if self._is_new(settings):
            self._source.do(action, **values)
            self._clock.sleep(_SETTLE)

    def _borrow_pins(self) -> None:
        if not self._handed_over:
            self._handed_over = True
            self._source.do("handover", state=1)
            self._pins.take()
