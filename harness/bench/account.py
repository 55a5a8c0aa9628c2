"""Every row of a datasheet, accounted for on one bench."""

from dataclasses import dataclass
from typing import Literal

from harness.bench.coverage import not_covered
from harness.bench.file import Bench
from harness.bench.fitting import fitted
from harness.specs.limit import Limit
from harness.specs.panel import Panel
from harness.specs.plan import Planned, conditions
from instruments.units import show_range


@dataclass(frozen=True)
class Row:
    id: str
    section: str
    limit: str
    status: Literal["checked", "not covered", "out of scope"]
    reason: str
    counts: bool  # an electrical or optical limit that the datasheet itself gives


def account(panel: Panel, bench: Bench) -> list[Row]:
    panel = fitted(panel, bench)
    rows = [_row(limit, limit, _gap(limit, panel, bench)) for limit in panel.limits.values()]
    for name, absolute in panel.absolute_maximum.items():
        # An absolute maximum is never approached: it is met wherever the narrower operating range is.
        within = panel.rails.get(name) or panel.limits.get("ccfl.current")
        reason = _gap(within, panel, bench) if within else "the panel file has no operating range for it"
        rows.append(_row(absolute, within or absolute, reason))
    scope = (
        Row(each.rows, each.section, "", "out of scope", f"{each.kind}: {each.reason}", False)
        for each in panel.out_of_scope
    )
    return [*rows, *scope]


def share_checked(rows: list[Row]) -> tuple[int, int]:
    counted = [row for row in rows if row.counts]
    return sum(row.status == "checked" for row in counted), len(counted)


def _gap(limit: Limit, panel: Panel, bench: Bench) -> str | None:
    """Why the limit is not judged. Its first condition is the one for which it is stated."""
    planned = next(iter(conditions(panel, limit)), Planned(limit, panel.nominal))
    if reason := not_covered(planned, panel, bench, bench.layout.attended):
        return reason
    condition = "a test condition, since the bench is the source" * (
        bench.is_the_source and limit.owner == "source"
    )
    if only := limit.unjudged or limit.lighter or condition:
        return f"only recorded: {only}"
    marked = any(probe.signal == "video" and not probe.activity for probe in bench.layout.probes)
    return "only bounded, by link activity" if "video" in limit.kind.signals and not marked else None


def _row(limit: Limit, checked_by: Limit, reason: str | None) -> Row:
    limited = limit.min is not None or limit.max is not None
    other = checked_by.kind.part_of or (checked_by.id if checked_by is not limit else None)
    remarks = {
        f"as part of {other}": other,
        "recorded: the datasheet gives no limit": not limited and not limit.kind.derive,
        "advisory": limit.advisory,
        "derived": limit.basis == "derived",
        "by the lab's own test case": limit.kind.by_the_lab,
    }
    return Row(
        limit.id,
        limit.section or "",
        show_range(limit.min, limit.max, limit.unit),
        "not covered" if reason else "checked",
        reason or ", ".join(text for text, applies in remarks.items() if applies),
        limited and limit.basis != "derived" and not limit.kind.by_the_lab,
    )
