"""Trying what a run will ask of the bench, before there is a run: each voltage, current and command."""

from dataclasses import dataclass, field

from harness.bench.coverage import not_covered
from harness.bench.schema import CURRENT_OF
from harness.bench.station import Station
from harness.errors import NotCovered
from harness.measure.connector import Connector, NotFollowing
from harness.measure.currents import Currents
from harness.measure.display import Display
from harness.measure.scope import Oscilloscope
from harness.measure.supplies import drawn
from harness.specs.plan import plan


@dataclass
class Rehearsal:
    faults: list[str] = field(default_factory=list)  # a run would not pass
    gaps: list[str] = field(default_factory=list)  # a run would cover less than the bench file promises


def rehearse(station: Station) -> Rehearsal:
    found, scope = Rehearsal(), Oscilloscope(station)
    display = Display(station, scope)
    _try_voltages(station, Connector(station, scope, display), found)
    display.on()
    for rail, signal in CURRENT_OF.items():
        lit = rail == "vdd" or not station.bench.is_the_source or station.bench.layout.drives
        readable = station.probes.on(signal) if rail in station.bench.regulated else lit
        if rail in station.guard.volts and readable:
            current = drawn(Currents(station, scope).measure(rail), rail)
            found.faults += filter(None, [current.fault or current.doubt])
    _try_commands(station)
    return found


def _try_voltages(station: Station, connector: Connector, found: Rehearsal) -> None:
    panel, broken = station.panel, set()
    conditions = dict.fromkeys(
        (planned.rail, planned.volts[planned.rail])
        for planned in plan(panel)
        if planned.rail in station.guard.volts
        and planned.rail
        and not not_covered(planned, panel, station.bench, True)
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
        station.guard.set_voltage(rail, panel.nominal[rail])


def _try_commands(station: Station) -> None:
    """One that the source refuses raises BenchError."""
    guard, can = station.guard, station.bench.can
    frequency = station.panel.limits.get("pwm.frequency")
    if can("pattern"):
        guard.show(station.panel.worst_pattern)
    if (can("pwm") or "pwm" in station.bench.generated) and frequency and frequency.min:
        guard.set_pwm(frequency.min, 1.0)
    if can("enable"):
        guard.set_enable(False)
    if can("adapter"):
        guard.set_adapter(False)
    guard.normal()
    if can("cycle"):
        guard.cycle(fastest=True)
