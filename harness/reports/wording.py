"""What every report says in the same words: verdicts, caveats, margins and groups."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime

from harness.conditions import Conditions, Transition
from harness.records.run import SEVERITY, Check, Run, RunVerdict, Unheld, run_verdict, unmet
from harness.records.signoff import LotSignoff, Signoff
from instruments.units import scale_for

BAD = SEVERITY[:4]
_MOST_NAMES = 12
# Terminal escapes, what XML forbids, and the marks that reorder the text around them.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def plain(text: str) -> str:
    """One line in which every control character is spelled out."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def cell_text(cell: str | None) -> str:
    """A spreadsheet runs a cell that starts like a formula, quoted or not, unless an apostrophe leads."""
    text = plain(cell or "")
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def spoken(verdict: str) -> str:
    return verdict.replace("_", " ")


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def utc(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"


def verdict_of(run: Run) -> RunVerdict:
    """The run's verdict. A stored pass stands only if the checks bear it out."""
    return run_verdict(run.checks, run.required) if run.verdict == "pass" else run.verdict


def tally(checks: list[Check]) -> str:
    counts = Counter(check.verdict for check in checks)
    found = [f"{counts[verdict]} {spoken(verdict)}" for verdict in SEVERITY if counts[verdict]]
    return ", ".join(found) or "no checks"


def summary(run: Run) -> str:
    """What follows the verdict, wherever that is given."""
    return tally(run.checks) + (f". Not judged at all: {', '.join(run.not_judged)}" if run.not_judged else "")


def pairs(meta: Mapping[str, str]) -> str:
    return ", ".join(f"{key}={value}" for key, value in meta.items())


def a_few(names: Iterable[str], most: int = 6) -> str:
    """Each name once, and the number of those that there is no room for."""
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:most]) + f", and {len(distinct) - most} more" * (len(distinct) > most)


def terms(signoff: Signoff | LotSignoff) -> str:
    """What a sign-off says, in one line."""
    said = f"verdict {signoff.verdict}, {count(len(signoff.waivers), 'waiver')}"
    if isinstance(signoff, Signoff):
        return said
    rejected = f", {len(signoff.rejected)} rejected" * bool(signoff.rejected)
    return f"{signoff.passed} of {count(signoff.units, 'unit')} passed{rejected}, {said}"


def lab_cases(run: Run) -> str | None:
    """Each test function once, however many rows it ran for."""
    if run.lab_cases is None:
        return None
    return ", ".join(sorted({nodeid.partition("[")[0] for nodeid in run.lab_cases})) or "none ran"


def caveats(run: Run) -> list[str]:
    """What a reader must know before relying on the verdict."""
    found = []
    if run.simulated:
        found.append("Simulated: no real panel was measured.")
    if run.verdict == "aborted":
        found.append(f"Aborted: {run.stop_reason or 'the run did not reach its end'}")
    elif run.stop_reason:
        found.append(f"Stopped: {run.stop_reason}")
    if run.partial:
        found.append(f"Partial: {run.partial_reason or 'only some of the checks were selected'}")
    if (lacking := unmet(run.checks, run.required)) and run.verdict != "aborted":
        found.append(f"Required, and not judged: {a_few(lacking, _MOST_NAMES)}.")
    if run.origin == "files":
        found.append("Judged from saved files, not on a bench.")
    if run.identity_override:
        found.append("Identity override: the run was told to go on whatever panel the EDID names.")
    if run.no_hold:
        found += [run.no_hold, at_the_end(run.unheld)]
    if run.power_cuts:
        found.append(f"The board stops only by a power cut, of which this run caused {run.power_cuts}.")
    if run.outputs_off is False:
        found.append("The supplies could not be confirmed off.")
    return found + [f"The simulated panel was abused: {abuse}" for abuse in run.sim_abuse]


def at_the_end(rails: list[Unheld]) -> str:
    words = {
        "off": "a probe showed {} off",
        "on": "a probe showed {} STILL ON",
        "unknown": "nothing showed whether {} is off",
    }
    said = (
        f"{each.rail} is always on"
        if each.always_on and each.at_end == "unknown"
        else words[each.at_end].format(each.rail)
        for each in rails
    )
    return f"At the end: {'; '.join(said)}."


def put_back(run: Run) -> str:
    return f"Before an unattended run, put back {' and '.join(run.probes_to_put_back)}."


def is_comparison(check: Check) -> bool:
    """Whether the value only counts differences, so that it has no margin."""
    return check.unit == "" and check.max == 0 and not check.min


def measured_with(check: Check, nominal: Mapping[str, float]) -> str:
    """What the bench had set, beyond the typical voltages and what the check's name says."""
    stamp = check.conditions
    if not (stamp and stamp.complete):
        return ""
    volts = {
        rail: v
        for rail, v in stamp.volts.items()
        if v != nominal.get(rail) and f"{rail}=" not in (check.condition or "")
    }
    unusual = Conditions(
        transition=stamp.transition
        if stamp.transition not in (Transition.STEADY, Transition.CYCLE)
        else None,
        volts=volts,
        pattern=stamp.pattern,
        pins=stamp.pins if not stamp.brightest else {},
        after=stamp.after,
        bandwidth=stamp.bandwidth if stamp.unfiltered else None,
        angle=stamp.angle or None,
    )
    return "; ".join(unusual.in_words())


def is_excused(check: Check) -> bool:
    """Whether the check would not have passed, had it been judged."""
    near = check.margin is not None and check.margin < (check.uncertainty or 0)
    return check.verdict == "recorded" and bool(near or check.fault or check.doubt)


def value_text(check: Check) -> str:
    if is_comparison(check) and check.value is not None:
        return count(round(check.value), "difference") if check.value else "matches"
    return check.value_text


def limit_text(check: Check) -> str:
    return "must match" if is_comparison(check) else check.limit_text


def short_limit(check: Check, signs: tuple[str, str] = (">=", "<=")) -> str:
    """The signs are ASCII unless told otherwise: some consoles have no "≥"."""
    return limit_text(check).replace("at least", signs[0]).replace("at most", signs[1])


def brief(value: float, unit: str, digits: int = 3, sign: str = "-") -> str:
    """A value to a few digits, where its uncertainty is shown elsewhere."""
    value = float(f"{value:.{digits}g}")
    factor, label = scale_for(value, unit)
    return f"{value / factor:{sign}.6g} {label}".rstrip()


def margin_text(check: Check) -> str:
    if check.margin is None or is_comparison(check):
        return ""
    return brief(check.margin, check.unit, sign="+")


def headroom(check: Check) -> float | None:
    """The margin as a fraction of its limit, by which checks in different units can be ranked."""
    if check.value is None or is_comparison(check):
        return None
    fractions = []
    if check.min:
        fractions.append((check.value - check.min) / abs(check.min))
    elif check.min == 0 and check.max and check.unit == "s":
        fractions.append(check.value / check.max if check.value < 0 else 1.0)
    # Full duty is where a source should be, and nothing can exceed it.
    if check.max and not (check.unit == "ratio" and check.max == 1):
        fractions.append((check.max - check.value) / abs(check.max))
    return min(fractions, default=None)


def by_owner(checks: list[Check]) -> dict[str, list[Check]]:
    groups: dict[str, list[Check]] = {
        "The panel's limits": [],
        "The source's limits": [],
        "Test conditions (the bench is the source)": [],
        "Other checks": [],
    }
    panel, source, conditions, other = groups.values()
    for check in checks:
        owned = panel if check.owner == "panel" else source if check.owner == "source" else other
        (conditions if check.test_condition else owned).append(check)
    return {heading: group for heading, group in groups.items() if group}
