"""Tests that may be a panel's, and that cannot become cases. The record has a check for each, so none is lost."""

import re

import pytest

from harness.errors import InputError
from harness.plugin.cases import case_of
from harness.records.run import Check, Verdict
from harness.specs.panel import Panel


class Unjudged:
    """A plugin, which notes each file that pytest could not collect."""

    def __init__(self) -> None:
        self._files: list[Check] = []

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            lines = report.longreprtext.strip().splitlines() or [""]
            cause = next((line[1:].strip() for line in reversed(lines) if line.startswith("E ")), lines[0])
            self._files.append(_check(report.nodeid, "error", f"pytest cannot collect it: {cause}"))
        elif report.skipped:
            cause = report.longrepr[2] if isinstance(report.longrepr, tuple) else report.longreprtext
            self._files.append(_check(report.nodeid, "not_covered", cause.removeprefix("Skipped: ")))

    def refuse_broken_files(self) -> None:
        if broken := [f"{check.case}: {check.reason}" for check in self._files if check.verdict == "error"]:
            raise InputError("; ".join(broken))

    def checks(self, panel: Panel, items: list[pytest.Item]) -> list[Check]:
        markers = {panel.marker, re.sub(r"\W", "_", panel.marker)}
        reason = (
            "it has the panel's marker, but is no plain test function, or got the marker after collection"
        )
        strays = [
            _check(item.nodeid, "error", reason)
            for item in items
            if not case_of(item) and any(map(item.get_closest_marker, markers))
        ]
        return [check.model_copy() for check in (*self._files, *strays)]


def _check(nodeid: str, verdict: Verdict, reason: str) -> Check:
    place = nodeid or "."
    return Check(
        id="lab.not_judged",
        condition=place,
        case=place,
        title="Test cases of the lab's own",
        verdict=verdict,
        reason=reason,
    )
