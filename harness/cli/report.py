"""`panelhil report`: the Allure report as one HTML file."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from harness.cli.outputs import check_outputs
from harness.files import read_bytes
from harness.lot.units import units_of, yield_of
from harness.lot.wording import headline, worst_first
from harness.records.run import Run, load_run
from harness.records.signoff import SIGNOFF, parse_signoff
from harness.reports.allure_headline import Headline
from harness.reports.allure_page import build
from harness.reports.archive import find_runs
from harness.reports.wording import count, plain, summary, verdict_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "runs", nargs="+", metavar="RUN", type=Path, help="a run's folder, or a folder of runs"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="default: allure.html beside the first run's folder"
    )
    parser.add_argument(
        "--history", type=Path, metavar="FILE", help="default: allure-history.jsonl beside the output"
    )


def run(arguments: argparse.Namespace) -> int:
    runs = [(load_run(record), record.parent) for record in find_runs(arguments.runs)]
    output = arguments.output or runs[0][1].resolve().parent / "allure.html"
    history = arguments.history or output.parent / "allure-history.jsonl"
    check_outputs(output, history, makes_folders=True)
    heading = _headline([record for record, _ in runs]) if runs[1:] else None
    build(runs, output, history, heading)
    for record, folder in runs:
        marks = "".join([", simulated"] * record.simulated + [", partial"] * record.partial)
        if (path := folder / SIGNOFF).exists() and parse_signoff(
            read_bytes(path, 64_000_000), path
        ).rehearsal:
            marks += ", sealed as a REHEARSAL"
        print(plain(f"{record.id}: {verdict_of(record)}{marks} ({summary(record)})"))
    if heading:
        print(f"{heading.text}; {heading.detail}")
    print(plain(f"Allure report: {output}"))
    return 0


def _headline(runs: Sequence[Run]) -> Headline:
    units = units_of(runs)
    tests = [verdict for unit in units for verdict in unit.verdicts]
    passed = tests.count("pass")
    detail = f"{yield_of(units).passed_first_time} at the first test; {passed} of {count(len(tests), 'run')} passed"
    # Units of different panels may have one serial, and so may a real unit and its simulation.
    mixed = len({(run.panel, run.simulated) for run in runs}) > 1
    verdicts = []
    for unit in worst_first(units):
        kind = f" ({unit.runs[0].panel}{', simulated' * unit.runs[0].simulated})"
        verdicts.append((unit.name + kind * mixed, unit.verdict))
    return Headline(headline(units), detail, verdicts)
