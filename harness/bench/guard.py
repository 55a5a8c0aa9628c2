"""The one way to the supplies, the generator and the source.

The panel is "down" (every output off), in "standby" (supplies on, source off), on "logic" (VDD alone) or "lit".
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from harness.bench.file import Bench
from harness.bench.pins import Pins, check_pwm
from harness.bench.rails import Rails
from harness.bench.shutdown import RAIL_GAP, power_down
from harness.errors import NotCovered, Refused, Stopped
from harness.reading import Reading
from harness.specs.panel import Panel
from instruments.clock import Clock
from instruments.roles import PATTERNS, Source

_DISCHARGE = 0.15  # added to the off time, for VDD to fall after the source has answered
_SETTLE = 0.1  # after the source changes the backlight or the picture
_WATCH = 10.0  # seconds between looks at the supplies during a long wait


class Guard:
    def __init__(
        self,
        panel: Panel,
        bench: Bench,
        drivers: Mapping[str, Any],
        clock: Clock,
        note: Callable[[str], None],
    ) -> None:
        self._panel, self._bench, self._drivers, self._clock, self._note = panel, bench, drivers, clock, note
        self._rails, self._pins = Rails(panel, bench, drivers, clock), Pins(panel, bench, drivers, clock)
        self._source: Source | None = drivers.get(bench.source or "")
        self._off_since = clock.now()
        self._settings: dict[str, Any] = {}  # what the source is known to be set to
        self._handed_over = self._known_off = False
        self.state = "down"
        self.stopped: str | None = None
        self.unconfirmed: list[str] = []
        self.power_cycles = 0

    @property
    def volts(self) -> dict[str, float]:
        return dict(self._rails.volts)

    def shut_down(self, ask_operator: bool = False) -> None:
        """Never raises. What could not be confirmed off is left in `unconfirmed`, and ends the run."""
        self.unconfirmed = power_down(self._bench, self._drivers, self._clock, ask_operator)
        self._rails.live.clear()
        self._pins.live.clear()
        self._settings.clear()
        self._handed_over = self._known_off = False
        self.state, self._off_since = "down", self._clock.now()
        if self.unconfirmed:
            self.stopped = self.stopped or f"not confirmed off: {', '.join(self.unconfirmed)}"

    def stop(self, reason: str) -> None:
        """Power down, and refuse all power from now on."""
        self.stopped = self.stopped or reason
        self._note(f"stopped: {reason}")
        self.shut_down()

    def clear(self) -> None:
        """The panel has run on VDD alone, and is the right one: it may have VLED, and room for its inrush."""
        self.down()
        self._rails.gentle = False

    def down(self) -> None:
        with self._working():
            self._switch_off()
            for rail in ("vled", "vdd"):
                self._rails.switch_off(rail)
            self.state = "down"

    def standby(self) -> None:
        """Returns when the off time is over, so that power may come back at once."""
        with self._working():
            self._switch_off()
            if self._source and self.state == "down":
                self.wait_discharged()  # a source that was left on would pass the supply straight through
                if not self._known_off:
                    self._source.do("off")
                for rail in ("vdd",) if self._rails.gentle else ("vdd", "vled"):
                    self._rails.switch_on(rail)
                self.state = "standby"
                self._supervise()
            self.wait_discharged()

    def logic(self) -> None:
        """VDD with no VLED. Only before `clear`."""
        with self._working():
            self.standby()
            self._power_up("logic_on" if self._bench.can("logic_on") else "on")
            self.state = "logic"
            self._supervise()

    def light(self) -> None:
        if self._rails.gentle and not self.stopped:
            raise Refused("the panel has not yet been tried on VDD alone")
        with self._working():
            if self.state == "lit":
                return
            self.standby()
            self._power_up("on")
            self.state = "lit"
            if not self._source:
                self._clock.sleep(RAIL_GAP)
                self._rails.switch_on("vled")
                if self._bench.layout.drives and "vled" in self._rails.live:
                    self._take_pins(self._duty(self._settings.get("brightness", 1.0)))
            self._supervise()

    def cycle(self, fastest: bool) -> None:
        """The source's own fastest cycle is the one time that the off time is not ours: it is under test."""
        self.normal()
        with self._working():
            if fastest and self._source:
                self.power_cycles += 1
                self._settings.clear()
                self._source.do("cycle")
                self._supervise()
            else:
                self._switch_off()
                self.light()

    def normal(self) -> None:
        """Lit, with whatever a test has changed about the pins and the touch rail undone."""
        self.light()
        with self._working():
            self._rails.switch_off("vtsp")
            self._return_pins()
            if self._settings.get("pwm"):
                self.set_brightness(0.5)
            for action in ("enable", "adapter"):
                if self._settings.get(action) == 0:
                    self._tell(action, state=1)

    @contextmanager
    def resuming(self) -> Iterator[None]:
        """If what happens inside takes the power away, bring back the state, the brightness and the pattern."""
        state, settings = self.state, dict(self._settings)
        yield
        if state == "standby":
            self.standby()
        elif state == "lit" and self.state != "lit":
            self.light()
            for action, key in (("brightness", "level"), ("pattern", "name")):
                if action in settings:
                    self._tell(action, **{key: settings[action]})

    def set_voltage(self, rail: str, volts: float) -> None:
        self._rails.check(rail, volts)
        with self._working():
            if volts != self._rails.volts[rail]:
                self._rails.set_voltage(rail, volts)
                self._supervise()

    def touch_on(self) -> bool:
        """Returns whether it was off."""
        self._need_lit()
        with self._working():
            was_off = "vtsp" not in self._rails.live
            self._rails.switch_on("vtsp")
            self._supervise()
        return was_off

    def set_brightness(self, level: float) -> None:
        if not 0 <= level <= 1:
            raise Refused(f"a brightness of {level:g} is outside 0 to 1")
        self._tell("brightness", level=level)
        self._settings.pop("pwm", None)

    def show(self, pattern: str) -> None:
        if pattern not in PATTERNS:
            raise Refused(f"unknown pattern {pattern!r}: use one of {', '.join(PATTERNS)}")
        self._tell("pattern", name=pattern)

    def set_adapter(self, plugged: bool) -> None:
        self._tell("adapter", state=int(plugged))

    def set_enable(self, state: bool) -> None:
        if self._bench.can("enable") and not self._handed_over:
            self._tell("enable", state=int(state))
        else:
            self.set_level("enable", self._panel.logic_level * state)

    def set_pwm(self, hertz: float, duty: float) -> None:
        check_pwm(self._panel, hertz, duty)
        if self._source and self._bench.layout.drives:
            with self._generator():
                self._pins.pulse(hertz, duty)
        else:
            self._tell("pwm", hertz=hertz, duty=duty)
            self._settings.pop("brightness", None)

    def set_level(self, pin: str, volts: float) -> None:
        """A steady level from the generator."""
        self._pins.check(pin, volts)
        with self._generator():
            self._pins.level(pin, volts)
            if not self._source:
                self._settings.pop("brightness", None)
                self._settings[pin] = 0 if pin == "enable" else "steady"

    def measure(self, rail: str, unit: str) -> Reading:
        """The supply's own readback in "V" or "A". The spread of three readings joins the uncertainty."""
        with self._working():
            if rail not in self._rails.live:
                found = []
            else:
                supply, channel = self._rails.feeds[rail]
                read = supply.measure_voltage if unit == "V" else supply.measure_current
                found = [read(channel) for _ in range(3 if unit == "A" else 1)]
                self._supervise()
        if not found:
            raise NotCovered(f"needs a supply on {rail} (rails.{rail}) that is on")
        values = [each.value for each in found]
        uncertainty = max(each.uncertainty for each in found) + (max(values) - min(values)) / 2
        return Reading(sum(values) / len(values), uncertainty, unit)

    def wait(self, seconds: float) -> None:
        """Wait with an eye on the supplies."""
        end = self._clock.now() + seconds
        with self._working():
            while (left := end - self._clock.now()) > 1e-6:
                self._clock.sleep(min(left, _WATCH))
                self._supervise()

    @contextmanager
    def _working(self) -> Iterator[None]:
        """After any failure the state of the outputs is unknown, so they all go off."""
        if self.stopped:
            raise Stopped(self.stopped)
        try:
            yield
        except Stopped:
            raise
        except Exception as error:
            if self.state != "down" or self._rails.live:
                self._note(f"powered down after: {error}")
                self.shut_down()
            raise

    def _supervise(self) -> None:
        if trouble := self._rails.trouble():
            self.stop(trouble)
            raise Stopped(trouble)

    def _need_lit(self) -> None:
        if self.state != "lit" and not self.stopped:
            raise Refused("the panel is not powered, so no signal may be put on it")

    def wait_discharged(self) -> None:
        self._clock.sleep(self._off_since + self._panel.off_time + _DISCHARGE - self._clock.now())

    def _power_up(self, action: str) -> None:
        self.power_cycles += 1
        if self._source:
            self._source.do(action)
        else:
            self._rails.switch_on("vdd")

    def _switch_off(self) -> None:
        if self.state not in ("logic", "lit"):
            return
        self._rails.switch_off("vtsp")
        self._pins.switch_off()
        self._return_pins()
        if self._source:
            self._source.do("off")
            self._known_off = True
        else:
            self._rails.switch_off("vled")
            self._clock.sleep(RAIL_GAP)
            self._rails.switch_off("vdd")
        kept = (
            ("pwm",) if self._source else ("pwm", "brightness")
        )  # a board may forget; its PWM must still be undone
        self._settings = {key: value for key, value in self._settings.items() if key in kept}
        self.state, self._off_since = "standby" if self._source else "down", self._clock.now()

    def _tell(self, action: str, **values: float | str) -> None:
        if not self._bench.can(action):
            raise NotCovered(f"needs a source with a `{action}` command")
        self._need_lit()
        setting = next(iter(values.values())) if len(values) == 1 else tuple(values.values())
        with self._working():
            if self._handed_over and action == "brightness":
                self._return_pins()
            if self._settings.get(action) == setting:
                return
            if self._source:
                self._source.do(action, **values)
            elif action == "enable":
                self._pins.level("enable", self._panel.logic_level * float(values["state"]))
            else:
                duty = self._duty(values["level"]) if action == "brightness" else float(values["duty"])
                self._pins.pulse(float(values.get("hertz", self._usual_hertz())), duty)
            self._settings[action] = setting
            self._clock.sleep(_SETTLE)

    @contextmanager
    def _generator(self) -> Iterator[None]:
        self._need_lit()
        with self._working():
            if self._source and not self._handed_over:
                self._handed_over = True
                self._source.do("handover", state=1)
                self._take_pins(1.0)
            yield
            self._clock.sleep(_SETTLE)

    def _take_pins(self, duty: float) -> None:
        self._pins.pulse(self._usual_hertz(), duty)
        self._pins.level("enable", self._panel.logic_level)

    def _return_pins(self) -> None:
        if self._source and self._handed_over:
            self._pins.switch_off()
            self._source.do("handover", state=0)
            self._handed_over = False

    def _usual_hertz(self) -> float:
        limit = self._panel["pwm.frequency"]
        return limit.typ or limit.max or 0.0

    def _duty(self, level: Any) -> float:
        least = self._panel["pwm.duty"].min or 0.0
        return min(least + float(level) * (1 - least), 1.0)
