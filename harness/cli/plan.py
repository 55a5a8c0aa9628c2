"""`panelhil plan`: start a test plan from a run that covered what the lab wants covered."""

import argparse
from pathlib import Path

import tomlkit

from harness.cli.outputs import check_outputs
from harness.errors import InputError
from harness.files import write_new
from harness.records.run import Check, load_run
from harness.reports.wording import count, plain
from harness.specs.requirements import FORMAT


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="RUN", type=Path, help="a whole run, on the bench or on its twin")
    parser.add_argument(
        "-o", "--output", metavar="FILE", type=Path, default=Path("plan.toml"), help="default: plan.toml"
    )


def run(arguments: argparse.Namespace) -> int:
    check_outputs(arguments.output, makes_folders=True)
    record = load_run(arguments.folder)
    if (record.partial and record.origin == "bench") or record.verdict in ("aborted", "error"):
        raise InputError(f"{arguments.folder}: a plan needs a whole run that ended with no bench error")
    judged = [check for check in record.checks if check.judged]
    gaps: dict[str, list[Check]] = {}
    for check in (check for check in record.checks if check.verdict == "not_covered"):
        gaps.setdefault(check.reason or "not covered", []).append(check)
    document = tomlkit.document()
    document.add(
        tomlkit.comment(plain(f"A test plan for {record.panel}. docs/signing.md explains the keys."))
    )
    document.update(format=FORMAT, require=_names(judged, record.checks))
    tables = [{"checks": _names(checks, record.checks), "reason": reason} for reason, checks in gaps.items()]
    if tables:
        document["not_covered"] = tables
    write_new({arguments.output: tomlkit.dumps(document)})
    print(
        plain(f"Wrote {arguments.output}: it requires the {count(len(judged), 'check')} that the run judged.")
    )
    print(
        "Each reason says only what the bench lacks. Put in why the lab accepts that, then run with --plan."
    )
    return 0


def _names(chosen: list[Check], every: list[Check]) -> tomlkit.items.Array:
    """An id stands for all its conditions where all are chosen. A check with no condition is written `id[]`."""
    others = {check.id for check in every if check not in chosen}
    names = (f"{check.id}[{check.condition or ''}]" if check.id in others else check.id for check in chosen)
    array = tomlkit.array()
    array.extend(dict.fromkeys(names))
    return array.multiline(len(array) > 3)
