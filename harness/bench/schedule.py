"""The order of a run's checks: all that one set-up of the probes can do, before a person is asked for the next."""

from collections.abc import Sequence
from dataclasses import dataclass

from harness.analysis.events import CURRENT_OF
from harness.bench.config.bench import Bench
from harness.bench.config.schema import Probe
from harness.bench.coverage import not_covered, probe_needs, usable_probes
from harness.bench.probes.setups import Need, plan_captures, reaches
from harness.specs.panel import Panel
from harness.specs.plan import Planned


@dataclass(frozen=True)
class Turn:
    number: int = 0  # of the set-up; the probes' resting places are 0
    last: bool = False  # it leaves the panel off, so it waits until the set-up's other checks are done
    probes: tuple[Probe, ...] = ()  # that must be in place


def schedule(checks: Sequence[Planned], panel: Panel, bench: Bench, attended: bool) -> list[Turn]:
    usable = usable_probes(bench, attended)
    needs = [_needs(planned, panel, bench, attended) for planned in checks]
    resting = tuple(bench.resting)
    moved = {need for each in needs for need in each if not reaches(resting, need)}
    others = [tuple(p for setup in capture for p in setup) for capture in plan_captures(usable, moved)]
    # A power is read while its rail's voltage, from the resting probes, is still recent.
    others.sort(key=lambda probes: not any(probe.signal in CURRENT_OF.values() for probe in probes))
    turns = []
    for planned, its in zip(checks, needs, strict=True):
        scores = [sum(reaches(probes, need) for need in its & moved) for probes in (resting, *others)]
        number = scores.index(max(scores))
        probes = (resting, *others)[number] if its else ()
        turns.append(Turn(number, panel.board.power_cut and planned.limit.in_power_down, probes))
    return turns


def _needs(planned: Planned, panel: Panel, bench: Bench, attended: bool) -> set[Need]:
    if not_covered(planned, panel, bench, attended):
        return set()
    # A part of a sum may be excused by the sum, so it waits until that can be had.
    sums = [limit for limit in panel.limits.values() if planned.limit.id in limit.parts]
    needs = {frozenset(need) for limit in (planned.limit, *sums) for need in probe_needs(limit, panel, bench)}
    if planned.limit.kind.person and any(probe.signal == "light" for probe in bench.layout.probes):
        needs.add(frozenset({"light"}))  # so that no probe is moved after the warm-up
    return needs
