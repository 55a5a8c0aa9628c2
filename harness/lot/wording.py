"""What every view of a lot says in the same words."""

from collections import Counter
from collections.abc import Sequence

from harness.lot.gather import Lot, identity
from harness.lot.statistics import FEWEST_FOR_PPK, Spread
from harness.lot.units import WORST_FIRST, Unit, is_whole, yield_of
from harness.records.calibration import calibration_lapses
from harness.records.meta import labels
from harness.records.run import DECIDED, Run
from harness.reports.wording import a_few, brief, count, value_text, verdict_of

METHOD = (
    "The statistics use one value from each unit: the first that was measured, whether it passed or failed. "
    f"Ppk needs {FEWEST_FOR_PPK} units."
)
_MOST = 5


def headline(units: Sequence[Unit]) -> str:
    return f"{yield_of(units).passed} of {count(len(units), 'unit')} passed"


def tally(units: Sequence[Unit]) -> str:
    """Such as "2 fail, 3 pass on a retest, 25 pass"."""
    found = Counter(unit.verdict + " on a retest" * unit.passed_on_a_retest for unit in worst_first(units))
    return ", ".join(f"{number} {verdict}" for verdict, number in found.items())


def worst_first(units: Sequence[Unit]) -> list[Unit]:
    return sorted(units, key=lambda unit: (WORST_FIRST.index(unit.verdict), not unit.passed_on_a_retest))


def extent(spread: Spread) -> str:
    low, high = (brief(end(spread.values), spread.check.unit, 4) for end in (min, max))
    return low if low == high else f"{low} to {high}"


def share(part: int, whole: int) -> str:
    """Only every unit is 100 %, however the share rounds."""
    return f"{min(round(100 * part / whole, 1), 100 if part == whole else 99.9):g} %"


def names(units: Sequence[Unit], most: int = _MOST) -> str:
    return a_few([unit.name for unit in units], most)


def outcome(run: Run, verdict: str) -> str:
    """A run's verdict, and why it cannot clear a unit, if it cannot."""
    if is_whole(run):
        return verdict
    kind = "judged again" if run.rejudged_from else "from files" if run.origin == "files" else "partial"
    return f"{verdict} ({kind})"


def findings(run: Run) -> list[str]:
    """What went wrong in a run, a line for each thing."""
    lines = [
        f"{check.key}: {check.fault or check.doubt or value_text(check) or check.reason}"
        + " (inconclusive)" * (check.verdict == "inconclusive")
        for check in run.checks
        if check.verdict in ("fail", "inconclusive")
    ]
    if run.stop_reason:
        lines.append(run.stop_reason)
    elif errors := [check.key for check in run.checks if check.verdict in ("error", "not_run")]:
        lines.append(f"bench error or not run: {a_few(errors, 3)}")
    return lines


def standing(unit: Unit) -> str:
    """Why a unit has not passed, where its last run does not show that."""
    last = unit.runs[-1]
    shown = {check.key for check in last.checks if check.verdict in ("fail", "inconclusive")}
    if hidden := [
        check.key for check in unit.unresolved if check.key not in shown and check.verdict != "not_run"
    ]:
        return f"No later whole run passed {a_few(hidden, 3)}."
    if unit.verdict == "partial":
        return "It has had no whole run on a bench."
    if unit.verdict != "pass" and unit.verdicts[-1] == "pass":
        return "Its last run cannot clear it: that takes a whole run on a bench."
    return ""


def figures(spread: Spread) -> tuple[str, str, str]:
    """The mean, the standard deviation, and Ppk with its lower bound."""
    unit, ppk, least = spread.check.unit, spread.ppk, spread.least_ppk
    deviation = "" if spread.deviation is None else brief(spread.deviation, unit, 2)
    if ppk is None or least is None:
        index = spread.why_no_ppk or ""
    else:
        index = f"{ppk:.2f} ({least:.2f})" if abs(ppk) < 10 else f"{ppk:.0f} ({least:.0f})"
    return brief(spread.mean, unit, 4), deviation, index


def meta_of(lot: Lot) -> dict[str, Counter[str | None]]:
    """For each key, how many runs have each value. None stands for the runs that lack the key."""
    keys = dict.fromkeys(key for run in lot.runs for key in labels(run))
    return {key: Counter(labels(run).get(key) for run in lot.runs) for key in keys}


