"""The one way to the supplies, the generator and the source."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, Literal

from harness.bench.config.bench import Bench
from harness.bench.config.panel_on_bench import highest_voltage
from harness.bench.power.output import Output
from harness.bench.power.pins import Pins, check_pwm
from harness.bench.power.rails import Rails
from harness.bench.power.sequencers import BenchSequencer, CommandSequencer, InputSequencer, Sequencer
from harness.bench.power.settled_reads import settled_at, settled_readings
from harness.bench.power.shutdown import power_down, source_not_off
from harness.bench.power.states import Level, Pwm, State
from harness.bench.power.waits import OffTime, wait_for_boot
from harness.conditions import Conditions, Transition
from harness.errors import NotCovered, Refused, Stopped
from harness.reading import Reading
from harness.specs.panel import Panel
from instruments.actions import find_action
from instruments.clock import Clock
from instruments.roles import PATTERNS, LogsErrors

_WATCH = 10.0  # seconds between looks at the supplies during a long wait
_TOUCH_WAKING = 0.35  # a touch controller needs 300 ms after power


class Guard:
    def __init__(
        self,
        panel: Panel,
        bench: Bench,
        drivers: Mapping[str, Any],
        clock: Clock,
        note: Callable[[str], None],
        watched: Callable[[], bool] = lambda: True,
    ) -> None:
        self._panel, self._bench, self._drivers, self._clock, self._note = panel, bench, drivers, clock, note
        self._rails, self._pins = Rails(panel, bench, drivers, clock), Pins(panel, bench, drivers, clock)
        parts = (panel, bench, self._rails, self._pins, clock)
        self._sequencer: Sequencer = BenchSequencer(*parts)
        if bench.source:
            self._sequencer = CommandSequencer(*parts, drivers[bench.source])
        elif self._rails.input:
            self._sequencer = InputSequencer(*parts, self._rails.input)
        self._source = drivers.get(bench.source or "")
        self.off_time = OffTime(panel.off_time, clock)
        self._input_cut = self._tried_lit = self._altered = False
        self.state = State.DOWN
        self.stopped: str | None = None
        self.closed = False  # the lock and the watchdog have been given up
        self._watched = watched
        self.unconfirmed: list[str] = []
        self.told_off = False  # the last that the source confirmed was `off`
        self.power_cycles = self.power_cuts = 0
        self.off_timed_by: Literal["source", "bench"] | None = None  # of the last cycle
        self._refresh: dict[str, float] = {}  # of each supply that has been timed
        # By the source's doing. One that is worked by hand may be on until its operator has said otherwise,
        # unless it runs from the bench's DC input: that is cut first, and `boot` brings it back.
        self._may_be_on = bench.operator_is_source and not self._rails.input
        # The conditions that were last found to have changed, and when.
        self._seen: tuple[object, float] = (None, clock.now())

    @property
    def volts(self) -> dict[str, float]:
        return {rail: feed.volts for rail, feed in self._rails.feeds.items()}

    @property
    def set_points(self) -> dict[str, float]:
        return {rail: feed.set_point for rail, feed in self._rails.feeds.items()}

    @property
    def conditions(self) -> Conditions:
        """All that the bench has done to the panel and that is still so. Every stamp starts from this."""
        known, volts, driven = self._sequencer.known, self.volts, self._pins.driven
        pwm = driven.get("pwm", known.pwm)
        return Conditions(
            Transition.STEADY,
            volts,
            trims={
                rail: set_point for rail, set_point in self.set_points.items() if set_point != volts[rail]
            },
            untrimmed=tuple(rail for rail, set_point in self.set_points.items() if set_point == volts[rail]),
            state=self.state.value,
            supplies=tuple(output.name for output in self._outputs if output.live),
            pattern=known.pattern,
            # A source's brightness has no effect while a generator has its pins.
            brightness=None if driven and self._bench.source else known.brightness,
            brightest=self._is_brightest,
            pwm=(pwm.hertz, pwm.duty) if isinstance(pwm, Pwm) else None,
            pins={pin: wave.volts for pin, wave in driven.items() if isinstance(wave, Level)},
            # A source is taken to start with its backlight enabled, and on the adapter.
            disabled=known.enable is False,
            on_battery=known.adapter is False,
            after=known.after,
            complete=True,
        )

    @property
    def _is_brightest(self) -> bool:
        known, driven, bench = self._sequencer.known, self._pins.driven, self._bench
        if driven:
            return all(wave == Level(self._panel.logic_level) for wave in driven.values())
        if known.enable is False or known.after:
            return False
        if isinstance(known.pwm, Pwm):
            return known.pwm.duty == 1
        adjustable = bench.can("brightness") and (self._panel.has_pin("pwm") or not bench.is_the_source)
        return known.brightness == 1 or not adjustable

    @property
    def _outputs(self) -> list[Output]:
        return [*self._rails.outputs, *self._pins.outputs]

    def shut_down(self, ask_operator: bool = False) -> None:
        """Never raises. What could not be confirmed off is left in `unconfirmed`, and ends the run."""
        self._note_a_cut()
        # A board whose input has been cut cannot answer.
        asleep = self._bench.source if self._input_cut else None
        drivers = {name: driver for name, driver in self._drivers.items() if name != asleep}
        outcome = power_down(self._bench, drivers, self._clock, ask_operator)
        running, self._may_be_on = self._may_be_on, self._may_be_on and not outcome.source_off
        for output in self._outputs:
            output.forget()
        self._pins.forget()
        self._sequencer.forget()
        self.disturb()
        self.state = State.DOWN
        self.off_time.start()
        self.told_off |= outcome.source_off
        self._input_cut = bool(self._rails.input and not outcome.unconfirmed)
        self.unconfirmed = []
        self.not_off(outcome.unconfirmed)
        if self._bench.source and not outcome.source_off and (running or outcome.complaint):
            self._source_not_off(outcome.complaint or "it could not be asked", running)

    def _source_not_off(self, complaint: str, running: bool) -> None:
        """Its pins are not fed from the panel's rails, so only the loss of its own supply shows that they are off."""
        self._note(reason := f"the source did not confirm `off`: {complaint}")
        self.told_off = False
        if running or not self._input_cut:
            self.stopped = self.stopped or reason
        if not self._input_cut:
            self.not_off([source_not_off(self._bench)])
        self._may_be_on = running and not self._input_cut

    def not_off(self, what: list[str]) -> None:
        """These may still be on, which ends the run."""
        self.unconfirmed += what
        if self.unconfirmed:
            self.stopped = self.stopped or f"not confirmed off: {', '.join(self.unconfirmed)}"

    def stop(self, reason: str) -> None:
        """Power down, and refuse all power from now on."""
        self.stopped = self.stopped or reason
        self._note(f"stopped: {reason}")
        # Where the board makes a rail, nothing but the operator can switch that off.
        self.shut_down(ask_operator=bool(self._bench.regulated) and not self.told_off)

    @property
    def can_withhold_vled(self) -> bool:
        """Whether there is a way to try the panel gently first."""
        return self._bench.can("logic_on") or bool(self._bench.supplied.keys() & {"vdd", "vled"})

    def boot(self) -> None:
        """Start a source that runs from the bench's DC input, and wait until it answers."""
        dc_input = self._rails.input
        if not (dc_input and self._source) or dc_input.output.live:
            return
        with self._working():
            self.off_time.wait()
            self.hold_vdd()
            self._input_cut, self.told_off, self._may_be_on = False, False, True
            self.power_cycles += 1  # its firmware lights the panel unasked
            dc_input.switch_on()
            if self._bench.operator_is_source:
                self.wait(self._bench.boot_time)
            else:
                wait_for_boot(self._source, self._bench.boot_time, self.wait, self._clock)

    def hold_vdd(self) -> None:
        """The VDD supply alone, whatever the source is doing. A board that boots without it may disable its eDP."""
        if self.unconfirmed == [source_not_off(self._bench)]:  # whatever that is driving, VDD does it no harm
            self.stopped, self.unconfirmed = None, []
        with self._working():
            self._rails.switch_on("vdd")
            self.supervise()

    def allow_backlight(self) -> None:
        """The panel has run on VDD alone, and is the right one: it may have VLED, and room for its inrush."""
        if self.state is not State.DOWN:
            self._until_fresh()
            self.down()
        self._rails.gentle = False

    def down(self) -> None:
        with self._working():
            self._switch_off()
            if self._rails.live("input") or self._bench.regulated:
                self._make_off()
            for rail in ("vled", "vdd"):
                self._rails.switch_off(rail)
            self.state = State.DOWN

    def standby(self) -> None:
        """Returns when the off time is over, so that power may come back at once."""
        with self._working():
            self._switch_off()
            self.off_time.wait()
            if self.state is not self._sequencer.idle:
                self.boot()
                self._make_off()
                self.off_time.wait()
                self._sequencer.stand_by()
                self.state = self._sequencer.idle
                self.supervise()

    def logic(self) -> None:
        """VDD with no VLED. Only before `allow_backlight`."""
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
                self.off_time.wait_released()
                self.power_cycles += 1
                self.off_timed_by = "source"
                self._sequencer.cycle()
                self.supervise()
            else:
                self.off_timed_by = "bench"
                self._switch_off()
                self.light()

    def normal(self) -> None:
        """Lit, with whatever a test has changed about the pins and the touch rail undone."""
        self.light()
        with self._working():
            if not self._tried_lit:
                self._tried_lit = True
                self._until_fresh()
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
        """If what happens inside takes the power away, bring back the state, the dimming and the pattern."""
        state, known = self.state, self._sequencer.known
        pwm = known.pwm
        yield
        if state is State.STANDBY:
            self.standby()
        elif state is State.LIT and self.state is not State.LIT:
            if known.after:
                raise Refused(
                    f"the panel has been off since `{known.after[-1]}` was sent; move the probes first"
                )
            self.light()
            if known.brightness is not None:
                self.set_brightness(known.brightness)
            if isinstance(pwm, Pwm):
                self.set_pwm(pwm.hertz, pwm.duty)
            if known.pattern:
                self.show(known.pattern)

    def set_voltage(self, rail: str, volts: float, set_point: float | None = None) -> None:
        """`set_point` makes up for a drop on the way to the connector. It too must be in the panel's range."""
        set_point = volts if set_point is None else set_point
        if rail not in self._rails.feeds:
            raise Refused(f"there is no {rail} rail that both the panel and the bench have")
        feed = self._rails.feeds[rail]
        feed.check(volts)
        feed.check(set_point)
        with self._working():
            if feed.set_voltage(volts, set_point):
                self.supervise(rail)

    def touch_on(self) -> None:
        with self._while_lit():
            if not self._rails.live("vtsp"):
                self._rails.switch_on("vtsp")
                self._clock.sleep(_TOUCH_WAKING)
                self.supervise("vtsp")

    def set_brightness(self, level: float) -> None:
        if not 0 <= level <= 1:
            raise Refused(f"a brightness of {level:g} is outside 0 to 1")
        if self._bench.is_the_source and not self._panel.limits.keys() >= {"pwm.frequency", "pwm.duty"}:
            raise NotCovered(
                "needs a board that drives the panel, since the panel file gives no range for PWM"
            )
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
        with self._while_lit(None if "enable" in self._bench.generated else "enable"):
            self._sequencer.set_enable(state)

    def set_pwm(self, hertz: float, duty: float) -> None:
        check_pwm(self._panel, pwm := Pwm(hertz, duty))
        with self._while_lit(None if "pwm" in self._bench.generated else "pwm"):
            self._sequencer.set_pwm(pwm)

    def set_level(self, pin: str, volts: float) -> None:
        """A steady level from the generator."""
        self._pins.check(pin, volts)
        with self._while_lit():
            self._sequencer.set_level(pin, volts)

    def do(self, action: str, **values: float | str) -> None:
        """An action that the guard has no rules for. It may change any of the source's settings, and the load."""
        declared = find_action(action)
        if not declared or declared.managed:
            raise Refused(f"{action!r} is no further action of a source; a lab's own starts with lab_")
        if objection := declared.objection(values):
            raise Refused(objection)
        with self._while_lit(action):
            self.normal()  # no output of the bench's may be on a pin that the action moves
            self._altered = True
            self._note(f"the source was told `{action}`")
            self._sequencer.do(action, values)
            self.supervise()

    def restore(self) -> None:
        """Undo what `do` may have changed, as far as the bench can: send each setting again, and switch off."""
        if self._altered and not self.stopped:
            self.light()
            if self._bench.can("brightness"):
                self.set_brightness(0.5)
            if self._bench.can("enable"):
                with self._while_lit("enable"):  # by the source, even where a generator could
                    self._sequencer.set_enable(True)
            if self._bench.can("adapter"):
                self.set_adapter(True)
            self.standby()
            self._altered = False

    def measure(self, rail: str, unit: Literal["V", "A"]) -> Reading:
        """The supply's own readback."""
        return self.measure_together([(rail, unit)])[0]

    def measure_together(self, wanted: Sequence[tuple[str, str]]) -> list[Reading]:
        """Readbacks of several rails and units, which then wait for their supplies side by side."""
        with self._working():
            outputs = [output for rail, _ in wanted if (output := self._rails.live(rail))]
            if len(outputs) == len(wanted):
                reads = [
                    (partial(each.read, unit), unit) for each, (_, unit) in zip(outputs, wanted, strict=True)
                ]
                refresh = max(self._refresh_of(rail) for rail, _ in wanted)
                readings = settled_readings(reads, self.changed, refresh, self._clock)
                self.supervise()
                return [each.under(self.conditions) for each in readings]
        rail = next(rail for rail, _ in wanted if not self._rails.live(rail))
        raise NotCovered(f"needs a supply on {rail} (rails.{rail}) that is on")

    @property
    def changed(self) -> float:
        """When the panel's load last changed."""
        if (now := (self.conditions, self.power_cycles)) != self._seen[0]:
            self._seen = (now, self._clock.now())
        return self._seen[1]

    def disturb(self) -> None:
        """Something other than the guard may have changed the load."""
        self._seen = (None, self._clock.now())

    def _refresh_of(self, rail: str) -> float:
        """Each supply is timed once, in case it is slower than its driver or the bench file says."""
        feed, supply = self._rails.feeds[rail], self._bench.terminals[rail].instrument
        assert feed.output
        if supply not in self._refresh:
            lower = round(max(self._panel.rails[rail].min or 0.0, 0.9 * feed.set_point), 2)
            higher = round(min(highest_voltage(self._panel, self._bench, rail), 1.1 * feed.set_point), 2)
            other = lower if feed.set_point - lower >= higher - feed.set_point - 0.011 else higher
            self._refresh[supply] = found = feed.output.timed_refresh(feed.set_point, other)
            self.disturb()
            if found > feed.output.refresh:
                self._note(
                    f'{supply} is slow to show a change, so it is given more time; write refresh = "{found:.1f} s"'
                )
        return self._refresh[supply]

    def _until_fresh(self) -> None:
        """A supply's word on whether it is limiting may be as old as its readings."""
        refresh = max((output.refresh for output in self._outputs if output.live), default=0.0)
        self.wait(settled_at(self.changed, refresh) - self._clock.now())

    def wait(self, seconds: float) -> None:
        """Wait with an eye on the supplies."""
        end = self._clock.now() + seconds
        with self._working():
            while (left := end - self._clock.now()) > 1e-6:
                self._clock.sleep(min(left, _WATCH))
                self.supervise()

    def check_open(self) -> None:
        if self.closed:
            raise Stopped("the bench has been closed")

    @contextmanager
    def _working(self) -> Iterator[None]:
        """After any failure the state of the outputs is unknown, so they all go off."""
        self.check_open()
        if not (self.stopped or self._watched()):
            self.stop("the watchdog has died")
        if self.stopped:
            raise Stopped(self.stopped)
        try:
            yield
            _ = self.changed
        except Stopped:
            raise
        except Exception as error:
            if self.state is not State.DOWN or any(output.live for output in self._outputs):
                self._note(f"powered down after: {error}")
                self.shut_down()
            raise

    @contextmanager
    def _while_lit(self, action: str | None = None) -> Iterator[None]:
        self.check_open()
        if action and not self._bench.can(action):
            raise NotCovered(f"needs a source with a `{action}` command")
        if self.state is not State.LIT and not self.stopped:
            raise Refused("the panel is not powered, so no signal may be put on it")
        if not action and (after := self._sequencer.known.after):
            cause = f"`{after[-1]}` may have switched the panel off"
            raise Refused(f"{cause}, so the bench drives none of its pins until it has been lit afresh")
        with self._working():
            yield

    def supervise(self, only: str | None = None) -> None:
        """Stop at once if an output is limiting, has tripped, or is off when it should be on."""
        for output in self._outputs:
            if only in (None, output.name) and (trouble := output.trouble()):
                self.stop(trouble)
                raise Stopped(trouble)
        if self.state is State.LIT and isinstance(self._source, LogsErrors):
            self._source.check_log()

    def _power_up(self, state: State) -> None:
        with self._working():
            if self.state is not state:
                self.standby()
                self.power_cycles += 1
                self.told_off, self._may_be_on = False, True
                self._sequencer.power_up(backlight=state is State.LIT)
                self.state = state
                self.supervise()
                self.wait(self._sequencer.starting)

    def _switch_off(self) -> None:
        if self.state in (State.LOGIC, State.LIT):
            self.off_time.wait_released()
            self._note_a_cut()
            self._rails.switch_off("vtsp")
            self._sequencer.power_down()
            self.state, self.told_off, self._may_be_on = self._sequencer.idle, True, False
            self.off_time.start()

    def _make_off(self) -> None:
        if not self._input_cut and self._sequencer.make_off():
            self.told_off, self._may_be_on = True, False
            self.off_time.start()

    def _note_a_cut(self) -> None:
        if self._bench.input_is_source and self._rails.live("input"):
            self.power_cuts += 1
            self._note("power cut: the board's DC input was switched off under a running panel")
