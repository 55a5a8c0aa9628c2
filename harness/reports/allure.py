"""Allure results, written from the record.

allure-pytest is not used for this: after Ctrl-C it shows the interrupted test as passed and omits the rest.
"""

import json
import uuid
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from harness.records.run import Check, Run
from harness.reports import wording
from harness.reports.wording import plain, spoken

STATUS = {
    "pass": "passed",
    "recorded": "passed",
    "fail": "failed",
    "inconclusive": "failed",
    "not_covered": "skipped",
    "error": "broken",
    "not_run": "broken",
    "aborted": "broken",
}
# Every message starts with its verdict, which is what a category matches.
CATEGORIES = {
    "Unit failures": ("FAIL", "failed"),
    "Inconclusive": ("INCONCLUSIVE", "failed"),
    "Bench errors": ("ERROR", "broken"),
    "Not run": ("NOT RUN", "broken"),
    "Not covered": ("NOT COVERED", "skipped"),
    "Runs that did not pass": ("RUN", "failed", "broken"),
}


@dataclass(frozen=True)
class Place:
    """Where a run stands in a report of several."""

    number: int
    superseded: bool  # a later run in the report carries on its history


def lineage(run: Run) -> tuple[str, ...]:
    """Runs that agree in this share a history."""
    return run.panel, "simulated" if run.simulated else "real", run.origin, run.bench or ""


def categories() -> list[dict[str, Any]]:
    return [
        {"name": name, "matchedStatuses": statuses, "messageRegex": rf"^{word}\b[\s\S]*"}
        for name, (word, *statuses) in CATEGORIES.items()
    ]


def write_run(directory: Path, run: Run, place: Place | None = None) -> None:
    """The environment, the categories, and one result that stands for the whole run."""
    verdict = wording.verdict_of(run)
    marks = [mark for mark, applies in (("simulated", run.simulated), ("partial", run.partial)) if applies]
    lines = [f"RUN {verdict.upper()}: {wording.summary(run)}", *wording.caveats(run)]
    name = f"Run verdict ({', '.join(marks)})" if marks else "Run verdict"
    # No check has this key: ids have no spaces.
    result = _result(run, place, "whole run", name, "run", verdict, lines, run.started, run.finished)
    result["steps"] = _steps(lines, result["status"])
    _write(directory / f"{result['uuid']}-result.json", json.dumps(result))
    _write(directory / "categories.json", json.dumps(categories()))
    write_environment(directory, environment(run))


def write_check(
    directory: Path, run: Run, check: Check, plot: bytes | None, place: Place | None = None
) -> None:
    """Write a check's result, or replace the one written before."""
    lines = [f"{spoken(check.verdict).upper()}: {check.bench_note}", *check.details]
    name = f"{check.key} · {check.title}" if check.title else check.key
    result = _result(
        run, place, check.key, name, check.topic, check.verdict, lines, check.started, check.finished
    )
    facts = {
        "value": wording.value_text(check),
        "limit": wording.limit_text(check) + (" (advisory)" if check.advisory else ""),
        "margin": wording.margin_text(check),
        "datasheet section": check.section,
        "owner": "bench (test condition)" if check.test_condition else check.owner,
        "basis": check.basis,
        "edges": check.edges and " to ".join(check.edges),
    }
    result["parameters"] = _parameters(facts) + result["parameters"]
    result["steps"] = _steps(lines, result["status"])
    if check.owner:
        result["labels"].append({"name": "owner", "value": check.owner})
    if plot:
        source = f"{result['uuid']}-attachment.png"
        _write(directory / source, plot)
        result["attachments"] = [{"name": "plot", "source": source, "type": "image/png"}]
    _write(directory / f"{result['uuid']}-result.json", json.dumps(result))


def environment(run: Run) -> dict[str, str]:
    facts = {
        "Panel": f"{run.model or run.panel} {run.revision}".strip(),
        "Serial": run.serial or "not given",
        "Operator": run.operator or "not given",
        "Bench": run.bench or "none",
        "Simulated": "YES: no real panel was measured" if run.simulated else "no",
        "Verdict": wording.verdict_of(run) + (", partial" if run.partial else ""),
        "Run": run.id,
        "Harness": run.harness_version,
    }
    for instrument in run.instruments:
        parts = (
            instrument.model or instrument.driver,
            instrument.serial and f"serial {instrument.serial}",
            instrument.calibration_due and f"calibration due {instrument.calibration_due}",
        )
        facts[f"Instrument.{instrument.name}"] = ", ".join(part for part in parts if part)
    return facts


def write_environment(directory: Path, facts: dict[str, str]) -> None:
    lines = (f"{_escaped(name, ' =:#!')}={_escaped(value, '')}\n" for name, value in facts.items())
    _write(directory / "environment.properties", "".join(lines))


def _escaped(text: str, special: str) -> str:
    """As a Java properties file spells it."""
    spelled = []
    for letter in plain(text):
        if letter.isascii():
            spelled.append(f"\\{letter}" if letter in f"\\{special}" else letter)
        else:
            spelled += [f"\\u{half}" for half in letter.encode("utf-16-be").hex(" ", 2).split()]
    return "".join(spelled)


def _result(
    run: Run,
    place: Place | None,
    key: str,
    name: str,
    topic: str,
    verdict: str,
    lines: list[str],
    started: datetime | None,
    finished: datetime | None,
) -> dict[str, Any]:
    panel = plain(f"{run.panel} (simulated)" if run.simulated else run.panel)
    history = _identifier(*lineage(run), key)
    if place:
        panel += plain(f", {run.serial or 'no serial'} (run {place.number})")
        history = _identifier(history, run.id, str(place.number)) if place.superseded else history
    start = started or run.started
    labels = {"parentSuite": panel, "suite": plain(topic), "epic": panel, "feature": plain(topic)}
    labels |= {"tag": spoken(verdict), "framework": "panelhil"}
    return {
        "uuid": _identifier(run.id, key, str(place.number if place else "")),
        "historyId": history,
        "testCaseId": history,
        "name": plain(name),
        "fullName": plain(f"{panel}: {key}"),
        "titlePath": [panel, plain(topic)],
        "status": STATUS[verdict],
        "statusDetails": {"message": "\n".join(map(plain, lines))},
        "stage": "finished",
        "start": round(start.timestamp() * 1000),
        "stop": round((finished or start).timestamp() * 1000),
        "labels": [{"name": label, "value": value} for label, value in labels.items()],
        "parameters": _parameters({"serial": run.serial, "run": run.id}),
    }


def _parameters(facts: dict[str, str | None]) -> list[dict[str, Any]]:
    # Excluded, or each new value would start a new history.
    return [{"name": name, "value": plain(value), "excluded": True} for name, value in facts.items() if value]


def _steps(lines: list[str], status: str) -> list[dict[str, str]]:
    # Steps, because Allure shows a description as HTML.
    return [{"name": plain(line), "status": status, "stage": "finished"} for line in lines]


def _identifier(*parts: str) -> str:
    return str(uuid.uuid5(uuid.NAMESPACE_OID, json.dumps(parts)))


def _write(path: Path, content: str | bytes) -> None:
    """Atomic, but with no fsync: a run writes hundreds of these, and run.json can make them again."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.tmp")
    draft.write_bytes(content.encode() if isinstance(content, str) else content)
    draft.replace(path)
