"""Every row of a datasheet, accounted for on one bench."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal

from harness.bench.config.bench import Bench
from harness.bench.config.panel_on_bench import fitted
from harness.checks.coverage import not_covered
from harness.checks.needs import AtHand, FullDuty
from harness.checks.plan import checks_of, planned_at
from harness.checks.procedure import PartOf
from harness.checks.procedures import procedure_of
from harness.specs.limit import Limit
from harness.specs.panel import Panel
from harness.specs.quantity import Family
from instruments.units import show_range

_NO_CASE = "needs a test case of the lab's own"
# What nearly every datasheet limits, and how the ids of such rows begin.
_USUAL = {
    "the power sequence": ("sequence.",),
    "inrush": ("power.inrush",),
    "the backlight": ("backlight.", "ccfl."),
    "PWM": ("pwm.", "ccfl.dimming"),
    "the link": ("link.",),
    "video timing": ("timing.",),
    "the EDID": ("edid.",),
    "light": ("optical.",),
}


@dataclass(frozen=True)
class Row:
    id: str
    section: str
    limit: str
    status: Literal["checked", "not covered", "out of scope"]
    reason: str
    counts: bool  # an electrical or optical limit that the panel file has from the datasheet


def coverage_report(panel: Panel, bench: Bench, with_a_case: Collection[str] = ()) -> list[Row]:
    """`with_a_case` are those of the lab's own rows for which it has a test case."""
    panel = fitted(panel, bench)
    rows = [
        _row(
            limit,
            panel,
            _NO_CASE
            if limit.family is Family.LAB and limit.id not in with_a_case
            else _gap(limit, panel, bench),
        )
        for limit in panel.limits.values()
    ]
    for limit in panel.throughout:
        row = _row(limit, panel, _gap(limit, panel, bench))
        again = limit.quantity.condition  # the datasheet has it only once
        rows.append(replace(row, id=f"{row.id}[{again}]", counts=False) if again else row)
    for limit in panel.absolute_maximum.values():
        if other := _part_of(limit, panel):
            rows.append(
                _row(
                    limit,
                    panel,
                    _gap(panel[other], panel, bench) if other in panel.limits else f"needs a row {other}",
                )
            )
    scope = (
        Row(each.rows, each.section, "", "out of scope", f"{each.kind}: {each.reason}", False)
        for each in panel.out_of_scope
    )
    return [*rows, *scope]


def share_checked(rows: list[Row]) -> tuple[int, int]:
    counted = [row for row in rows if row.counts]
    return sum(row.status == "checked" for row in counted), len(counted)


def left_out(panel: Panel) -> list[str]:
    """The usual subjects on which the panel file has no row at all."""
    dark = ("the backlight", "PWM") if panel.lamp == "oled" else ()
    lacking = (name for name, ids in _USUAL.items() if not any(key.startswith(ids) for key in panel.limits))
    return [name for name in lacking if name not in dark]


def _gap(limit: Limit, panel: Panel, bench: Bench) -> str | None:
    """Why the limit is not judged. Its first condition is the one for which it is stated."""
    have = AtHand(panel, bench, bench.layout.attended)
    planned = next(iter(checks_of(panel, limit)), planned_at(panel, limit, panel.nominal))
    if reason := not_covered(planned, have):
        return reason
    if caveat := planned.procedure.caveat:
        return f"only recorded: {caveat.reason}"
    if bench.is_the_source and limit.owner == "source":
        return "only recorded: a test condition, since the bench is the source"
    at_full_duty = any(isinstance(need, FullDuty) for need in planned.procedure.needs)
    if at_full_duty and limit.unit != "ratio" and "vled" not in bench.regulated and not have.sees_duty:
        return "only recorded: needs a probe on pwm, to show that the brightest setting is full duty"
    marked = any(probe.signal == "video" and not probe.activity for probe in bench.layout.probes)
    return (
        "only bounded, by link activity" if limit.events and "video" in limit.signals and not marked else None
    )


def _part_of(limit: Limit, panel: Panel) -> str | None:
    reader = procedure_of(limit, panel).reader
    return reader.check if isinstance(reader, PartOf) else None


def _row(limit: Limit, panel: Panel, reason: str | None) -> Row:
    limited = limit.min is not None or limit.max is not None
    other = _part_of(limit, panel)
    remarks = {
        f"as part of {other}": other,
        "recorded: the datasheet gives no limit": not limited and limit.id != "backlight.current",
        "only recorded if the rail rises too slowly to prove it": limit.family is Family.INRUSH and limited,
        "advisory": limit.advisory,
        "derived": limit.basis == "derived",
        "by the lab's own test case": limit.family is Family.LAB,
    }
    return Row(
        limit.id,
        limit.section or "",
        show_range(limit.min, limit.max, limit.unit),
        "not covered" if reason else "checked",
        reason or ", ".join(text for text, applies in remarks.items() if applies),
        limited and limit.basis != "derived",
    )
