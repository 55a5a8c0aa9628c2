"""A comparison as text for a terminal, as JSON, and as a page."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from harness.compare.comparison import ABSENT, Comparison, Results, Row
from harness.compare.overlay import overlays
from harness.compare.sides import Side
from harness.records.meta import folded
from harness.records.run import SEVERITY
from harness.reports import wording
from harness.reports.pages import fill
from harness.reports.wording import a_few, count, plain, spoken
from instruments.units import show, show_range


def conclusion(comparison: Comparison) -> str:
    measured = sum(bool(row.changed or row.a.shares) for row in comparison.rows)
    changed = f"{len(comparison.changed)} of {count(measured, 'check')} changed"
    sides = {"A": comparison.a, "B": comparison.b}
    simulated = " and ".join(letter for letter, side in sides.items() if side.runs[0].simulated)
    rows = sum(bool(row.worse) for row in comparison.rows)
    worse = [f"{count(rows, 'check')} got worse"] * bool(rows)
    worse += [f"the run {comparison.worse_as_a_whole}"] * bool(comparison.worse_as_a_whole)
    outcome = f"WORSE: {'; '.join(worse)}" if worse else "No verdict got worse"
    limits = sum(row.limit_changed for row in comparison.rows)
    parts = (outcome, changed, limits and f"The limits of {count(limits, 'check')} differ")
    return ". ".join(part for part in parts if part) + f" ({simulated} SIMULATED)" * bool(simulated)


def summary(side: Side) -> str:
    runs = side.runs
    verdicts = _tally(Counter(map(wording.verdict_of, runs)))
    if len(runs) == 1:
        return f"{runs[0].panel}, {wording.utc(runs[0].started)}: {verdicts}"
    units = len({folded(run.serial) for run in runs if run.serial})
    return f"{runs[0].panel}, {len(runs)} runs{f' of {units} units' * (units > 1)}: {verdicts}"


def value_text(results: Results) -> str:
    values = results.sample
    if values is None:
        return ""
    if wording.is_comparison(results.checks[-1]):
        low, high = values.span
        return f"{low:g} to {high:g} differences" if low != high else count(round(low), "difference")
    return f"{values.bound or ''} {show(values.mean, values.unit, values.uncertainty)}".lstrip()


def span_text(results: Results) -> str:
    values = results.sample
    if values is None or values.span[0] == values.span[1] or wording.is_comparison(results.checks[-1]):
        return ""
    return f"from {show_range(*values.span, values.unit)}"


def verdict_text(results: Results) -> str:
    return _tally(results.verdicts)


def limit_text(results: Results) -> str:
    return a_few(wording.limit_text(each) + " (advisory)" * each.advisory for each in results.limits.values())


def shift_text(row: Row) -> str:
    if row.shift is None or row.b.sample is None:
        return ""
    return "+" * (row.shift.difference > 0) + show(
        row.shift.difference, row.b.sample.unit, row.shift.uncertainty
    )


def remarks(row: Row) -> list[str]:
    """What the numbers beside a check that changed do not say."""
    found = [f"Worse: the check {row.worse}."] * bool(row.worse)
    if row.worse:
        reasons = [each.reason for each in row.b.checks if each.reason and each.verdict != "pass"]
        found += [f"In B: {a_few(reasons, 2)}"] * bool(reasons)
    if row.shift and row.shift.strays and not row.shift.of_the_mean:
        found.append(f"{count(row.shift.strays, 'run')} of B stood apart from A, though the mean did not.")
    if row.other_differences:
        found.append("The differences from the datasheet are not the same ones.")
    if row.a.sample and row.b.sample and not row.shift:
        found.append("The two values are not of the same kind, so no change is worked out.")
    return found


def render_text(comparison: Comparison, page: str) -> str:
    lines = [
        f"{letter}: {side.name}: {summary(side)}"
        for letter, side in (("A", comparison.a), ("B", comparison.b))
    ]
    lines += comparison.notes
    differing = [f"  {each.what}: {a_few(each.a)} -> {a_few(each.b)}" for each in comparison.differences]
    differing += [
        f"  limit of {row.check.key}: {limit_text(row.a)} -> {limit_text(row.b)}"
        for row in comparison.rows
        if row.limit_changed
    ]
    lines += ["", "The sides differ in", *differing] * bool(differing)
    # A bench that has failed, or another selection of checks, gives dozens of them the same story.
    alike: dict[object, list[Row]] = {}
    for row in comparison.changed:
        story = (row.worse, verdict_text(row.a), verdict_text(row.b), *remarks(row))
        alone = (row.a.sample and row.b.sample) or row.b.verdicts["fail"]
        alike.setdefault(row.check.key if alone else story, []).append(row)
    lines += [line for rows in alike.values() for line in _paragraph(rows)]
    return "\n".join(map(plain, [*lines, "", f"Page: {page}", conclusion(comparison)]))


def _paragraph(rows: list[Row]) -> list[str]:
    row, alone = rows[0], len(rows) == 1
    moved = f": {shift_text(row)}" if row.shift and row.shift.of_the_mean else ""
    head = f"{row.check.key}  {row.check.title}{moved}" if alone else a_few(each.check.key for each in rows)
    lines = ["", f"{'WORSE' if row.worse else 'CHANGED'} {head}"]
    for letter, results in (("A", row.a), ("B", row.b)):
        parts = (value_text(results) * alone, span_text(results) * alone, verdict_text(results))
        lines.append(f"    {letter}: {', '.join(filter(None, parts))}")
    return lines + [f"    {remark}" for remark in remarks(row)]


def as_json(comparison: Comparison, page: str) -> dict[str, Any]:
    return {
        "worse": comparison.worse,
        "run_worse": comparison.worse_as_a_whole,
        "a": _side(comparison.a),
        "b": _side(comparison.b),
        "differences": [asdict(each) for each in comparison.differences],
        "notes": comparison.notes,
        "page": page,
        "checks": [
            {
                "id": row.check.id,
                "condition": row.check.condition,
                "changed": row.changed,
                "value_changed": row.value_changed,
                "verdict_changed": row.verdict_changed,
                "limit_changed": row.limit_changed,
                "worse": bool(row.worse),
                "reason": row.worse,
                "unit": row.check.unit,
                "difference": row.shift and row.shift.difference,
                "uncertainty": row.shift and row.shift.uncertainty,
                "a": _results(row.a),
                "b": _results(row.b),
            }
            for row in comparison.rows
        ],
    }


def render_page(comparison: Comparison) -> str:
    cycle, details, problems = overlays(comparison)
    return fill(
        "compare.html",
        comparison=comparison,
        conclusion=conclusion(comparison),
        cycle=cycle,
        details=details,
        problems=problems,
        summary=summary,
        value_text=value_text,
        span_text=span_text,
        verdict_text=verdict_text,
        limit_text=limit_text,
        shift_text=shift_text,
        remarks=remarks,
    )


def _tally(verdicts: Counter[str]) -> str:
    if verdicts.total() == 1:
        return spoken(next(iter(verdicts)))
    return ", ".join(
        f"{verdicts[each]} {spoken(each)}" for each in ("aborted", *SEVERITY, ABSENT) if verdicts[each]
    )


def _side(side: Side) -> dict[str, Any]:
    return {
        "name": side.name,
        "panel": side.runs[0].panel,
        "simulated": side.runs[0].simulated,
        "runs": [
            {"id": run.id, "serial": run.serial, "verdict": wording.verdict_of(run)} for run in side.runs
        ],
    }


def _results(results: Results) -> dict[str, Any]:
    values = results.sample
    return {
        "verdicts": dict(results.verdicts),
        "value": values and values.mean,
        "uncertainty": values and values.uncertainty,
        "scatter": values.scatter if values and len(values) > 1 else None,
        "limits": [{"min": each.min, "max": each.max} for each in results.limits.values()],
    }
