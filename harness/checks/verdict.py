"""The one judge: a reading against a limit, and its stamp against the conditions that the limit requires."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from harness.checks.plan import Planned, planned_at
from harness.conditions import Conditions
from harness.reading import Caveat, Reading, Standing
from harness.records.run import SEVERITY, Check, Verdict
from harness.specs.limit import Limit
from harness.specs.panel import Panel
from instruments.units import show

Readings = Reading | Sequence[Reading]
_VERDICTS: dict[Standing, Verdict] = {
    "inside": "pass",
    "near": "inconclusive",
    "doubt": "inconclusive",
    "outside": "fail",
    "fault": "fail",
}


def judge(planned: Planned, check: Check, readings: Readings) -> tuple[Check, Reading]:
    """The planned check filled in from the worst of the readings, and that reading."""
    telling = [each for each in _listed(readings) if not says_nothing(planned, each)] or _listed(readings)
    return _worst([(_judge(planned, check, each), each) for each in telling])


def judge_unplanned(
    panel: Panel, limit: Limit, readings: Readings, new_check: Callable[[Planned], Check]
) -> tuple[Check, Reading]:
    """A limit that a test or a script picks itself stands as it does at each reading's own rail voltages.

    Under other conditions than its row's, the reading can still fail it, and is otherwise only recorded.
    """
    judged = []
    for reading in _listed(readings):
        stamp = reading.conditions if isinstance(reading, Reading) else None
        planned = planned_at(panel, limit, {**panel.nominal, **(stamp.volts if stamp else {})})
        requires = replace(planned.requires, transition=limit.transition)
        if stamp and (unmet := requires.unmet_by(stamp)):
            reading = reading.but(Caveat.cannot_pass(_not_measured_with(unmet)))
        planned = replace(planned, requires=Conditions(), limit=replace(planned.limit, transition=None))
        judged.append((_judge(planned, new_check(planned), reading), reading))
    return _worst(judged)


def stamped(readings: Readings, now: Conditions) -> list[Reading]:
    """Of a reading that a lab's code has made itself, the bench knows only how it has set the panel up."""
    known = Conditions(volts=now.volts, pattern=now.pattern, brightest=now.brightest, after=now.after)
    return [
        each.under(known) if isinstance(each, Reading) and not each.conditions else each
        for each in _listed(readings)
    ]


def surely_fails(planned: Planned, reading: Reading) -> bool:
    return _standing(planned.limit, reading)[0] in ("outside", "fault") and not says_nothing(planned, reading)


def badness(check: Check) -> tuple[int, float]:
    """Sorts the worst first."""
    room = math.inf if check.margin is None else check.margin - (check.uncertainty or 0)
    return SEVERITY.index(check.verdict), -math.inf if check.fault else room


def unmeasured(check: Check, verdict: Verdict, reason: str) -> Check:
    return check.model_copy(update={"verdict": verdict, "reason": reason})


def _listed(readings: Readings) -> list[Any]:
    return (list(readings) if isinstance(readings, list | tuple) else [readings]) or [Reading(None)]


def _worst(judged: list[tuple[Check, Reading]]) -> tuple[Check, Reading]:
    worst, reading = min(judged, key=lambda pair: badness(pair[0]))
    return standing_for(worst, [check for check, _ in judged]), reading


def standing_for(worst: Check, checks: Sequence[Check]) -> Check:
    """The worst of several results of one check, with their count. Against other limits, an extreme may be worse."""
    count = sum(each.readings for each in checks)
    if count == 1:
        return worst
    own = [
        (each.value, each.uncertainty or 0.0)
        for each in checks
        if each.value is not None and each.has_a_value and _alike(each, worst)
    ]
    values = sorted((*own, *(value for each in checks if _alike(each, worst) for value in each.extremes)))
    note = (worst.note or "").removesuffix(f"the worst of {worst.readings}").removesuffix("; ")
    note = "; ".join(filter(None, (note, f"the worst of {count}")))
    return worst.model_copy(
        update={"readings": count, "note": note, "extremes": [*values[:1], *values[1:][-1:]]}
    )


def _alike(one: Check, other: Check) -> bool:
    return (one.min, one.max, one.bound) == (other.min, other.max, other.bound)


def _judge(planned: Planned, blank: Check, reading: Reading) -> Check:
    limit = planned.limit
    if problem := _unusable(limit, reading):
        return unmeasured(blank, "error", problem)
    check = _filled_in(blank, limit, reading)
    standing, check.reason = _standing(limit, reading)
    if standing is None:
        check.verdict = "recorded" if limit.min is None and limit.max is None else "not_covered"
    else:
        check.verdict = _VERDICTS[standing]
    if gap := _lack_of_proof(planned, reading, standing):
        # A bench that can see the source's off time takes it over only after one that was too short.
        spared = (
            planned.requires.off_timed_by
            and reading.conditions
            and reading.conditions.off_timed_by == "bench"
        )
        check.verdict, check.reason, check.margin = "inconclusive" if spared else "not_covered", gap, None
    elif check.test_condition and check.verdict == "fail" and not limit.events:
        # A supply's edges are known to be slow. A wrong level, though, spoils what the panel was tested at.
        check.verdict, check.reason = "error", f"the bench does not meet this test condition: {check.reason}"
    else:
        _apply_caveats(check, standing, planned, reading)
    # A signal that is missing or misshapen is not a matter of a setting.
    if (
        check.verdict in ("fail", "inconclusive")
        and check.owner == "source"
        and standing in ("near", "outside")
    ):
        check.advice = limit.quantity.cause
    return check


