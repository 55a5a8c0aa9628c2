"""Capturing the source's sequences. Test cases share the captures, and none is ever taken again for a better result."""

from collections.abc import Callable

from harness.analysis.capture import Capture, Take
from harness.analysis.events import CURRENTS, RAILS, Event
from harness.analysis.steady import signals
from harness.analysis.timing.activity import is_activity
from harness.analysis.timing.intervals import intervals
from harness.bench.coverage import not_covered, probe_needs, usable_probes
from harness.bench.power.states import State
from harness.bench.probes.scopes import Shot
from harness.bench.probes.setups import Need, Setup, holds, plan_captures, reaches
from harness.bench.session import Session
from harness.errors import NotCovered
from harness.measure.aux_capture import overhear
from harness.measure.gain import Gains
from harness.measure.scope import Oscilloscope
from harness.measure.takes import Missed, bench_readings
from harness.measure.triggers import earliest_edge, rises, with_evidence
from harness.measure.unpowered import Unpowered
from harness.reading import Reading
from harness.specs.kind import Stimulus
from harness.specs.limit import Limit
from harness.specs.plan import Occasion, Planned, occasion, plan
from instruments.errors import BenchError

_POINTS = 300_000
_A_PERIOD = 4  # points, at the panel's highest PWM frequency
_LONGEST_CYCLE = 10.0  # seconds. A command that takes longer has done more than cycle the panel
_TOUCH_FALL = 0.2  # seconds for the touch supply to run down, if it was on


