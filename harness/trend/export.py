"""Every result of every run as CSV, in SI units."""

import csv
import io
from collections.abc import Sequence
from datetime import UTC

from harness.records.meta import labels
from harness.reports.wording import plain, verdict_of
from harness.trend.history import History

_RUN = ("started", "run", "panel", "bench", "serial", "operator", "simulated", "partial", "run_verdict")
_CHECK = ("check", "condition", "verdict", "value", "uncertainty", "unit", "min", "max", "margin")


def render_csv(histories: Sequence[History]) -> str:
    file = io.StringIO()
    table = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
    keys = sorted({key for history in histories for run in history.runs for key in labels(run)})
    table.writerow((*_RUN, *_CHECK, *(plain(f"meta.{key}") for key in keys)))
    for history in histories:
        for run in history.runs:
            started = run.started.astimezone(UTC).isoformat(timespec="seconds")
            flags = (str(run.simulated).lower(), str(run.partial).lower(), verdict_of(run))
            head = (started, *map(_text, (run.id, run.panel, run.bench, run.serial, run.operator)), *flags)
            meta = [_text(labels(run).get(key)) for key in keys]
            for check in run.checks:
                found = (check.verdict, check.value, check.uncertainty, _text(check.unit))
                table.writerow(
                    (
                        *head,
                        _text(check.id),
                        _text(check.condition),
                        *found,
                        check.min,
                        check.max,
                        check.margin,
                        *meta,
                    )
                )
    return file.getvalue()


def _text(cell: str | None) -> str:
    """A spreadsheet runs a cell that starts like a formula, quoted or not, unless an apostrophe leads."""
    text = plain(cell or "")
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