def _filled_in(blank: Check, limit: Limit, reading: Reading) -> Check:
    check = blank.model_copy(
        update={
            "fault": reading.fault,
            "doubt": reading.doubt,
            "bound": reading.bound,
            "proviso": next((each.reason for each in reading.caveats if each.untested), None),
            "conditions": reading.conditions,
            "seen_by": reading.seen_by,
            "details": list(reading.details),
            "note": "; ".join(filter(None, (reading.note, blank.note))) or None,
        }
    )
    if reading.value is not None:
        check.value, check.uncertainty = float(reading.value), float(reading.uncertainty)
        check.margin = min((margin for margin, _, _ in _margins(limit, reading)), default=None)
    return check


def says_nothing(planned: Planned, reading: Reading) -> bool:
    """Whether the reading was taken under conditions that make it no evidence for this check."""
    usable = not _unusable(planned.limit, reading)
    return usable and _lack_of_proof(planned, reading, _standing(planned.limit, reading)[0]) is not None


def _lack_of_proof(planned: Planned, reading: Reading, standing: Standing | None) -> str | None:
    """A doubt stays one under any conditions, so that the run cannot pass for it."""
    if reading.conditions is None:
        return "nothing says under which conditions it was measured" if standing == "inside" else None
    needed = planned.binds_under if standing in ("outside", "fault") else planned.requires
    unmet = needed.unmet_by(reading.conditions)
    return _not_measured_with(unmet) if unmet and standing != "doubt" else None


def _not_measured_with(unmet: Mapping[str, str]) -> str:
    return f"its row requires {' and '.join(unmet.values())}, and it was measured otherwise"


def _apply_caveats(check: Check, standing: Standing | None, planned: Planned, reading: Reading) -> None:
    advisory = planned.limit.advisory
    possible = (
        Caveat("an advisory row", untested=False) if advisory else None,
        Caveat("a test condition") if check.test_condition else None,
        planned.procedure.caveat,
        *reading.caveats,
    )
    caveats = [each for each in possible if each]
    if waiver := next((each for each in caveats if standing in each.waives), None):
        check.verdict, check.reason = "recorded", f"{check.reason or 'inside the limits'} ({waiver.reason})"
        check.unproven = any(each.untested for each in caveats) and not advisory


def _unusable(limit: Limit, reading: Reading) -> str | None:
    if not isinstance(reading, Reading):
        return f"verify takes a Reading, which has an uncertainty and a unit, not {type(reading).__name__}"
    if reading.value is None:
        return None if reading.fault or reading.doubt else "the reading has no value"
    if not abs(reading.value) < 9e37:
        return f"the reading is {reading.value}, which is an instrument's way of saying that it has none"
    if not 0 <= reading.uncertainty < 9e37:
        return f"the reading's uncertainty is {reading.uncertainty}"
    if reading.unit != limit.unit:
        return f"the reading is in {reading.unit or 'no unit'}, and the limit in {limit.unit or 'no unit'}"
    if any(end is not None and math.isnan(end) for end in (limit.min, limit.max)):
        return "the limit is not a number"
    return None


def _margins(limit: Limit, reading: Reading) -> list[tuple[float, str, float]]:
    """For each limit that can be broken: how far inside it the value lies, its name and its number."""
    figures, value, margins = limit.quantity.figures, reading.value or 0.0, []
    beneath = figures.floor is not None and (limit.min or 0) < figures.floor <= value - reading.uncertainty
    if limit.min is not None and not (beneath or limit.rests_on_floor(reading)):
        margins.append((value - limit.min, "minimum", limit.min))
    if limit.max is not None and not (figures.ceiling is not None and limit.max >= figures.ceiling >= value):
        margins.append((limit.max - value, "maximum", limit.max))
    return margins


def _standing(limit: Limit, reading: Reading) -> tuple[Standing | None, str | None]:
    """And why, unless it is inside. It has none where the limit cannot be applied."""
    if reading.fault:
        return "fault", reading.fault
    if reading.doubt or reading.value is None:
        return "doubt", reading.doubt
    if limit.min is None and limit.max is None:
        return None, "no limit applies"
    margins = _margins(limit, reading)
    if reading.bound:
        # A lower bound can break a maximum and meet a minimum, and nothing else. An upper one is its mirror.
        facing = "maximum" if reading.bound == "at least" else "minimum"
        broken = [each for each in margins if each[1] == facing and each[0] < -reading.uncertainty]
        met = all(name != facing and margin > reading.uncertainty for margin, name, _ in margins)
        if not (broken or met):
            return None, "only a bound was measured, and it does not settle the limit"
        margins = broken or margins
    margin, name, number = min(margins, default=(math.inf, "", 0.0))
    if margin < -reading.uncertainty:
        side = "below" if name == "minimum" else "above"
        order = "in the wrong order: " if limit.events and reading.value < 0 else ""
        return "outside", f"{order}{side} the {name} of {show(number, limit.unit)}"
    if margin <= reading.uncertainty and reading.uncertainty:
        return "near", f"the {name} of {show(number, limit.unit)} lies within the uncertainty"
    return "inside", None
