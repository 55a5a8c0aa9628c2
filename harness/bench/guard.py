"""The one way to the supplies, the generator and the source."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal

from harness.bench.file import Bench
from harness.bench.pins import Pins, check_pwm
from harness.bench.rails import Rails
from harness.bench.sequencers import BenchSequencer, CommandSequencer, Sequencer
from harness.bench.shutdown import power_down
from harness.bench.states import Pwm, State
from harness.errors import NotCovered, Refused, Stopped
from harness.reading import Reading
from harness.specs.panel import Panel
from instruments.clock import Clock
from instruments.roles import PATTERNS

_DISCHARGE = 0.15  # added to the off time, for VDD to fall after the source has answered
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
        parts = (panel, bench, self._rails, self._pins, clock)
        self._sequencer: Sequencer = (
            CommandSequencer(*parts, drivers[bench.source]) if bench.source else BenchSequencer(*parts)
        )
        self._off_since = clock.now()
        self.state = State.DOWN
        self.stopped: str | None = None
        self.unconfirmed: list[str] = []
        self.power_cycles = 0

    @property
    def volts(self) -> dict[str, float]:
        return {rail: feed.volts for rail, feed in self._rails.feeds.items()}

    def shut_down(self, ask_operator: bool = False) -> None:
        """Never raises. What could not be confirmed off is left in `unconfirmed`, and ends the run."""
        self.unconfirmed = power_down(self._bench, self._drivers, self._clock, ask_operator)
        for output in self._rails.outputs:
            output.live = False
        self._pins.live.clear()
        self._sequencer.forget()
        self.state, self._off_since = State.DOWN, self._clock.now()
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
            self.state = State.DOWN

    def standby(self) -> None:
        """Returns when the off time is over, so that power may come back at once."""
        with self._working():
            self._switch_off()
            self.wait_discharged()
            if self.state is not self._sequencer.idle:
                self._sequencer.stand_by()
                self.state = self._sequencer.idle
                self._supervise()

    def logic(self) -> None:
        """VDD with no VLED. Only before `clear`."""
        self._power_up(State.LOGIC)

    def light(self) -> None:
        if self._rails.gentle and not self.stopped:
            raise Refused("the panel has not yet been tried on VDD alone")
        self._power_up(State.LIT)

    def cycle(self, fastest: bool) -> None:
        """The source's own fastest cycle is the one time that the off time is not ours: it is under test."""
        self.normal()
        with self._working():
            if fastest and self._bench.can("cycle"):
                self.power_cycles += 1
                self._sequencer.cycle()
                self._supervise()
            else:
                self._switch_off()
                self.light()

    def normal(self) -> None:
        """Lit, with whatever a test has changed about the pins and the touch rail undone."""
        self.light()
        with self._working():
            self._rails.switch_off("vtsp")
            self._sequencer.return_pins()
            if self._sequencer.known.pwm:
                self.set_brightness(0.5)
            if self._sequencer.known.enable is False:
                self.set_enable(True)
            if self._sequencer.known.adapter is False:
                self.set_adapter(True)

    @contextmanager
    def resuming(self) -> Iterator[None]:
        """If what happens inside takes the power away, bring back the state, the brightness and the pattern."""
        state, known = self.state, self._sequencer.known
        yield
        if state is State.STANDBY:
            self.standby()
        elif state is State.LIT and self.state is not State.LIT:
            self.light()
            if known.brightness is not None:
                self.set_brightness(known.brightness)
            if known.pattern:
                self.show(known.pattern)

    def set_voltage(self, rail: str, volts: float) -> None:
        if rail not in self._rails.feeds:
            raise Refused(f"there is no {rail} rail that both the panel and the bench have")
        feed = self._rails.feeds[rail]
        feed.check(volts)
        with self._working():
            if volts != feed.volts:
                feed.set_voltage(volts)
                self._supervise()

    def touch_on(self) -> bool:
        """Returns whether it was off."""
        with self._while_lit():
            was_off = not self._rails.live("vtsp")
            self._rails.switch_on("vtsp")
            self._supervise()
        return was_off

    def set_brightness(self, level: float) -> None:
        if not 0 <= level <= 1:
            raise Refused(f"a brightness of {level:g} is outside 0 to 1")
        with self._while_lit("brightness"):
            self._sequencer.set_brightness(level)

    def show(self, pattern: str) -> None:
        if pattern not in PATTERNS:
            raise Refused(f"unknown pattern {pattern!r}: use one of {', '.join(PATTERNS)}")
        with self._while_lit("pattern"):
            self._sequencer.show(pattern)

    def set_adapter(self, plugged: bool) -> None:
        with self._while_lit("adapter"):
            self._sequencer.set_adapter(plugged)

    def set_enable(self, state: bool) -> None:
        if not self._bench.can("enable"):
            self._pins.check("enable", self._panel.logic_level * state)
        with self._while_lit():
            self._sequencer.set_enable(state)

    def set_pwm(self, hertz: float, duty: float) -> None:
        check_pwm(self._panel, pwm := Pwm(hertz, duty))
        with self._while_lit(None if self._bench.layout.drives else "pwm"):
            self._sequencer.set_pwm(pwm)

    def set_level(self, pin: str, volts: float) -> None:
        """A steady level from the generator."""
        self._pins.check(pin, volts)
        with self._while_lit():
            self._sequencer.set_level(pin, volts)

    def measure(self, rail: str, unit: Literal["V", "A"]) -> Reading:
        """The supply's own readback."""
        with self._working():
            if output := self._rails.live(rail):
                reading = output.measure(unit)
                self._supervise()
                return reading
        raise NotCovered(f"needs a supply on {rail} (rails.{rail}) that is on")

    def wait(self, seconds: float) -> None:
        """Wait with an eye on the supplies."""
        end = self._clock.now() + seconds
        with self._working():
            while (left := end - self._clock.now()) > 1e-6:
                self._clock.sleep(min(left, _WATCH))
                self._supervise()

    def wait_discharged(self) -> None:
        self._clock.sleep(self._off_since + self._panel.off_time + _DISCHARGE - self._clock.now())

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
            if self.state is not State.DOWN or any(output.live for output in self._rails.outputs):
                self._note(f"powered down after: {error}")
                self.shut_down()
            raise

    @contextmanager
    def _while_lit(self, action: str | None = None) -> Iterator[None]:
        if action and not self._bench.can(action):
            raise NotCovered(f"needs a source with a `{action}` command")
        if self.state is not State.LIT and not self.stopped:
            raise Refused("the panel is not powered, so no signal may be put on it")
        with self._working():
            yield

    def _supervise(self) -> None:
        for output in self._rails.outputs:
            if trouble := output.trouble():
                self.stop(trouble)
                raise Stopped(trouble)

    def _power_up(self, state: State) -> None:
        with self._working():
            if self.state is not state:
                self.standby()
                self.power_cycles += 1
                self._sequencer.power_up(backlight=state is State.LIT)
                self.state = state
                self._supervise()

    def _switch_off(self) -> None:
        if self.state in (State.LOGIC, State.LIT):
            self._rails.switch_off("vtsp")
            self._sequencer.power_down()
            self.state, self._off_since = self._sequencer.idle, self._clock.now()
