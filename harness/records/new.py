"""The record of a run that is about to begin."""

import re
import secrets
import unicodedata
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from harness.files import sha256
from harness.records.run import Check, Conflict, InputFile, Run
from harness.specs.panel import Panel
from harness.specs.quantity import Subject
from harness.specs.requirements import requirements
from harness.version import version

_SERIAL_IN_A_NAME = 40  # characters


def now() -> datetime:
    return datetime.now(UTC)


def input_file(kind: Any, path: Path) -> InputFile:
    return InputFile(kind=kind, name=path.name, sha256=sha256(path))


def new_run(panel: Panel, checks: list[Check], files: Sequence[InputFile] = (), **facts: Any) -> Run:
    started = now()
    if panel.draft:
        facts |= {"partial": True, "partial_reason": "the panel file is a draft"}
    parts = (f"{started:%Y%m%dT%H%M%SZ}", panel.name, _for_a_name(facts.get("serial")), secrets.token_hex(2))
    facts.setdefault("nominal_volts", panel.nominal)
    return Run(
        id="-".join(filter(None, parts)),
        panel=panel.name,
        model=panel.model,
        board=panel.board,
        revision=panel.revision,
        harness_version=version(),
        started=started,
        stop_reason="the run did not finish",
        files=[input_file("panel", panel.path), *files],
        conflicts=[Conflict(conflict=each.conflict, reading=each.reading) for each in panel.conflicts],
        checks=checks,
        not_judged=[
            each for each in Subject if any(limit.quantity.subject is each for limit in panel.limits.values())
        ],
        **facts,
    )


def _for_a_name(serial: str | None) -> str:
    """The run's id names its folder, so it takes only what is plain on every system and in every shell."""
    letters = unicodedata.normalize("NFKD", serial or "").encode("ascii", "ignore").decode()
    return "-".join(re.findall(r"\w+", letters))[:_SERIAL_IN_A_NAME].rstrip("-")


def require(run: Run, keys: Sequence[str], patterns: Sequence[str], plan: Path | None) -> None:
    """Put --require and --plan into the record. `keys` are all the checks that a whole run has."""
    wanted = requirements(keys, patterns, plan)
    run.required = list(dict.fromkeys((*run.required, *wanted.required)))
    reasons = run.standing_reasons | wanted.reasons
    run.standing_reasons = {key: reason for key, reason in reasons.items() if key not in run.required}
    run.files += [input_file("plan", plan)] if plan else []
