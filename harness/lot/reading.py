"""Reading a lot's records. None is skipped, and none is believed beyond its own values."""

from collections.abc import Sequence
from pathlib import Path

from harness.errors import InputError
from harness.records.results import in_bulk, load_results
from harness.records.run import Run
from harness.reports.wording import count, plain

Found = tuple[Run, Path]  # a run and its record


def read_runs(records: Sequence[Path]) -> list[Found]:
    """Every one of these records, or an error that names each that cannot be read."""
    found, damaged = [], []
    with in_bulk():
        for record in records:
            try:
                found.append((_believed(load_results(record), record), record))
            except InputError as error:
                damaged.append(plain(str(error)))
    if damaged:
        heading = f"{count(len(damaged), 'run')} cannot be read, and a lot leaves none out:"
        raise InputError("\n  ".join([heading, *damaged]))
    return found


def _believed(run: Run, record: Path) -> Run:
    if false := next((check for check in run.checks if check.passes_falsely), None):
        raise InputError(
            f"{record}: {false.key} is stored as a pass, which its value and limits do not bear out"
        )
    if run.verdict == "pass" and run.stop_reason:
        raise InputError(f"{record}: it is stored as a pass, and says that it was stopped")
    return run
