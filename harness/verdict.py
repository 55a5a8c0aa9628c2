"""A reading against a limit."""

import math
from collections.abc import Sequence
from typing import Any

from harness.reading import Reading
from harness.records.run import SEVERITY, Check, Verdict
from harness.specs.limit import Limit
from instruments.units import show


def judge(check: Check, limit: Limit, readings: Reading | Sequence[Reading]) -> tuple[Check, Reading]:
    """The planned check filled in from the worst of the readings, and that reading."""
    listed: list[Any] = list(readings) if isinstance(readings, list | tuple) else [readings]
    judged = [(_judge(check, limit, reading), reading) for reading in listed or [Reading(None)]]
    worst, reading = min(judged, key=lambda pair: badness(pair[0]))
    if len(judged) > 1:
        worst.note = "; ".join(filter(None, (worst.note, f"the worst of {len(judged)}")))
    return worst, reading


def badness(check: Check) -> tuple[int, float]:
    """Sorts the worst first."""
    room = math.inf if check.margin is None else check.margin - (check.uncertainty or 0)
    return SEVERITY.index(check.verdict), -math.inf if check.fault else room


def unmeasured(check: Check, verdict: Verdict, reason: str) -> Check:
    return check.model_copy(update={"verdict": verdict, "reason": reason})


def _judge(planned: Check, limit: Limit, reading: Reading) -> Check:
    if problem := _unusable(limit, reading):
        return unmeasured(planned, "error", problem)
    check = planned.model_copy(
        update={
            "fault": reading.fault,
            "doubt": reading.doubt,
            "bound": reading.bound,
            "proviso": reading.unproven,
            "details": list(reading.details),
            "note": "; ".join(filter(None, (reading.note, planned.note))) or None,
        }
    )
    if reading.value is not None:
        check.value, check.uncertainty = float(reading.value), float(reading.uncertainty)
        margins = _margins(limit, reading)
        check.margin = min((margin for margin, _, _ in margins), default=None)
    check.verdict, check.reason = _decide(limit, reading)
    waived = "an advisory row" if limit.advisory else "a test condition" if check.test_condition else None
    waived = (
        limit.unjudged or waived or (limit.lighter if check.verdict != "fail" and not reading.doubt else None)
    )
    if reading.excuse and not (reading.fault or reading.doubt) and check.verdict != "pass":
        waived = reading.excuse
    if check.verdict == "pass":
        waived = waived or reading.unproven
    if check.test_condition and check.verdict == "fail" and not limit.events:
        # A supply's edges are known to be slow. A wrong level, though, spoils what the panel was tested at.
        check.verdict, check.reason = "error", f"the bench does not meet this test condition: {check.reason}"
    elif waived and check.verdict not in ("recorded", "not_covered"):
        check.verdict, check.reason = "recorded", f"{check.reason or 'inside the limits'} ({waived})"
        untested = limit.unjudged or limit.lighter or reading.unproven or check.test_condition
        check.unproven = bool(untested) and not limit.advisory
    # A signal that is missing or misshapen is not a matter of a setting.
    if (
        check.verdict in ("fail", "inconclusive")
        and check.owner == "source"
        and not (check.fault or check.doubt)
    ):
        check.advice = limit.kind.cause
    return check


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
    kind, value, margins = limit.kind, reading.value or 0.0, []
    beneath = kind.floor is not None and (limit.min or 0) < kind.floor <= value - reading.uncertainty
    if limit.min is not None and not (beneath or limit.rests_on_floor(reading)):
        margins.append((value - limit.min, "minimum", limit.min))
    if limit.max is not None and not (kind.ceiling is not None and limit.max >= kind.ceiling >= value):
        margins.append((limit.max - value, "maximum", limit.max))
    return margins


def _decide(limit: Limit, reading: Reading) -> tuple[Verdict, str | None]:
    if reading.fault:
        return "fail", reading.fault
    if reading.doubt or reading.value is None:
        return "inconclusive", reading.doubt
    if limit.min is None and limit.max is None:
        return "recorded", "no limit applies"
    margins = _margins(limit, reading)
    if reading.bound:
        # A lower bound can break a maximum and meet a minimum, and nothing else. An upper one is its mirror.
        facing = "maximum" if reading.bound == "at least" else "minimum"
        broken = [each for each in margins if each[1] == facing and each[0] < -reading.uncertainty]
        met = all(name != facing and margin > reading.uncertainty for margin, name, _ in margins)
        if not (broken or met):
            return "not_covered", "only a bound was measured, and it does not settle the limit"
        margins = broken or margins
    margin, name, number = min(margins, default=(math.inf, "", 0.0))
    if margin < -reading.uncertainty:
        side = "below" if name == "minimum" else "above"
        order = "in the wrong order: " if limit.events and reading.value < 0 else ""
        return "fail", f"{order}{side} the {name} of {show(number, limit.unit)}"
    if margin <= reading.uncertainty and reading.uncertainty:
        return "inconclusive", f"the {name} of {show(number, limit.unit)} lies within the uncertainty"
    return "pass", None
