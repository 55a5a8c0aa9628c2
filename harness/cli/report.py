"""`panelhil report`: the Allure report as one HTML file."""

import argparse
from pathlib import Path

from harness.errors import InputError
from harness.files import read_bytes
from harness.records.run import load_run
from harness.records.signoff import SIGNOFF, parse_signoff, refuse_inside_a_seal
from harness.reports.allure_page import build
from harness.reports.archive import find_runs
from harness.reports.wording import plain, summary, verdict_of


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
    runs = [(load_run(record), record.parent) for record in find_runs(arguments.runs, _stop)]
    output = arguments.output or runs[0][1].resolve().parent / "allure.html"
    history = arguments.history or output.parent / "allure-history.jsonl"
    for path in (output, history):
        if path.is_dir():
            raise InputError(f"{path}: a folder; name a file")
        refuse_inside_a_seal(path)
    build(runs, output, history)
    for record, folder in runs:
        marks = "".join([", simulated"] * record.simulated + [", partial"] * record.partial)
        if (path := folder / SIGNOFF).exists() and parse_signoff(
            read_bytes(path, 64_000_000), path
        ).rehearsal:
            marks += ", sealed as a REHEARSAL"
        print(plain(f"{record.id}: {verdict_of(record)}{marks} ({summary(record)})"))
    print(plain(f"Allure report: {output}"))
    return 0


def _stop(error: OSError) -> None:
    # A report that left a run out could be green for want of it.
    raise error
