"""Every result of every run as CSV, in SI units."""

import csv
import io
from collections.abc import Sequence
from datetime import UTC

from harness.records.meta import labels
from harness.reports.wording import cell_text, plain, verdict_of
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
            head = (
                started,
                *map(cell_text, (run.id, run.panel, run.bench, run.serial, run.operator)),
                *flags,
            )
            meta = [cell_text(labels(run).get(key)) for key in keys]
            for check in run.checks:
                found = (check.verdict, check.value, check.uncertainty, cell_text(check.unit))
                table.writerow(
                    (
                        *head,
                        cell_text(check.id),
                        cell_text(check.condition),
                        *found,
                        check.min,
                        check.max,
                        check.margin,
                        *meta,
                    )
                )
    return file.getvalue()
