"""Reading a lot: which runs belong to it, and whether they may be counted together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from harness.errors import InputError
from harness.lot.reading import Found, read_runs
from harness.lot.statistics import Failure, Spread, failures, spreads
from harness.lot.units import Unit, UnitVerdict, Yield, in_order, units_of, worst, yield_of
from harness.records.meta import folded, labels
from harness.records.run import Check, Run
from harness.reports.archive import find_runs
from harness.reports.wording import pairs, plain, verdict_of


@dataclass(frozen=True)
class Lot:
    found: list[Found]  # with every copy
    meta: Mapping[str, str]  # what chose the runs
    left_out: list[Run]  # by `meta`

    @cached_property
    def runs(self) -> list[Run]:
        return in_order(run for run, _ in self.found)

    @cached_property
    def units(self) -> list[Unit]:
        return units_of(self.runs)

    @cached_property
    def spreads(self) -> list[Spread]:
        return spreads(self.units)

    @cached_property
    def failures(self) -> list[Failure]:
        return failures(self.units)

    @property
    def counts(self) -> Yield:
        return yield_of(self.units)

    @property
    def verdict(self) -> UnitVerdict:
        return worst(unit.verdict for unit in self.units)

    @property
    def panel(self) -> str:
        return self.runs[0].panel

    @property
    def simulated(self) -> bool:
        return self.runs[0].simulated


def read_lot(places: Sequence[Path], meta: Mapping[str, str]) -> Lot:
    lot = choose(read_runs(find_runs(places)), meta)
    if not lot.found:
        raise InputError(plain(f"{', '.join(map(str, places))}: no run there has {pairs(meta)}"))
    refuse_a_mix(lot.found)
    return lot


def choose(found: Sequence[Found], meta: Mapping[str, str]) -> Lot:
    """The runs that have this meta. Forgetting --meta on a run of one of their units does not hide its failure."""

    def agrees(run: Run) -> bool:
        return all(folded(labels(run).get(key, value)) == folded(value) for key, value in meta.items())

    def tagged(run: Run) -> bool:
        return meta.keys() <= labels(run).keys()

    serials = {identity(run) for run, _ in found if tagged(run) and agrees(run)} - {None}
    chosen, left_out = [], []
    for run, record in found:
        if agrees(run) and (tagged(run) or (identity(run) in serials and verdict_of(run) != "pass")):
            chosen.append((run, record))
        else:
            left_out.append(run)
    return Lot(chosen, meta, in_order(left_out))


def identity(run: Run) -> tuple[str, bool, str] | None:
    serial = folded(run.serial or "")
    return (run.panel, run.simulated, serial) if serial else None


def refuse_a_mix(found: Sequence[Found]) -> None:
    first, its_record = found[0]
    limits: dict[tuple[str, str | None], tuple[tuple[object, ...], Check, Path]] = {}
    for run, record in found:
        if run.panel != first.panel:
            raise _mixed("panels", f"{its_record} is of {first.panel}", f"{record} is of {run.panel}")
        if run.simulated != first.simulated:
            simulated, real = (record, its_record) if run.simulated else (its_record, record)
            raise _mixed("simulated and real runs", f"{simulated} is simulated", f"{real} is real")
    for run, record in found:
        for check in run.checks:
            # A case that ended before its own limit was known has no unit either.
            if not check.unit and check.min is None and check.max is None and not check.edges:
                continue
            limit = (check.min, check.max, check.unit, check.advisory, check.edges)
            usual, other, where = limits.setdefault((check.id, check.condition), (limit, check, record))
            if limit != usual:
                said = (f"{path} has {_limit_of(each)}" for each, path in ((other, where), (check, record)))
                raise _mixed(f"limits, and those of {check.key} differ", *said)


def _limit_of(check: Check) -> str:
    edges = f", from {' to '.join(check.edges)}" if check.edges else ""
    return f"{check.limit_text}{' (advisory)' * check.advisory}{edges}"


def _mixed(what: str, *sides: str) -> InputError:
    advice = "Name the runs that belong together, or choose them with --meta."
    return InputError("\n  ".join(map(plain, [f"a lot cannot mix {what}:", *sides, advice])))
