"""A lot for other programs: JSON, and CSV with a row for each run. Numbers are SI."""

import csv
import io
import json
from dataclasses import asdict
from datetime import UTC

from harness.lot.gather import Lot
from harness.lot.units import Unit, is_whole
from harness.lot.wording import caveats, meta_of
from harness.records.meta import labels
from harness.records.run import Run
from harness.reports.wording import cell_text, verdict_of

FORMAT = 1
_COLUMNS = (
    "serial unit_verdict first_verdict test started run run_verdict whole simulated panel bench operator "
    "failed inconclusive"
)


def render_json(lot: Lot) -> str:
    found = {
        "format": FORMAT,
        "panel": lot.panel,
        "simulated": lot.simulated,
        "verdict": lot.verdict,
        **asdict(lot.counts),
        "runs": len(lot.runs),
        "meta": dict(lot.meta),
        "caveats": caveats(lot),
        "histories": [_history(unit) for unit in lot.units],
        "failures": [
            {
                "id": each.check.id,
                "condition": each.check.condition,
                "failed": [unit.name for unit in each.failed],
                "inconclusive": [unit.name for unit in each.inconclusive],
                "unresolved": [unit.name for unit in each.unresolved],
            }
            for each in lot.failures
        ],
        "checks": [
            each.check.model_dump(include={"id", "condition", "unit", "min", "max"})
            | {
                "units": len(each.values),
                "mean": each.mean,
                "standard_deviation": each.deviation,
                "lowest": min(each.values),
                "highest": max(each.values),
                "ppk": each.ppk,
                "ppk_lower_bound": each.least_ppk,
                "why_no_ppk": each.why_no_ppk,
            }
            for each in lot.spreads
        ],
    }
    return json.dumps(found, indent=1)


def render_csv(lot: Lot) -> str:
    keys = list(meta_of(lot))
    columns = {(c.id, c.condition): c for run in lot.runs for c in run.checks if c.value is not None}
    headings = (f"{check.key} ({check.unit})" if check.unit else check.key for check in columns.values())
    file = io.StringIO()
    table = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
    table.writerow([*_COLUMNS.split(), *map(cell_text, (*(f"meta.{key}" for key in keys), *headings))])
    for unit in lot.units:
        for number, run in enumerate(unit.runs, 1):
            values = {
                (check.id, check.condition): check.value
                for check in run.checks
                if check.has_a_value and not check.bound
            }
            flags = (str(flag).lower() for flag in (is_whole(run), run.simulated))
            texts = (
                *(_started(run), run.id, verdict_of(run), *flags, run.panel, run.bench, run.operator),
                *(" ".join(_keys(run, verdict)) for verdict in ("fail", "inconclusive")),
                *map(labels(run).get, keys),
            )
            head = (cell_text(unit.serial), unit.verdict, unit.first_verdict, number)
            table.writerow([*head, *map(cell_text, texts), *map(values.get, columns)])
    return file.getvalue()


def _history(unit: Unit) -> dict[str, object]:
    return {
        "serial": unit.serial,
        "verdict": unit.verdict,
        "first_verdict": unit.first_verdict,
        "unresolved": [check.key for check in unit.unresolved],
        "runs": [
            {
                "id": run.id,
                "started": _started(run),
                "verdict": verdict_of(run),
                "whole": is_whole(run),
                "meta": labels(run),
                "harness_version": run.harness_version,
                "failed": _keys(run, "fail"),
                "inconclusive": _keys(run, "inconclusive"),
            }
            for run in unit.runs
        ],
    }


def _started(run: Run) -> str:
    return run.started.astimezone(UTC).isoformat(timespec="seconds")


def _keys(run: Run, verdict: str) -> list[str]:
    return [check.key for check in run.checks if check.verdict == verdict]
