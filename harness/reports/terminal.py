"""The run as a table for a terminal."""

import io

from rich.cells import cell_len
from rich.console import Console
from rich.padding import Padding
from rich.text import Text

from harness.records.run import Check, Run
from harness.reports import wording
from harness.reports.wording import plain, spoken

_STYLES = {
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
_MOST_DETAILS = 20


def render_table(run: Run, width: int, colour: bool) -> str:
    page = io.StringIO()
    width = max(width, 40)
    console = Console(
        file=page,
        width=width,
        height=25,
        force_terminal=colour,
        force_jupyter=False,
        legacy_windows=False,
        color_system="standard" if colour else None,
    )
    # Rows with nothing measured say little, and a hundred of them would bury the ones that matter.
    unmeasured = [check for check in run.checks if check.verdict in ("not_covered", "not_run")]
    measured = [check for check in run.checks if check.verdict not in ("not_covered", "not_run")]
    widths = [max(map(cell_len, column)) for column in zip(_HEADINGS, *map(_cells, measured), strict=True)]
    widths[0] = max(min(widths[0], width - sum(widths[1:]) - 4), 5)
    spare = width - sum(widths) - 8
    gap = "  " if spare >= 0 else " "
    titles = min(spare - 2, max((cell_len(plain(check.title)) for check in measured), default=0))
    titles = titles if spare >= 26 else 0
    for heading, checks in wording.by_owner(measured).items():
        console.print(Text(f"\n{heading}", "bold"))
        console.print(_row(_HEADINGS, widths, gap, "", titles, ""), style="dim")
        for check in checks:
            cells = _cells(check)
            if cell_len(cells[0]) > widths[0]:
                console.print(Text(cells[0]))
                cells = ("", *cells[1:])
            console.print(_row(cells, widths, gap, plain(check.title), titles, _STYLES[check.verdict]))
            for remark in _remarks(check):
                console.print(Padding(Text(plain(remark)), (0, 0, 0, 4)))
    _print_unmeasured(console, unmeasured)
    verdict = wording.verdict_of(run)
    marks = [mark for mark, applies in (("SIMULATED", run.simulated), ("PARTIAL", run.partial)) if applies]
    console.print()
    for caveat in wording.caveats(run):
        console.print(Text(plain(caveat), "yellow"))
    unit = plain(f"{run.panel} {run.serial}" if run.serial else run.panel)
    outcome = verdict.upper() + (f" ({', '.join(marks)})" if marks else "")
    console.print(Text.assemble(f"{unit}: ", (outcome, _STYLES[verdict]), f"  {wording.tally(run.checks)}"))
    return "\n".join(line.rstrip() for line in page.getvalue().split("\n")).strip("\n") + "\n"


def _cells(check: Check) -> tuple[str, ...]:
    limit = wording.limit_text(check).replace("at least", ">=").replace("at most", "<=")
    verdict = check.verdict.upper() if check.verdict in wording.BAD else check.verdict
    cells = (check.key, wording.value_text(check), limit, wording.margin_text(check), verdict)
    return tuple(map(plain, cells))


def _row(cells: tuple[str, ...], widths: list[int], gap: str, title: str, titles: int, style: str) -> Text:
    texts = [Text(cell) for cell in cells]
    texts[-1].stylize(style)
    for text, width, side in zip(texts, widths, (False, True, True, True, False), strict=True):
        text.align("right" if side else "left", width)
    if titles:
        texts.insert(1, Text(title))
        texts[1].truncate(titles, overflow="ellipsis", pad=True)
    row = Text(gap).join(texts)
    row.rstrip()
    return row


def _remarks(check: Check) -> list[str]:
    """A good row keeps its note only where the note qualifies the verdict or lists differences."""
    if check.verdict not in wording.BAD:
        outside = check.margin is not None and check.margin < 0
        found = [check.reason if outside else None, check.note if wording.is_comparison(check) else None]
        return [remark for remark in found if remark]
    details = check.details[:_MOST_DETAILS]
    if len(check.details) > _MOST_DETAILS:
        details.append(f"and {len(check.details) - _MOST_DETAILS} more, in the report")
    summary = ": ".join(part for part in (check.title, check.reason) if part)
    return [remark for remark in (summary, check.note, *details) if remark]


def _print_unmeasured(console: Console, checks: list[Check]) -> None:
    for verdict in ("not_covered", "not_run"):
        reasons: dict[str, list[str]] = {}
        for check in checks:
            if check.verdict == verdict:
                reasons.setdefault(check.reason or "never reached", []).append(check.key)
        if reasons:
            console.print(Text(f"\n{spoken(verdict).capitalize()}", "bold"))
        for reason, keys in reasons.items():
            console.print(Text.assemble(plain(", ".join(keys)), (f": {plain(reason)}", "dim")))
