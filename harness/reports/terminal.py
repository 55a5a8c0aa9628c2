"""A run's checks as a table for a terminal."""

import io

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.padding import Padding
from rich.text import Text

from harness.records.run import Check, Run
from harness.reports import wording
from harness.reports.wording import plain, spoken

STYLES = {
    "pass": "green",
    "fail": "bold red",
    "inconclusive": "bold yellow",
    "recorded": "cyan",
    "not_covered": "dim",
    "error": "bold magenta",
    "not_run": "magenta",
    "aborted": "bold magenta",
}
_HEADINGS = ("check", "value", "limit", "margin", "verdict")
_MOST_DETAILS, _MOST_NAMES = 20, 8


def printed(lines: list[Text], width: int, colour: bool) -> str:
    """Wrapped only for a person, so that a verdict stays one line for a program that reads it."""
    console = _console(page := io.StringIO(), width, colour)
    for line in lines:
        console.print(line, soft_wrap=line.no_wrap or not colour)
    return page.getvalue()


def _console(page: io.StringIO, width: int, colour: bool) -> Console:
    return Console(
        file=page,
        width=width,
        height=25,
        force_terminal=colour,
        force_jupyter=False,
        legacy_windows=False,
        color_system="standard" if colour else None,
    )


def render_rows(run: Run, width: int, colour: bool) -> str:
    width = max(width, 40)
    console = _console(page := io.StringIO(), width, colour)
    # Rows with nothing measured say little, and a hundred of them would bury the ones that matter.
    unmeasured = [check for check in run.checks if check.verdict in ("not_covered", "not_run")]
    measured = [check for check in run.checks if check.verdict not in ("not_covered", "not_run")]
    widths = [max(map(cell_len, column)) for column in zip(_HEADINGS, *map(_cells, measured), strict=True)]
    spare = width - sum(widths) - 8
    titles = max((cell_len(plain(check.title)) for check in measured), default=0)
    for heading, checks in wording.by_owner(measured).items():
        console.print(Text(f"\n{heading}", "bold"))
        if spare < 0:
            rows = [_tight_row(_HEADINGS, widths, width)]
            rows += [_tight_row((plain(c.short_key), *_cells(c)[1:]), widths, width) for c in checks]
        else:
            room = min(spare - 2, titles) if spare >= 26 else 0
            rows = [_row(_HEADINGS, widths, "", room)]
            rows += [_row(_cells(check), widths, plain(check.title), room) for check in checks]
        console.print(rows[0], style="dim")
        for check, row in zip(checks, rows[1:], strict=True):
            row.stylize(STYLES[check.verdict], -len(check.verdict))
            console.print(row)
            for remark in _remarks(check):
                console.print(Padding(Text(plain(remark)), (0, 0, 0, 4)))
    _print_unmeasured(console, unmeasured, {check.id for check in measured})
    return "\n".join(line.rstrip() for line in page.getvalue().split("\n")).strip("\n") + "\n"


def _cells(check: Check) -> tuple[str, ...]:
    limit = wording.short_limit(check)
    verdict = check.verdict.upper() if check.verdict in wording.BAD else check.verdict
    cells = (check.key, wording.value_text(check), limit, wording.margin_text(check), verdict)
    return tuple(map(plain, cells))


def _row(cells: tuple[str, ...], widths: list[int], title: str, room: int) -> Text:
    key, *numbers, verdict = cells
    texts = [Text(set_cell_size(key, widths[0]))]
    if room:
        texts.append(Text(title))
        texts[1].truncate(room, overflow="ellipsis", pad=True)
    texts += [Text(cell.rjust(width)) for cell, width in zip(numbers, widths[1:4], strict=True)]
    return Text("  ").join([*texts, Text(verdict)])


def _tight_row(cells: tuple[str, ...], widths: list[int], width: int) -> Text:
    """The check and its value share one column. No number is cut."""
    key, value, limit, margin, verdict = cells
    # Room for "recorded": the rare longer verdict takes its own from the left.
    room = width - widths[2] - widths[3] - max(len(verdict), 8) - 3
    left = key + value.rjust(room - cell_len(key))
    if cell_len(key) + len(value) >= room:
        left = f"{key}\n{value.rjust(room)}"
    return Text(f"{left} {limit.rjust(widths[2])} {margin.rjust(widths[3])} {verdict}")


def _remarks(check: Check) -> list[str]:
    """A good row keeps its note only where the note qualifies the verdict or lists differences."""
    if check.verdict not in wording.BAD:
        reason = (
            check.reason
            if wording.is_excused(check) or (check.unproven and not check.test_condition)
            else None
        )
        found = [reason, check.note if wording.is_comparison(check) else None]
        return [remark for remark in found if remark]
    details = check.details[:_MOST_DETAILS]
    if len(check.details) > _MOST_DETAILS:
        details.append(f"and {len(check.details) - _MOST_DETAILS} more, in the report")
    summary = ": ".join(part for part in (check.title, check.reason) if part)
    return [remark for remark in (summary, check.note, *details, check.advice) if remark]


def _print_unmeasured(console: Console, checks: list[Check], measured: set[str]) -> None:
    for verdict in ("not_covered", "not_run"):
        reasons: dict[str, list[Check]] = {}
        for check in checks:
            if check.verdict == verdict:
                reasons.setdefault(check.reason or "never reached", []).append(check)
        if reasons:
            console.print(Text(f"\n{spoken(verdict).capitalize()}", "bold"))
        for reason, group in reasons.items():
            # An id stands for all its conditions only where none of them was measured.
            names = list(dict.fromkeys(check.key if check.id in measured else check.id for check in group))
            if len(names) > _MOST_NAMES:
                names[_MOST_NAMES - 1 :] = [f"and {len(names) - _MOST_NAMES + 1} more"]
            console.print(Text.assemble(plain(", ".join(names)), (f": {plain(reason)}", "dim")))
