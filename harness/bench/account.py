"""Every row of a datasheet, accounted for on one bench."""

from dataclasses import dataclass
from typing import Literal

from harness.bench.coverage import not_covered
from harness.bench.file import Bench
from harness.specs.limit import Limit
from harness.specs.panel import RAIL_LIMITS, Panel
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
    attended = bench.layout.attended
    rows = [_row(limit, limit, not_covered(limit, panel, bench, attended)) for limit in panel.limits.values()]
    for name, absolute in panel.absolute_maximum.items():
        # An absolute maximum is never approached: it is met wherever the narrower operating range is.
        within = panel.limits.get({**RAIL_LIMITS, "lamp_current": "ccfl.current"}[name])
        reason = (
            not_covered(within, panel, bench, attended)
            if within
            else "the panel file has no operating range for it"
        )
        rows.append(_row(absolute, within or absolute, reason))
    scope = (
        Row(each.rows, each.section, "", "out of scope", f"{each.kind}: {each.reason}", False)
        for each in panel.out_of_scope
    )
    return [*rows, *scope]


def share_checked(rows: list[Row]) -> tuple[int, int]:
    counted = [row for row in rows if row.counts]
    return sum(row.status == "checked" for row in counted), len(counted)


def _row(limit: Limit, checked_by: Limit, reason: str | None) -> Row:
    limited = limit.min is not None or limit.max is not None
    other = checked_by.kind.part_of or (checked_by.id if checked_by is not limit else None)
    remarks = {
        f"as part of {other}": other,
        "recorded: the datasheet gives no limit": not limited and limit.id != "backlight.current",
        "advisory": limit.advisory,
        "derived": limit.basis == "derived",
        "by the lab's own test case": limit.id.startswith("lab."),
    }
    return Row(
        limit.id,
        limit.section or "",
        show_range(limit.min, limit.max, limit.unit),
        "not covered" if reason else "checked",
        reason or ", ".join(text for text, applies in remarks.items() if applies),
        limited and limit.basis != "derived" and not limit.id.startswith("lab."),
    )
