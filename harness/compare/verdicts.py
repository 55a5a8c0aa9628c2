"""Whether a verdict got worse. For groups, that is whether a larger share of the runs has a bad outcome."""

from collections import Counter
from collections.abc import Sequence
from enum import StrEnum

from harness.records.meta import folded
from harness.records.run import DECIDED, Check, Run
from harness.reports.wording import BAD, a_few, verdict_of


class Flaw(StrEnum):
    """What can be wrong with an outcome, the gravest first. One outcome may have several."""

    FAILS = "fails"
    ABORTED = "was aborted"
    DOES_NOT_PASS = "does not pass"
    UNJUDGED = "is not judged"
    UNLIMITED = "is not held to a limit"
    LEFT_ON = "may have left the power on"
    UNCONFIRMED = "did not confirm the power off"


Outcome = tuple[str | None, list[Flaw]]  # with the serial of its unit


def flaws_of_a_check(check: Check | None) -> list[Flaw]:
    """None stands for a check that the run does not have."""
    if check is None:
        return [Flaw.UNJUDGED, Flaw.UNLIMITED]
    applies = {
        Flaw.FAILS: check.verdict == "fail",
        Flaw.DOES_NOT_PASS: check.verdict in BAD,
        Flaw.UNJUDGED: not check.judged,
        Flaw.UNLIMITED: check.verdict not in DECIDED,
    }
    return [flaw for flaw, has in applies.items() if has]


def flaws_of_a_run(run: Run) -> list[Flaw]:
    verdict = verdict_of(run)
    applies = {
        Flaw.FAILS: verdict == "fail",
        Flaw.ABORTED: verdict == "aborted",
        Flaw.DOES_NOT_PASS: verdict != "pass",
        Flaw.LEFT_ON: run.outputs_off is False,
        Flaw.UNCONFIRMED: run.origin == "bench" and run.outputs_off is not True,
    }
    return [flaw for flaw, has in applies.items() if has]


def worsening(a: Sequence[Outcome], b: Sequence[Outcome]) -> str | None:
    """How B is worse than A, if it is."""
    if flaw := _commoner(a, b):
        before, after = (sum(flaw in flaws for _, flaws in side) for side in (a, b))
        shares = f" in {after} of {len(b)}, against {before} of {len(a)}" * (len(a) + len(b) > 2)
        return f"{flaw}{shares}"
    if len({tuple(flaws) for _, flaws in (*a, *b)}) == 1:  # the usual case, and a large lot has many units
        return None
    # One unit that has mended must not hide another that has broken. Where a unit ends up counts too.
    first, second = _by_unit(a), _by_unit(b)
    units = {
        its[-1][0] or "": _commoner(first[serial], its) or _commoner(first[serial][-1:], its[-1:])
        for serial, its in second.items()
        if serial in first
    }
    if flaw := next((flaw for flaw in Flaw if flaw in units.values()), None):
        return f"{flaw} for {a_few(serial for serial, its in units.items() if its is flaw)}"
    return None


def _commoner(a: Sequence[Outcome], b: Sequence[Outcome]) -> Flaw | None:
    before, after = (Counter(flaw for _, flaws in side for flaw in flaws) for side in (a, b))
    return next((flaw for flaw in Flaw if after[flaw] * len(a) > before[flaw] * len(b)), None)


def _by_unit(outcomes: Sequence[Outcome]) -> dict[str, list[Outcome]]:
    units: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        if serial := folded(outcome[0] or ""):
            units.setdefault(serial, []).append(outcome)
    return units
