"""Trying what a run will ask of the bench, before there is a run: each probe, voltage, current and command."""

from dataclasses import dataclass, field

from harness.analysis.events import CURRENT_OF
from harness.bench.config.schema import Probe
from harness.bench.probes.wiring_check import check_wiring, present_signals
from harness.bench.session import Session
from harness.checks.coverage import not_covered
from harness.checks.needs import AtHand
from harness.checks.plan import plan
from harness.checks.schedule import schedule
from harness.errors import NotCovered
from harness.measure.connector import Connector, NotFollowing
from harness.measure.currents import Currents
from harness.measure.display import Display
from harness.measure.scope import Oscilloscope
from harness.measure.supplies import drawn


@dataclass
class Rehearsal:
    # What is wrong with each probe that was tried.
    wiring: dict[Probe, str | None] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)  # a run would not pass
    gaps: list[str] = field(default_factory=list)  # a run would cover less than the bench file promises


def rehearse(session: Session, found: Rehearsal) -> None:
    """Fills in `found` as it goes, since any step may end in a BenchError."""
    scope = Oscilloscope(session)
    found.wiring = check_wiring(session)
    if any(found.wiring.values()):
        return
    _try_voltages(session, Connector(session, scope, Display(session, scope)), found)
    _try_currents(session, scope, found)
    _try_commands(session)
    present = present_signals(session) | {CURRENT_OF.get(rail) for rail in session.bench.regulated}
    turns = schedule(plan(session.panel), scope.evidence.have)
    for probes in dict.fromkeys(turn.probes for turn in sorted(turns, key=lambda turn: turn.number)):
        if untried := [p for p in probes if p.signal in present and p not in found.wiring and not p.activity]:
            session.probes.place(probes)
            if any(probe.unit == "V" for probe in untried):
                found.wiring |= check_wiring(session)
            _try_currents(session, scope, found)


def _try_currents(session: Session, scope: Oscilloscope, found: Rehearsal) -> None:
    bench, currents = session.bench, Currents(session, scope)
    session.guard.normal()
    for rail in sorted(CURRENT_OF.keys() & session.guard.volts):
        if rail in bench.supplied and (rail == "vdd" or bench.layout.drives or not bench.is_the_source):
            if (fault := drawn(currents.measure(rail), rail).fault) and fault not in found.faults:
                found.faults.append(fault)
        elif rail in bench.regulated and (probe := session.probes.on(CURRENT_OF[rail])):
            doubt = drawn(currents.measure(rail), rail).doubt
            found.wiring[probe] = doubt and f"cannot be read: {doubt}"


def _try_voltages(session: Session, connector: Connector, found: Rehearsal) -> None:
    panel, broken = session.panel, set()
    conditions = dict.fromkeys(
        (planned.rail, planned.volts[planned.rail])
        for planned in plan(panel)
        if planned.rail in session.guard.volts
        and planned.rail
        and not not_covered(planned, AtHand(panel, session.bench, attended=True))
    )
    for rail, volts in conditions:
        try:
            if rail not in broken:
                connector.apply(rail, volts)
        except NotFollowing as error:
            found.faults.append(str(error))
            broken.add(rail)
        except NotCovered as gap:
            found.gaps.append(f"Rows at {rail} = {volts:g} V would not be covered: {gap}")
        session.guard.set_voltage(rail, panel.nominal[rail])


def _try_commands(session: Session) -> None:
    """One that the source refuses raises BenchError."""
    guard, can = session.guard, session.bench.can
    frequency = session.panel.limits.get("pwm.frequency")
    if can("pattern"):
        guard.show(session.panel.worst_pattern)
    if (can("pwm") or "pwm" in session.bench.generated) and frequency and frequency.min:
        guard.set_pwm(frequency.min, 1.0)
    if can("enable"):
        guard.set_enable(False)
    if can("adapter"):
        guard.set_adapter(False)
    guard.normal()
    if can("cycle"):
        guard.cycle(fastest=True)
