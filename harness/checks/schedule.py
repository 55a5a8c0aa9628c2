"""The order of a run's checks: all that one set-up of the probes can do, before a person is asked for the next."""

from collections.abc import Sequence
from dataclasses import dataclass

from harness.analysis.events import CURRENT_OF
from harness.bench.config.schema import Probe
from harness.bench.probes.setups import Signals, plan_captures, reaches
from harness.checks.coverage import not_covered, probe_needs
from harness.checks.needs import AtHand, Person
from harness.checks.plan import Planned, planned_at


@dataclass(frozen=True)
class Turn:
    number: int = 0  # of the set-up; the probes' resting places are 0
    last: bool = False  # it leaves the panel off, so it waits until the set-up's other checks are done
    probes: tuple[Probe, ...] = ()  # that must be in place


def schedule(checks: Sequence[Planned], have: AtHand) -> list[Turn]:
    needs = [_needs(planned, have) for planned in checks]
    resting = tuple(have.bench.resting)
    moved = {need for each in needs for need in each if not reaches(resting, need)}
    others = [tuple(p for setup in capture for p in setup) for capture in plan_captures(have.probes, moved)]
    # A power is read while its rail's voltage, from the resting probes, is still recent.
    others.sort(key=lambda probes: not any(probe.signal in CURRENT_OF.values() for probe in probes))
    turns = []
    for planned, its in zip(checks, needs, strict=True):
        scores = [sum(reaches(probes, need) for need in its & moved) for probes in (resting, *others)]
        number = scores.index(max(scores))
        probes = (resting, *others)[number] if its else ()
        turns.append(Turn(number, have.panel.board.power_cut and planned.limit.in_power_down, probes))
    return turns


def _needs(planned: Planned, have: AtHand) -> set[Signals]:
    if not_covered(planned, have):
        return set()
    # A part of a sum may be excused by the sum, so it waits until that can be had.
    totals = (limit for limit in have.panel.limits.values() if planned.limit.id in limit.parts)
    sums = [planned_at(have.panel, limit, planned.volts) for limit in totals]
    needs = {frozenset(need) for each in (planned, *sums) for need in probe_needs(each, have)}
    optical = any(isinstance(need, Person) for need in planned.procedure.needs)
    if optical and any(probe.signal == "light" for probe in have.bench.layout.probes):
        needs.add(frozenset({"light"}))  # so that no probe is moved after the warm-up
    return needs
