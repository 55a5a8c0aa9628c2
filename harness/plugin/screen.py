"""pytest's terminal report, for a session with runs in it. It ends on their verdicts, and not on pytest's tally."""

import shutil
from collections import Counter
from collections.abc import Generator
from typing import Any

import pytest

from harness.plugin.conductor import CONDUCTOR, Conductor
from harness.records.run import load_run
from harness.reports.ending import render_ending
from harness.reports.terminal import render_rows
from panelhil.pytest_private import hide_interrupt, replace_tally


@pytest.hookimpl(wrapper=True)
def pytest_report_teststatus(report: Any, config: pytest.Config) -> Generator[None, Any, Any]:
    category, letter, word = yield
    word = getattr(report, "panelhil_word", word)
    return category, "" if config.stash[CONDUCTOR].began and hasattr(report, "panelhil") else letter, word


@pytest.hookimpl(trylast=True)
def pytest_sessionfinish(session: pytest.Session) -> None:
    conductor = session.config.stash[CONDUCTOR]
    reporter: Any = session.config.pluginmanager.get_plugin("terminalreporter")
    if not (reporter and (conductor.folders or conductor.expected)) or hasattr(session.config, "workerinput"):
        return
    for report in reporter.stats.get("error", ()):
        if hasattr(report, "panelhil") and report.when == "setup":  # most did not happen in a set-up
            report.when, report.panelhil_word = "run", "ERROR"
    replace_tally(reporter, lambda: _conclude(reporter, conductor))
    if not session.config.option.fulltrace:
        hide_interrupt(reporter)


def _conclude(reporter: Any, conductor: Conductor) -> None:
    runs = [(load_run(folder), folder) for folder in sorted(conductor.folders)]
    width = shutil.get_terminal_size((120, 24)).columns
    for run, _ in runs:
        reporter.write(
            f"{run.panel}\n" * (len(runs) > 1) + render_rows(run, width, reporter.hasmarkup) + "\n"
        )
    begun = {run.panel for run, _ in runs}
    more = [
        f"{panel}: NOT RUN, since pytest ended before its first check"
        for panel in conductor.expected
        if panel not in begun
    ]
    others = Counter(
        outcome
        for outcome in ("failed", "error", "passed", "skipped", "xfailed", "xpassed")
        for report in reporter.stats.get(outcome, ())
        if not hasattr(report, "panelhil")
    )
    if others:
        more.append(f"Other tests: {', '.join(f'{number} {outcome}' for outcome, number in others.items())}")
    if not runs:
        more.append("Power: nothing was switched on or off.")
    reporter.write(render_ending(runs, width, reporter.hasmarkup, more))