class Sequences:
    def __init__(self, session: Session, scope: Oscilloscope, cycles: int) -> None:
        self._session, self._scope, self._cycles = session, scope, cycles
        self._guard, self._panel, self._bench = session.guard, session.panel, session.bench
        self._taken: dict[tuple[Occasion, Setup], list[Take | Missed] | BenchError] = {}
        self._fastest = self._bench.can("cycle")
        self._dimmest: Reading | None = None
        self._unpowered = Unpowered(session, scope)
        self._captures = 0
        self._gain = Gains(session, scope)

    def measure(self, limit: Limit) -> list[Reading]:
        """Every occurrence of an interval or other sequence row, at the rail voltages now set."""
        planned = Planned(limit, {**self._panel.nominal, **self._guard.volts})
        when = occasion(planned, self._panel)
        if when is None or (reason := not_covered(planned, self._panel, self._bench, self._session.attended)):
            raise NotCovered(reason if when else f"{limit.id} is not read from a power sequence")
        return bench_readings(limit, self._panel, lambda need: self._takes(when, limit, need))

    def while_unpowered(self, limit: Limit) -> list[Reading]:
        """A pin's level while the source holds VDD off."""
        return self.measure(limit) if limit.kind.stimulus else [self._unpowered.level(limit.kind.signals[0])]

    def light(self) -> None:
        """Where each power-up costs a power cut, none is let go by uncaptured."""
        if self._panel.board.power_cut and self._guard.state is not State.LIT:
            self._capture_all(Occasion(Stimulus.POWER_UP))
        self._guard.light()

    def _takes(self, when: Occasion, limit: Limit, signals: Need) -> list[Take | Missed]:
        needs = probe_needs(limit, self._panel, self._bench) if limit.kind.across_scopes else [tuple(signals)]
        found: list[Take | Missed] = []
        for need in map(frozenset, needs):
            if not self._known(when, need):
                if not reaches([*self._session.probes.placed.values()], need):
                    usable = usable_probes(self._bench, self._session.attended)
                    for capture in plan_captures(usable, [need]):
                        self._session.probes.place(capture[0])
                self._capture_all(when, need)
            if not (known := self._known(when, need)):
                raise NotCovered(f"needs probes on {' and '.join(sorted(need))}, on one scope")
            for taken in known:
                if isinstance(taken, BenchError):
                    raise taken
                found += taken
        return found

    def _known(self, when: Occasion, need: Need) -> list[list[Take | Missed] | BenchError]:
        return [taken for (its, setup), taken in self._taken.items() if its == when and holds(setup, need)]

    def _capture_all(self, when: Occasion, *also: Need) -> None:
        """Whatever the probes can see from where they are, of all that checks will want from this occasion."""
        panel, bench, session = self._panel, self._bench, self._session
        needs = [
            frozenset(need)
            for planned in plan(panel)
            if occasion(planned, panel) == when
            and not panel.parts_of(planned.limit)
            and not not_covered(planned, panel, bench, session.attended)
            for need in probe_needs(planned.limit, panel, bench)
        ]
        had = [setup for its, setup in self._taken if its == when]
        wanted = [need for need in (*needs, *also) if not any(holds(setup, need) for setup in had)]
        for capture in plan_captures([*session.probes.placed.values()], wanted):
            try:
                taken = self._capture(when, capture)
                self._taken |= {(when, each): [t for setup, t in taken if setup == each] for each in capture}
            except BenchError as error:
                self._taken |= {(when, setup): error for setup in capture}

    def _capture(self, when: Occasion, capture: list[Setup]) -> list[tuple[Setup, Take | Missed]]:
        self._session.probes.place([probe for setup in capture for probe in setup])
        if when.stimulus in (Stimulus.STEP_UP, Stimulus.STEP_DOWN):
            return self._step(when, capture[0])
        if when.stimulus is Stimulus.AUX:
            return [(setup, take) for setup in capture for take in overhear(self._session, setup)]
        taken: list[tuple[Setup, Take | Missed]] = []
        main = when in (Occasion(Stimulus.CYCLE), Occasion(Stimulus.POWER_UP))
        seconds = self._bench.layout.cycle_time / (1 if main else 2)
        for _ in range(self._cycles if main else 1):
            waiting = capture
            for left in (0,) if when.stimulus is Stimulus.POWER_CUT else (3, 2, 1, 0):
                if waiting:
                    waiting, seconds = self._once(when, waiting, seconds, taken, last=not left)
        for n, (setup, take) in enumerate(taken):
            if isinstance(take, Missed):
                later = [each for its, each in taken if its == setup and isinstance(each, Take)]
                taken[n] = (
                    setup,
                    with_evidence(take, later, self._session, self._scope, setup, when.stimulus),
                )
        return taken

    def _once(
        self,
        when: Occasion,
        capture: list[Setup],
        seconds: float,
        taken: list[tuple[Setup, Take | Missed]],
        last: bool,
    ) -> tuple[list[Setup], float]:
        """Adds to `taken`. Returns the set-ups that have no whole record yet, and how long the next should be."""
        clock = self._session.clock
        missed = {take.signal for _, take in taken if isinstance(take, Missed)}
        shots = [shot for setup in capture if (shot := self._shot(setup, when, seconds, missed, last))]
        if not shots:
            return [], seconds
        own_cycle = when.stimulus is Stimulus.CYCLE and self._fastest
        stimulus, took = self._prepare(when), [0.0]

        def timed() -> None:
            began = clock.now()
            stimulus()
            took[0] = 0.0 if self._bench.operator_is_source else clock.now() - began

        again, self._captures = [], self._captures + 1
        for shot, record in zip(shots, self._session.probes.take(shots, timed), strict=True):
            if record is None:
                assert shot.trigger
                signal, level, rising = shot.trigger
                fault = f"{signal} never {'rose' if rising else 'fell'} through {level:.2f} V"
                taken.append((shot.setup, Missed(signal, fault)))
                self._session.note("ranging", f"{fault}; the other signals need another trigger")
                again.append(shot.setup)
                continue
            whole = when.stimulus is Stimulus.POWER_CUT or took[0] <= min(
                wave.end for wave in record.waves.values()
            )
            # A source's own cycle is recorded to its end, since it may switch the panel again.
            whole = whole or (
                not (own_cycle and took[0] < _LONGEST_CYCLE)
                and _finished(record, self._panel.board.unswitched)
            )
            if not whole:
                self._session.note(
                    "ranging", f"the source took {took[0]:.2f} s, longer than the capture; raise cycle_time"
                )
                again.append(shot.setup)
            if when.stimulus is Stimulus.DIM_START and whole:
                self._check_dimmed(record)
            record = self._gain.corrected(record)
            self._session.keep(str(when), take := Take(record, whole, self._captures))
            taken.append((shot.setup, take))
            self._spare_the_panel(record)
        # Scopes are joined only on one capture, so all of them take it again.
        return capture if again else [], max(seconds, 1.2 * took[0]) if again else seconds

    def _prepare(self, when: Occasion) -> Callable[[], None]:
        """Get the panel ready, and return what sets the sequence off."""
        guard = self._guard
        if when.stimulus is Stimulus.TOUCH_ON:
            guard.normal()
            guard.wait(_TOUCH_FALL)
            return guard.touch_on
        if when.stimulus is Stimulus.POWER_CUT:
            self.light()
            guard.off_time.wait_released()
            return guard.standby
        if when.stimulus in (Stimulus.CYCLE, Stimulus.DIM_START):
            guard.normal()
            guard.off_time.wait_released()
            if self._bench.can("brightness"):
                guard.set_brightness(0.5 if when.stimulus is Stimulus.CYCLE else 0.0)
        if when.stimulus is Stimulus.CYCLE:
            return lambda: guard.cycle(self._fastest)
        if when.stimulus is Stimulus.DIM_START:
            self._dimmest = signals.duty(self._scope.pwm(), "pwm")
        guard.standby()
        return guard.light

    def _shot(
        self, setup: Setup, when: Occasion, seconds: float, missed: set[str], last: bool
    ) -> Shot | None:
        trigger = earliest_edge(self._session, setup, when.stimulus, missed)
        # When the triggers fail, a record that needs none shows why. A person or a boot would take too long for it.
        failed = any(probe.signal in missed for probe in setup) and (trigger is None or last)
        if failed and not (self._bench.operator_is_source or self._bench.input_is_source):
            trigger = None
        elif trigger is None:
            return None
        windows = {probe.signal: self._session.probes.window(probe) for probe in setup}
        before = 0.15 if rises(when.stimulus) else 0.35
        for_pwm = _A_PERIOD * (self._panel.fastest_pwm or 0.0) * (before + seconds) * ("pwm" in windows)
        return Shot(setup, windows, before, seconds, max(_POINTS, round(for_pwm)), trigger)

    def _spare_the_panel(self, record: Capture) -> None:
        """A source whose off time is too short is asked for its fastest cycle no more."""
        for limit in self._panel.off_time_limits:
            if (
                limit.start
                and limit.end
                and not limit.advisory
                and set(limit.kind.signals) <= set(record.waves)
            ):
                try:
                    found = intervals(record, limit.start, limit.end, None, whole=False)
                except NotCovered:
                    continue
                if any(r.fault or (r.value is not None and r.value < (limit.min or 0)) for r in found):
                    self._fastest = False

    def _check_dimmed(self, record: Capture) -> None:
        pulses, dimmest = record.pulses("pwm"), self._dimmest
        if dimmest and dimmest.value is not None and len(pulses.periods):
            last, blur = pulses.widths[-1] / pulses.periods[-1], 2 * pulses.blur / pulses.periods[-1]
            if last > dimmest.value + dimmest.uncertainty + blur + 0.02:
                raise BenchError(
                    "the source did not come back at its dimmest setting, so that start was not seen"
                )

    def _step(self, when: Occasion, setup: Setup) -> list[tuple[Setup, Take | Missed]]:
        guard, plug = self._guard, when.stimulus is Stimulus.STEP_UP
        guard.normal()
        levels = []
        for plugged in (plug, not plug):
            guard.set_adapter(plugged)
            record = self._scope.shared.get("all of vled", lambda: self._scope.capture("vled", points=2400))
            levels.append(record.levels("vled").high.value)
        low, high = sorted(levels)
        if high - low < 0.5:
            return [(setup, Missed("vled", "VLED does not change when the adapter is plugged in"))]
        window = (low - 0.2 * (high - low) - 0.5, high + 0.2 * (high - low) + 0.5)
        shot = Shot(setup, {"vled": window}, 0.1, 0.12, _POINTS // 3, ("vled", (low + high) / 2, plug))
        (step,) = self._session.probes.take([shot], lambda: guard.set_adapter(plug))
        if step is None:
            moved = self._scope.is_beyond(setup, shot.windows, ("vled", (low + high) / 2, plug))
            return [(setup, Missed("vled", "no step came on VLED", proven=not moved))]
        self._session.keep(str(when), take := Take(step, True))
        return [(setup, take)]


def _finished(record: Capture, unswitched: set[str]) -> bool:
    """Every signal has come up by the end of the record."""
    unseen = {
        *CURRENTS,
        *unswitched,
        *(["video"] if is_activity(record) and not record.swings("video") else []),
    }
    ends = (
        Event(s, "first" if s == "pwm" else "rise", 0.9 if s in RAILS else 0.5)
        for s in record.waves
        if s not in unseen
    )
    return all(record.edges(event) for event in ends)
