"""A trend as text for a terminal, and as a page of charts."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from harness.records.meta import labels
from harness.records.run import Check
from harness.reports import wording
from harness.reports.pages import fill
from harness.reports.wording import brief, count, plain, utc
from harness.trend.findings import Finding, limits_of
from harness.trend.history import History, Point, measured, values_of
from harness.trend.statistics import capability

_BLOCKS = "▁▂▃▄▅▆▇█"
_SPARK, _MOST_DOTS, _MOST_CHANGES = 10, 60, 3
LEFT, RIGHT, TOP, BOTTOM = 62, 294, 8, 92  # of a chart

Judged = tuple[History, list[Finding]]


@dataclass(frozen=True)
class Row:
    """The measured values of one check."""

    points: list[Point]

    @property
    def latest(self) -> Check:
        return self.points[-1][1]

    @property
    def capability(self) -> tuple[str, str]:
        indices = capability(values_of(self.points), *limits_of(self.latest))
        cpk, ppk = (f"{index:.2f}" if abs(index) < 10 else f"{index:.0f}" for index in indices or (0, 0))
        return (cpk, ppk) if indices else ("", "")

    @property
    def span(self) -> tuple[float, float]:
        """Wide enough for every value and the limits, so that noise looks as small as it is."""
        shown = values_of(self.points) + [at for at in (self.latest.min, self.latest.max) if at is not None]
        shown += [0.0] if self.latest.min is None else []
        return min(shown), max(shown) if max(shown) > min(shown) else max(shown) + (abs(max(shown)) or 1)


@dataclass(frozen=True)
class Chart:
    line: str
    dots: list[tuple[float, float, Point]]
    levels: list[tuple[float, str, bool]]  # height, label, whether it is a limit


def rows_of(history: History) -> list[Row]:
    return [Row(points) for series in history.series.values() if (points := measured(series))]


def summary(history: History) -> str:
    first, last = history.runs[0], history.runs[-1]
    units = len(history.units)
    of_units = f" of {units} units" if units > 1 else ""
    latest = wording.verdict_of(last) + (", partial" if last.partial else "")
    runs = f"{count(len(history.runs), 'run')}{of_units} since {utc(first.started)[:10]}"
    passed = sum(wording.verdict_of(run) == "pass" for run in history.runs)
    return f"{runs}, {passed} passed; latest {utc(last.started)}: {latest}"


def tested(history: History) -> list[str]:
    """Each key of the runs' meta, with its values from the newest back; and the last changes of panelhil itself."""
    values: dict[str, list[str]] = {}
    for run in reversed(history.runs):
        for key, value in labels(run).items():
            values.setdefault(key, []).append(value)
    changes = [
        f"panelhil changed on {utc(after.started)[:10]}: "
        f"{before.harness_version or 'not given'} -> {after.harness_version or 'not given'}"
        for before, after in pairwise(history.runs)
        if before.harness_version != after.harness_version
    ]
    return [f"{key}: {wording.a_few(its)}" for key, its in values.items()] + changes[-_MOST_CHANGES:]


def conclusion(judged: Sequence[Judged], skipped: int) -> str:
    total = sum(len(found) for _, found in judged)
    outcome = f"REGRESSION: {count(total, 'finding')}" if total else "No regression"
    simulated = " (simulated runs only)" if all(history.runs[0].simulated for history, _ in judged) else ""
    return outcome + simulated + (f"; {count(skipped, 'damaged record')} skipped" if skipped else "")


def render_text(judged: Sequence[Judged], skipped: int) -> str:
    lines = []
    for history, _ in judged:
        table = [("check", "latest", "limit", f"last {_SPARK}", "Cpk", "Ppk"), *map(_cells, rows_of(history))]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines += [history.title, summary(history), *tested(history)]
        for cells in table:
            fitted = (
                f"{cell:{side}{width}}" for cell, side, width in zip(cells, "<>><>>", widths, strict=True)
            )
            lines.append("  ".join(fitted).rstrip())
        lines.append("")
    for history, found in judged:
        if found:
            lines.append(history.title)
            lines += [
                f"  {each.kind.upper()}  {f'{each.check}: ' if each.check else ''}{each.text}"
                for each in found
            ]
    return "\n".join(map(plain, [*lines, conclusion(judged, skipped)]))


def render_page(judged: Sequence[Judged], skipped: Sequence[str]) -> str:
    return fill(
        "trend.html",
        judged=judged,
        skipped=skipped,
        healthy=not any(found for _, found in judged),
        conclusion=conclusion(judged, len(skipped)),
        summary=summary,
        tested=tested,
        rows_of=rows_of,
        chart_of=_chart,
    )


def _cells(row: Row) -> tuple[str, ...]:
    check, values, (low, high) = row.latest, values_of(row.points[-_SPARK:]), row.span
    spark = "".join(_BLOCKS[round((value - low) / (high - low) * (len(_BLOCKS) - 1))] for value in values)
    latest = wording.value_text(check) if wording.is_comparison(check) else brief(values[-1], check.unit, 4)
    limit = wording.short_limit(check)
    return check.key, latest, limit, spark, *row.capability


def _chart(row: Row) -> Chart:
    (low, high), check, values = row.span, row.latest, values_of(row.points)

    def height(value: float) -> float:
        return round(BOTTOM - (value - low) / (high - low) * (BOTTOM - TOP), 1)

    step = (RIGHT - LEFT) / max(len(values) - 1, 1)
    places = [(round(LEFT + step * number, 1), height(value)) for number, value in enumerate(values)]
    dots = [
        (x, y, point)
        for (x, y), point in zip(places, row.points, strict=True)
        if len(places) <= _MOST_DOTS or point[1].verdict in wording.BAD
    ]
    levels = [(at, True) for at in {check.min, check.max} if at is not None]
    levels += [
        (at, False) for at in (low, high) if all(abs(height(at) - height(to)) > 10 for to, _ in levels)
    ]
    return Chart(
        " ".join(f"{x},{y}" for x, y in places),
        dots,
        [(height(at), brief(at, check.unit, 4), is_limit) for at, is_limit in sorted(levels)],
    )
