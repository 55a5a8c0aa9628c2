"""Which lots may be signed: those in which each unit is rejected, or could be signed by itself."""

from collections.abc import Mapping, Sequence

from harness.errors import InputError
from harness.lot.gather import Lot
from harness.lot.units import Unit
from harness.lot.wording import contradictions, names
from harness.records.meta import folded
from harness.records.run import Run
from harness.records.signoff import LotWaiver
from harness.reports.wording import plain, verdict_of
from harness.signoff import rules


def objections(
    lot: Lot, waivers: Sequence[LotWaiver], rejected: Mapping[str, str], rehearsal: bool
) -> list[str]:
    """Every reason not to sign, each with the units that it holds for."""
    waived: dict[str, list[LotWaiver]] = {}
    for waiver in waivers:
        for serial in waiver.units:
            waived.setdefault(serial, []).append(waiver)
    of_all = rules.of_simulation(lot.simulated, rehearsal)
    found: dict[str, list[Unit]] = {}
    for unit in lot.units:
        if unit.serial not in rejected:
            for objection in dict.fromkeys(_of_a_unit(unit, waived.get(unit.name, []), rehearsal)):
                found.setdefault(objection, []).append(unit)
    return [
        *of_all,
        *(f"the copies of run {name} differ" for name in contradictions(lot)),
        *(f"{names(units)}: {objection}" for objection, units in found.items() if objection not in of_all),
    ]


def reject(lot: Lot, requests: Sequence[Sequence[str]]) -> dict[str, str]:
    """The reason for each rejected unit, by its serial as the lot spells it."""
    units, rejected = _by_serial(lot), {}
    for serial, reason in requests:
        if not (unit := units.get(folded(serial))):
            raise InputError(plain(f"--reject {serial}: no unit of this lot has that serial"))
        if unit.verdict == "pass":
            raise InputError(plain(f"--reject {serial}: that unit has passed"))
        if not reason.strip():
            raise InputError(plain(f"--reject {serial}: a rejection needs a reason"))
        rejected[unit.name] = reason.strip()
    return rejected


def grant(lot: Lot, requests: Sequence[Sequence[str]], rejected: Mapping[str, str]) -> list[LotWaiver]:
    """A request names a check as it does for a run. CHECK@SERIAL is for that unit alone."""
    units, wanted = _by_serial(lot), []
    for text, reason in requests:
        name, _, serial = text.partition("@")
        only = units.get(folded(serial))
        wanted.append((text, name if only else text, only, reason))
    wanted.sort(key=lambda request: request[2] is not None)  # so that a unit's own reason wins
    granted: dict[tuple[str, str, str], LotWaiver] = {}
    used = set()
    for unit in (unit for unit in lot.units if unit.serial not in rejected):
        run, its = _standing(unit), []
        for text, name, only, reason in wanted:
            if (only is None or only is unit) and rules.covered_by(name, run):
                used.add(text)
                its.append((name, reason))
        for each in rules.grant(run, its):
            if (key := (each.check, each.verdict, each.reason)) not in granted:
                granted[key] = LotWaiver(**each.model_dump(), units=[])
            granted[key].units.append(unit.name)
    if unused := [text for text, *_ in wanted if text not in used]:
        raise rules.covers_nothing(plain(unused[0]), "lot")
    return list(granted.values())


def _of_a_unit(unit: Unit, waivers: Sequence[LotWaiver], rehearsal: bool) -> list[str]:
    run = unit.deciding or unit.runs[-1]
    later = [each for each in unit.current if each is not run and _went_wrong(each)]
    return [
        *rules.objections(run, waivers, rehearsal),
        *rules.of_the_checks(_standing(unit), waivers),
        *(f"run {each.id} {_went_wrong(each)}, and no whole run followed it" for each in later),
    ]


def _went_wrong(run: Run) -> str | None:
    """With the bench. A failure in the same run would hide that in its verdict."""
    if verdict_of(run) in ("aborted", "error"):
        return f"ended as {verdict_of(run)}"
    if any(check.verdict == "error" for check in run.checks):
        return "had a bench error"
    return "did not confirm the power off" if run.outputs_off is False else None


def _standing(unit: Unit) -> Run:
    """The run that decides, with what is unresolved from the unit's other runs added, to be waived by name."""
    run = unit.deciding or unit.runs[-1]
    if not unit.unresolved:
        return run
    required = [*run.required, *(c.key for c in unit.unresolved if c.verdict not in ("fail", "inconclusive"))]
    return run.model_copy(
        update={
            "checks": [*run.checks, *unit.unresolved],
            "required": required,
            "standing_reasons": {
                key: why for key, why in run.standing_reasons.items() if key not in required
            },
        }
    )


def _by_serial(lot: Lot) -> dict[str, Unit]:
    return {folded(unit.serial): unit for unit in lot.units if unit.serial}
