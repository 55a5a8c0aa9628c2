"""Capturing the source's transitions. No capture is ever taken again for a better result."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from harness.analysis.capture import Capture
from harness.analysis.events import CURRENTS, RAILS, Event
from harness.analysis.timing.activity import is_activity
from harness.analysis.timing.intervals import intervals
from harness.bench.config.schema import Probe
from harness.bench.power.states import State
from harness.bench.probes.scopes import Shot
from harness.bench.probes.setups import Setup, Signals, plan_captures, reaches
from harness.bench.session import Session
from harness.checks.coverage import not_covered, probe_needs
from harness.checks.needs import Probes
from harness.checks.plan import Planned, plan
from harness.conditions import Conditions, Transition
from harness.errors import NotCovered
from harness.evidence.store import Attempt, Missed, Store
from harness.measure.scope import Oscilloscope
from harness.measure.transitions.aux_capture import capture_aux
from harness.measure.transitions.gain import Gains
from harness.measure.transitions.step import capture_step
from harness.measure.transitions.triggers import earliest_edge, rises, with_evidence
from harness.reading import Reading
from instruments.errors import BenchError

_POINTS = 300_000
_A_PERIOD = 4  # points, at the panel's highest PWM frequency
_LONGEST_CYCLE = 10.0  # seconds. A command that takes longer has done more than cycle the panel
_TOUCH_FALL = 0.2  # seconds for the touch supply to run down, if it was on


class Recorder:
    def __init__(self, session: Session, scope: Oscilloscope, cycles: int) -> None:
        self._session, self._scope, self._cycles, self._evidence = session, scope, cycles, scope.evidence
        self._guard, self._panel, self._bench = session.guard, session.panel, session.bench
        self._too_short: list[Mapping[str, float]] = []  # the rail voltages at which an off time was
        self._count = 0  # of the times that the scopes were armed
        self._gain = Gains(session, scope)

    def fill(self, store: Store, wanted: Conditions, probes: Probes) -> None:
        """See to it that the store holds these signals under these conditions."""
        for signals in map(frozenset, probes.probed(self._evidence.have)):
            if not _tried(store, wanted, signals):
                if not reaches(self._placed(wanted), signals):
                    for setups in plan_captures(
                        self._fast_enough(self._evidence.have.probes, wanted), [signals]
                    ):
                        self._session.probes.place(setups[0])
                self.take_all(store, wanted, *map(frozenset, probes.probed(self._evidence.have)))
            if not _tried(store, wanted, signals):
                raise NotCovered(f"needs probes on {' and '.join(sorted(signals))}, on one scope")

    def take_all(self, store: Store, wanted: Conditions, *asked: Signals) -> None:
        """What is asked for, and whatever else the built-in cases will want and the probes can see from here."""
        have, shared = self._evidence.have, self._evidence.taken_for is None
        alike = (each for each in self._covered if shared and each.captured_under == wanted)
        needs = [*(frozenset(signals) for each in alike for signals in probe_needs(each, have)), *asked]
        lacking = [signals for signals in needs if not _tried(store, wanted, signals)]
        for setups in plan_captures(self._placed(wanted), lacking):
            missed: dict[Setup, list[Missed]] = {self._with_a_trigger(setup, wanted): [] for setup in setups}
            error = None
            try:
                self._record(wanted, missed)
            except BenchError as raised:
                error = raised
            self._evidence.add(
                [
                    Attempt(_signals(setup), self._stamp(setup, wanted), missed=tuple(its), error=error)
                    for setup, its in missed.items()
                ]
            )

    @cached_property
    def _covered(self) -> list[Planned]:
        checks = (
            each for each in plan(self._panel) if each.transition and not self._panel.parts_of(each.limit)
        )
        return [each for each in checks if not not_covered(each, self._evidence.have)]

    def _with_a_trigger(self, setup: Setup, wanted: Conditions) -> Setup:
        """Nothing starts a cycle on PWM alone, so the scope's other channels then record too."""
        assert wanted.transition
        if earliest_edge(self._session, setup, wanted.transition, ()):
            return setup
        others = [probe for probe in self._placed(wanted) if probe.scope == setup[0].scope]
        return tuple(
            sorted({probe.signal: probe for probe in (*others, *setup)}.values(), key=lambda p: p.channel)
        )

    def _placed(self, wanted: Conditions) -> list[Probe]:
        return self._fast_enough([*self._session.probes.placed.values()], wanted)

    def _fast_enough(self, probes: list[Probe], wanted: Conditions) -> list[Probe]:
        return [probe for probe in probes if self._bench.bandwidth(probe) >= (wanted.bandwidth or 0)]

    def _stamp(self, setup: Setup, wanted: Conditions) -> Conditions:
        assert wanted.transition
        return self._session.probes.conditions(
            Shot(setup, {}, 0, 0, 0, None, wanted.transition, wanted.unfiltered)
        )

    def _keep(self, taken: list[tuple[Setup, Capture]]) -> None:
        nominal = self._panel.nominal
        for _, capture in taken:
            stamp = capture.conditions
            others = [
                f"{volts:g} V" if rail == "vdd" else f"{rail} {volts:g} V"
                for rail, volts in stamp.volts.items()
                if volts != nominal.get(rail)
            ]
            self._evidence.save(
                f"{stamp.transition} at {', '.join(others)}" if others else str(stamp.transition), capture
            )
        self._evidence.add(
            [Attempt(_signals(setup), capture.conditions, capture) for setup, capture in taken]
        )

    def _record(self, wanted: Conditions, missed: dict[Setup, list[Missed]]) -> None:
        """`missed` has an entry for each scope's set-up, to which the triggers that never came are added."""
        setups, transition = list(missed), wanted.transition
        assert transition
        self._session.probes.place([probe for setup in setups for probe in setup])
        if transition in (Transition.STEP_UP, Transition.STEP_DOWN, Transition.AUX):
            for setup in setups:
                take = capture_aux if transition is Transition.AUX else capture_step
                found = take(self._session, self._scope, setup, wanted)
                if isinstance(found, Missed):
                    missed[setup].append(found)
                else:
                    self._keep([(setup, capture) for capture in found])
            return
        at_a_corner = wanted.volts.get("vdd") != self._panel.nominal["vdd"]
        main = transition is Transition.CYCLE or (transition is Transition.POWER_UP and not at_a_corner)
        seconds = self._bench.layout.cycle_time / (1 if main else 2)
        taken: list[tuple[Setup, Capture]] = []
        for _ in range(self._cycles if main else 1):
            for left in (0,) if transition is Transition.POWER_CUT else (3, 2, 1, 0):
                if (longer := self._once(wanted, seconds, missed, taken, last=not left)) is None:
                    break
                seconds = longer
        for setup, its in missed.items():
            later = [capture for each, capture in taken if each == setup]
            its[:] = [
                with_evidence(each, later, self._session, self._scope, setup, transition) for each in its
            ]

    def _once(
        self,
        wanted: Conditions,
        seconds: float,
        missed: dict[Setup, list[Missed]],
        taken: list[tuple[Setup, Capture]],
        last: bool,
    ) -> float | None:
        """Adds to `missed` and `taken`. If it must be done again, returns how long that capture should be."""
        clock, transition = self._session.clock, wanted.transition
        dead = {each.signal for its in missed.values() for each in its}
        shots = [shot for setup in missed if (shot := self._shot(setup, wanted, seconds, dead, last))]
        if not shots:
            return None
        (stimulus, dimmest), took = self._prepare(wanted), [0.0]

        def timed() -> None:
            began = clock.now()
            stimulus()
            took[0] = 0.0 if self._bench.operator_is_source else clock.now() - began

        arrived, again = [], False
        self._count += 1
        for shot, capture in zip(shots, self._session.probes.take(shots, timed), strict=True):
            if capture is None:
                missed[shot.setup].append(self._missed(shot))
            else:
                capture.whole, capture.number = self._is_whole(capture, took[0]), self._count
                arrived.append((shot.setup, capture))
            again |= capture is None or not capture.whole
        try:
            if transition is Transition.DIM_START and any(_is_brighter(each, dimmest) for _, each in arrived):
                for _, capture in arrived:
                    capture.conditions = replace(capture.conditions, transition=Transition.OTHER)
                raise BenchError(
                    "the source did not come back at its dimmest setting, so that start was not seen"
                )
            for n, (setup, capture) in enumerate(arrived):
                arrived[n] = setup, self._gain.corrected(capture)
        finally:  # what has been captured is judged, however the run ends
            self._keep(arrived)
        taken += arrived
        for _, capture in arrived:
            self._note_short_off_times(capture, wanted)
        # Scopes are joined only on one capture, so all of them take it again.
        return max(seconds, 1.2 * took[0]) if again else None

    def _missed(self, shot: Shot) -> Missed:
        assert shot.trigger
        signal, level, rising = shot.trigger
        fault = f"{signal} never {'rose' if rising else 'fell'} through {level:.2f} V"
        self._session.note("ranging", f"{fault}; the other signals need another trigger")
        return Missed(signal, fault)

    def _is_whole(self, capture: Capture, took: float) -> bool:
        stamp = capture.conditions
        if stamp.transition is Transition.POWER_CUT or took <= min(
            wave.end for wave in capture.waves.values()
        ):
            return True
        # A source's own cycle is recorded to its end, since it may switch the panel again.
        own_cycle = stamp.off_timed_by == "source" and took < _LONGEST_CYCLE
        if not own_cycle and _finished(capture, self._panel.board.unswitched):
            return True
        self._session.note(
            "ranging", f"the source took {took:.2f} s, longer than the capture; raise cycle_time"
        )
        return False

    def _prepare(self, wanted: Conditions) -> tuple[Callable[[], None], Reading | None]:
        """Get the panel ready. Returns what sets the transition off, and for a dim start the dimmest duty."""
        guard, transition = self._guard, wanted.transition
        if transition is Transition.TOUCH_ON:
            guard.normal()
            guard.wait(_TOUCH_FALL)
            return guard.touch_on, None
        if transition is Transition.POWER_CUT:
            if guard.state is not State.LIT:
                with self._evidence.asking() as store:
                    self.take_all(store, replace(wanted, transition=Transition.POWER_UP))
            guard.light()
            guard.off_time.wait_released()
            return guard.standby, None
        if transition in (Transition.CYCLE, Transition.DIM_START):
            guard.normal()
            guard.off_time.wait_released()
            if self._bench.can("brightness"):
                guard.set_brightness(0.5 if transition is Transition.CYCLE else 0.0)
        if transition is Transition.CYCLE:
            return lambda: guard.cycle(self._needs_the_fastest(wanted)), None
        dimmest = (
            self._scope.pwm_duty() if transition is Transition.DIM_START and self._scope.sees("pwm") else None
        )
        guard.standby()
        return guard.light, dimmest

    def _shot(
        self, setup: Setup, wanted: Conditions, seconds: float, dead: set[str], last: bool
    ) -> Shot | None:
        transition = wanted.transition
        assert transition
        trigger = earliest_edge(self._session, setup, transition, dead)
        # When the triggers fail, a capture that needs none shows why. A person or a boot would take too long for it.
        failed = any(probe.signal in dead for probe in setup) and (trigger is None or last)
        if failed and not (self._bench.operator_is_source or self._bench.input_is_source):
            trigger = None
        elif trigger is None:
            return None
        windows = {probe.signal: self._session.probes.window(probe) for probe in setup}
        before = 0.15 if rises(transition) else 0.35
        fastest_pwm = self._panel.fastest_pwm if "pwm" in windows else None
        points = max(_POINTS, round(_A_PERIOD * (fastest_pwm or 0.0) * (before + seconds)))
        return Shot(setup, windows, before, seconds, points, trigger, transition, wanted.unfiltered)

    def _needs_the_fastest(self, wanted: Conditions) -> bool:
        """After one short off time, the source's own cycle is asked for only where a row has yet to see it."""
        if not self._too_short:
            return True
        judged_here = any(
            each.requires.off_timed_by and each.captured_under == wanted for each in self._covered
        )
        return judged_here and wanted.volts not in self._too_short

    def _note_short_off_times(self, capture: Capture, wanted: Conditions) -> None:
        for limit in self._panel.off_time_limits:
            if limit.start and limit.end and not limit.advisory and set(limit.signals) <= set(capture.waves):
                with suppress(NotCovered):
                    found = intervals(capture, limit.start, limit.end, None, whole=False)
                    if any(r.fault or (r.value is not None and r.value < (limit.min or 0)) for r in found):
                        self._too_short.append(wanted.volts)


def _signals(setup: Setup) -> Signals:
    return frozenset(probe.signal for probe in setup)


def _tried(store: Store, wanted: Conditions, signals: Signals) -> bool:
    return any(signals <= each.signals for each in store.under(wanted))


def _is_brighter(capture: Capture, dimmest: Reading | None) -> bool:
    if not (capture.whole and "pwm" in capture.waves and dimmest) or dimmest.value is None:
        return False
    pulses = capture.pulses("pwm")
    if not len(pulses.periods):
        return False
    last, blur = pulses.widths[-1] / pulses.periods[-1], 2 * pulses.blur / pulses.periods[-1]
    return bool(last > dimmest.value + dimmest.uncertainty + blur + 0.02)


def _finished(capture: Capture, unswitched: set[str]) -> bool:
    """Every signal has come up by the end of the capture."""
    unseen = {
        *CURRENTS,
        *unswitched,
        *(["video"] if is_activity(capture) and not capture.swings("video") else []),
    }
    ends = (
        Event(s, "first" if s == "pwm" else "rise", 0.9 if s in RAILS else 0.5)
        for s in capture.waves
        if s not in unseen
    )
    return all(capture.edges(event) for event in ends)
