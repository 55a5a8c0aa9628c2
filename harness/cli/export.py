"""`panelhil export`: one check's waveforms, in a form that other programs open."""

import argparse
from difflib import get_close_matches
from pathlib import Path

from harness.analysis.timing.two_scopes import join
from harness.checks.verdict import badness
from harness.cli.outputs import check_outputs
from harness.errors import InputError
from harness.files import write_atomically
from harness.records.run import Check, Run, load_run
from harness.records.waveforms import load_named
from harness.reports.exports import WRITERS
from harness.reports.wording import plain, spoken


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="RUN", type=Path, help="the run's folder")
    add("--check", metavar="ID", required=True, help="as the table prints it; with no condition, the worst")
    add("-o", "--output", metavar="FILE", type=Path, required=True, help=f"ends in {', '.join(WRITERS)}")


def run(arguments: argparse.Namespace) -> int:
    output: Path = arguments.output
    if not (write := WRITERS.get(output.suffix.lower())):
        raise InputError(f"{output}: the name must end in one of {', '.join(WRITERS)}")
    check_outputs(output)
    record = load_run(arguments.folder)
    folder = arguments.folder if arguments.folder.is_dir() else arguments.folder.parent
    check = _chosen(record, arguments.check, folder)
    capture, *others = (load_named(folder, name)[1] for name in check.waveforms)
    for name, other in zip(check.waveforms[1:], others, strict=True):
        if joined := join(capture, other):
            capture = joined
        else:
            print(plain(f"{name} is on another time axis, and is left out"))
    write_atomically(output, write(capture, record.simulated))
    names = ", ".join(wave.name for wave in capture.waves.values())
    print(plain(f"Wrote {output}: {names}, for {check.key}{' (simulated)' * record.simulated}"))
    return 0


def _chosen(record: Run, name: str, folder: Path) -> Check:
    exact = [check for check in record.checks if name.removesuffix("[]") in (check.key, check.short_key)]
    if not (named := exact or [check for check in record.checks if check.id == name]):
        keys = [check.key for check in record.checks]
        near = [key for key in keys if f".{name}[".lower() in f"{key}[".lower()] or get_close_matches(
            name, keys
        )
        hint = f"; did you mean {' or '.join(near[:3])}?" if near else ""
        raise InputError(plain(f"--check {name}: {folder} has no such check{hint}"))
    if having := [check for check in named if check.waveforms]:
        return min(having, key=badness)
    check = named[0]
    if "waveforms" not in check.model_fields_set:
        cause = f"this record names no waveforms; `panelhil check {folder} --panel {record.panel}` makes one that does"
    elif check.value is None:
        cause = f"it has no waveform: {spoken(check.verdict)}, {check.reason}"
    elif record.origin == "files" and not record.rejudged_from:
        cause = "it was judged from files, of which the run kept no copy"
    else:
        cause = "it was not read from a waveform"
    raise InputError(plain(f"--check {name}: {cause}"))
