"""What is wrong in a history as of its latest night. Any finding makes the trend unhealthy."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from harness.records.run import MEASURED, Check, Run, unmet
from harness.reports import wording
from harness.reports.wording import brief, count, utc
from harness.trend import statistics
from harness.trend.history import History, Point, measured, values_of

HORIZON = 60
NIGHT = timedelta(hours=12)


@dataclass(frozen=True)
class Finding:
    kind: str
    check: str | None  # its key; None where the finding is of a whole run
    text: str


def findings(history: History, horizon: int = HORIZON) -> list[Finding]:
    found: list[Finding] = []
    # Each unit of the latest night counts, or a good one tested last would hide a bad one.
    for runs in history.units.values():
        if history.runs[-1].started - runs[-1].started >= NIGHT:
            continue
        standing = _standing(runs)
        found += _of_runs(standing)
        for key, point in _results(standing).items():
            found += _of_result(point, history.series[key])
    found += _dropped(history)
    current = {check.key for run in _standing(history.runs) for check in run.checks}
    failing = {finding.check for finding in found}
    for key, points in history.series.items():
        if key in current and key not in failing:
            found += _of_values(measured(points), horizon)
    return found


def overdue(history: History, now: datetime, most: timedelta) -> list[Finding]:
    latest = history.runs[-1]
    late = now - latest.started > most
    return [Finding("overdue", None, f"no run since {utc(latest.started)}")] if late else []


def unreadable(history: History, damaged: Iterable[Path]) -> list[Finding]:
    """A damaged record is skipped, but the night before it must not be taken for the latest."""
    latest = history.runs[-1]
    # A run's folder is named after its time and its panel.
    return [
        Finding("unreadable", None, f"{folder} is newer than the latest run that could be read")
        for folder in damaged
        if folder.name[:4].isdigit() and latest.panel in folder.name and folder.name > latest.id
    ]


def limits_of(check: Check) -> tuple[float | None, float | None]:
    """The limits that a value can approach. Full duty and "no differences" are where it should be."""
    if wording.is_comparison(check):
        return None, None
    return check.min, None if check.unit == "ratio" and check.max == 1 else check.max


def _settled(check: Check) -> bool:
    return check.verdict in (*MEASURED, "not_covered")


def _standing(runs: list[Run]) -> list[Run]:
    """The latest whole run and the partial ones since, which overrule it only where they measured."""
    whole = [place for place, run in enumerate(runs) if not run.partial]
    return runs[whole[-1] if whole else 0 :]


def _results(standing: list[Run]) -> dict[str, Point]:
    """The last of each check. A run that could not judge a check does not clear an earlier failure of it."""
    results: dict[str, Point] = {}
    for run in standing:
        for check in filter(_settled, run.checks):
            earlier = results.get(check.key)
            if check.judged or not (earlier and earlier[1].verdict in ("fail", "inconclusive")):
                results[check.key] = run, check
    return results


def _of_runs(standing: list[Run]) -> Iterator[Finding]:
    for run in standing:
        if run.partial and run is not standing[-1]:
            continue
        verdict = wording.verdict_of(run)
        unjudged = [check for check in run.checks if not _settled(check)]
        unexplained = verdict != "pass" and not any(check.verdict == verdict for check in run.checks)
        if unjudged or unexplained:
            reason = run.stop_reason or next((check.reason for check in unjudged if check.reason), None)
            if not reason and (required := unmet(run.checks, run.required)):
                reason = f"required, and not judged: {wording.a_few(required)}"
            text = f"{_name(run)}: {wording.tally(run.checks)}" + (f"; {reason}" if reason else "")
            yield Finding("aborted" if verdict == "aborted" else "bench error", None, text)
        if run.outputs_off is False:
            yield Finding("left on", None, f"{_name(run)}: the supplies could not be confirmed off")


def _of_result(point: Point, series: list[Point]) -> Iterator[Finding]:
    run, check = point
    if check.verdict in ("pass", "recorded"):
        return
    place = bisect_left(series, run.started, key=lambda each: each[0].started)
    earlier = (series[n][1] for n in reversed(range(place)))
    before = next((old.verdict for old in earlier if _settled(old)), None)
    if check.verdict == "not_covered":
        if before in MEASURED:
            yield Finding("coverage lost", check.key, f"no longer measured: {check.reason}")
        return
    kinds = (
        ("new failure", "still failing")
        if check.verdict == "fail"
        else ("newly inconclusive", "still inconclusive")
    )
    value = wording.value_text(check) or check.reason
    yield Finding(
        kinds[before == check.verdict],
        check.key,
        f"{value}, limit {wording.limit_text(check)}, in {_name(run)}",
    )


def _dropped(history: History) -> Iterator[Finding]:
    whole = [
        run for run in history.runs if not run.partial and wording.verdict_of(run) not in ("aborted", "error")
    ]
    if len(whole) > 1:
        planned = {check.key for check in whole[-1].checks}
        for check in whole[-2].checks:
            if check.verdict in MEASURED and check.key not in planned:
                yield Finding("coverage lost", check.key, f"no longer among the checks of {_name(whole[-1])}")


def _of_values(points: list[Point], horizon: int) -> Iterator[Finding]:
    if not points or points[-1][1].verdict != "pass":
        return
    check, values = points[-1][1], values_of(points)
    unit, doubt, now = check.unit, check.uncertainty or 0, brief(values[-1], check.unit, 4)
    if jump := statistics.jump(values, doubt, *limits_of(check)):
        usual, limit = brief(jump.usual, unit, 4), brief(jump.limit, unit, 5)
        yield Finding("jump", check.key, f"from about {usual} to {now}, toward its limit of {limit}")
    elif drift := statistics.drift(values, doubt, *limits_of(check), horizon):
        rate = f"{brief(drift.slope, unit, 2, '+')} a run over the last {drift.window}"
        limit, left = brief(drift.limit, unit, 5), count(max(round(drift.runs_left), 1), "run")
        yield Finding(
            "drift", check.key, f"{now}, moving {rate}; reaches its limit of {limit} in about {left}"
        )


def _name(run: Run) -> str:
    serial = f"serial {run.serial}" if run.serial and run.serial not in run.id else ""
    more = ", ".join(filter(None, (serial, wording.pairs(run.meta))))
    return f"{run.id} ({more})" if more else run.id