def values_text(values: Counter[str | None]) -> str:
    """Such as "1.2 (28 runs), 1.3 (4 runs)"."""
    return a_few(
        [
            ("not given" if value is None else value) + f" ({count(runs, 'run')})" * (len(values) > 1)
            for value, runs in values.most_common()
        ],
        3,
    )


def caveats(lot: Lot) -> list[str]:
    """What a reader must know before relying on the yield."""
    found = ["Simulated: no real panel was measured."] * lot.simulated
    return found + _of_the_runs(lot) + of_the_filter(lot) + _of_the_passes(lot)


def contradictions(lot: Lot) -> list[str]:
    return [name for name, records in Counter(run.id for run in lot.runs).items() if records > 1]


def _of_the_runs(lot: Lot) -> list[str]:
    found = []
    if nameless := sum(unit.serial is None for unit in lot.units):
        found.append(f"{count(nameless, 'run')} with no serial: each counts as a unit, but may be a retest.")
    spellings = (dict.fromkeys(f'"{run.serial}"' for run in unit.runs) for unit in lot.units if unit.serial)
    if merged := [" and ".join(each) for each in spellings if len(each) > 1]:
        found.append(f"Serials that differ only in case or blanks are one unit: {a_few(merged, _MOST)}.")
    if copies := len(lot.found) - len(lot.runs):
        found.append(f"A run that was copied counts once: {count(copies, 'duplicate')} set aside.")
    if twice := contradictions(lot):
        found.append(f"Copies of one run differ, and each is counted: {a_few(twice, _MOST)}.")
    if len(files := {file.sha256 for run in lot.runs for file in run.files if file.kind == "panel"}) > 1:
        found.append(
            f"The runs used {len(files)} versions of the panel file. The limits that they share agree."
        )
    if len(builds := Counter[str | None](run.harness_version or None for run in lot.runs)) > 1:
        found.append(f"The runs used {len(builds)} versions of panelhil: {values_text(builds)}.")
    return found


def of_the_filter(lot: Lot) -> list[str]:
    found = []
    keys = " or ".join(lot.meta)
    if lot.left_out:
        untagged = sum(not lot.meta.keys() <= labels(run).keys() for run in lot.left_out)
        found.append(
            f"--meta left out {count(len(lot.left_out), 'run')}"
            + f", of which {untagged} gave no {keys}" * bool(untagged)
            + "."
        )
    ours = {identity(run) for run in lot.runs} - {None}
    if bad := [run for run in lot.left_out if identity(run) in ours and verdict_of(run) != "pass"]:
        said = list(dict.fromkeys(f"{run.serial} ({verdict_of(run)})" for run in bad))
        found.append(f"Units of this lot did not pass in runs that were left out: {a_few(said, _MOST)}.")
    lacking = (run for run in lot.left_out if not lot.meta.keys() <= labels(run).keys())
    if strays := [run.id for run in lacking if identity(run) not in ours and verdict_of(run) != "pass"]:
        found.append(
            f"These runs did not pass, and were left out because they gave no {keys}: {a_few(strays, _MOST)}."
        )
    if joined := [run.serial or "" for run in lot.runs if not lot.meta.keys() <= labels(run).keys()]:
        found.append(
            f"A run of these units gave no {keys}, and is counted because it did not pass: {a_few(joined, _MOST)}."
        )
    return found


def _of_the_passes(lot: Lot) -> list[str]:
    passed = [(unit, unit.deciding) for unit in lot.units if unit.verdict == "pass" and unit.deciding]
    doubts: dict[str, list[Unit]] = {}
    judged = [{(c.id, c.condition) for c in run.checks if c.verdict in DECIDED} for _, run in passed]
    every = {
        (check.id, check.condition)
        for unit in lot.units
        for run in unit.runs
        if run.origin == "bench"
        for check in run.checks
        if check.verdict in DECIDED
    }
    for (unit, run), its in zip(passed, judged, strict=True):
        rules = {
            "on fewer checks than were judged in other runs": its != every,
            f"with nothing judged of {', '.join(run.not_judged)}": run.not_judged,
            "with an instrument out of calibration": not run.simulated and calibration_lapses(run),
            "with --ignore-identity": run.identity_override,
            "with supplies that could not be confirmed off": run.outputs_off is False,
        }
        for doubt in (doubt for doubt, applies in rules.items() if applies):
            doubts.setdefault(doubt, []).append(unit)
    return [f"{count(len(units), 'unit')} passed {doubt}: {names(units)}." for doubt, units in doubts.items()]
