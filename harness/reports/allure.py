"""Allure results, written from the record.

allure-pytest is not used for this: after Ctrl-C it shows the interrupted test as passed and omits the rest.
"""

import json
import uuid
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from harness.files import file_within
from harness.records.annotations import Annotations, Part
from harness.records.run import Check, Run
from harness.reports import wording
from harness.reports.sheet import read_plot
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
    "Unit failures": ("FAIL:", "failed"),
    "Source failures": ("FAIL of the source:", "failed"),
    "Inconclusive": ("INCONCLUSIVE:", "failed"),
    "Bench errors": ("ERROR:", "broken"),
    "Not run": ("NOT RUN:", "broken"),
    "Not covered": ("NOT COVERED:", "skipped"),
    "Runs that did not pass": ("RUN ", "failed", "broken"),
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
        {"name": name, "matchedStatuses": statuses, "messageRegex": rf"^{word}[\s\S]*"}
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


def write_not_begun(directory: Path, panel: str) -> Path:
    """A result that stands for a run until it opens, so that a session which ends before that is not all green."""
    identifier = _identifier(panel, "not begun")
    result = {
        "uuid": identifier,
        "historyId": identifier,
        "name": plain(f"Run verdict ({panel})"),
        "status": "broken",
        "statusDetails": {"message": "RUN NOT BEGUN: pytest ended before this panel's first check"},
    }
    _write(path := directory / f"{identifier}-result.json", json.dumps(result))
    return path


def write_check(directory: Path, run: Run, check: Check, folder: Path, place: Place | None = None) -> None:
    """Write a check's result, or replace the one written before. `folder` is the run's."""
    whose = " of the source" * (check.verdict == "fail" and check.owner == "source")
    lines = [f"{spoken(check.verdict).upper()}{whose}: {check.bench_note}", *check.remarks]
    title = (check.allure and check.allure.title) or check.title
    name = f"{check.key} · {title}" if title else check.key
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
        "waveforms": ", ".join(check.waveforms),
    }
    result["parameters"] = _parameters(facts) + result["parameters"]
    result["steps"] = _steps(lines, result["status"])
    if check.owner:
        result["labels"].append({"name": "owner", "value": check.owner})
    result["attachments"] = []
    if plot := read_plot(folder, check):
        source = f"{result['uuid']}-attachment.png"
        _write(directory / source, plot)
        result["attachments"] = [{"name": "plot", "source": source, "type": "image/png"}]
    if check.allure:
        _annotate(result, check.allure, directory, folder)
    _write(directory / f"{result['uuid']}-result.json", json.dumps(result))


def _annotate(result: dict[str, Any], own: Annotations, directory: Path, folder: Path) -> None:
    """Add what the test case told Allure. None of it can change the status."""
    sources = {}
    for file in own.files():
        if path := file_within(folder, file):
            sources[file] = f"{_identifier(result['uuid'], file)}-attachment{path.suffix}"
            _write(directory / sources[file], path.read_bytes())

    def contents(part: Part) -> dict[str, list[dict[str, Any]]]:
        return {
            "parameters": [
                each.model_dump(exclude_none=True) | {"excluded": True} for each in part.parameters
            ],
            "attachments": [
                each.model_dump(exclude={"file"}, exclude_none=True) | {"source": sources[each.file]}
                for each in part.attachments
                if each.file in sources
            ],
            "steps": [
                step.model_dump(include={"name", "status", "start", "stop"}, exclude_none=True)
                | {"stage": "finished", "statusDetails": {"message": step.message or ""}, **contents(step)}
                for step in part.steps
            ],
        }

    for name, entries in contents(own).items():
        result[name] += entries
    if any(name == "suite" for name, _ in own.labels):
        result["labels"] = [label for label in result["labels"] if label["name"] != "suite"]
    result["labels"] += [{"name": name, "value": value} for name, value in own.labels]
    result["links"] = [link.model_dump() for link in own.links]
    described = {"description": own.description, "descriptionHtml": own.description_html}
    result |= {name: text for name, text in described.items() if text}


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
    facts |= {f"Meta.{key}": value for key, value in run.meta.items()}
    if run.source_says and run.source_says.version:
        facts["Source.version"] = run.source_says.version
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
    meta = {plain(f"meta.{key}"): value for key, value in run.meta.items()}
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
        "parameters": _parameters({"serial": run.serial, "run": run.id, **meta}),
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
