"""Reading a thousand records in about a second, by leaving out what only a run's own reports show."""

import gc
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import ClassVar

from pydantic import ConfigDict, ValidationError

from harness.errors import InputError
from harness.files import read_bytes
from harness.records.run import FORMAT, Check, Run, load_run
from harness.reports.wording import count, plain

Found = tuple[Run, Path]  # a run and its record
_UNREAD = (
    "view allure plot waveforms details note advice case started finished typ margin section basis subject"
)
_UNREAD += " connector_volts"
# A field that is declared again as a class variable is not read from the file, and takes no room.
_Result = type(
    "_Result",
    (Check,),
    {
        "__module__": __name__,
        "model_config": ConfigDict(extra="ignore"),
        "__annotations__": dict.fromkeys(_UNREAD.split(), ClassVar),
        **{name: Check.model_fields[name].default for name in _UNREAD.split()},
    },
)


class _Results(Run):
    checks: list[_Result] = []  # type: ignore[valid-type]  # noqa: RUF012


def read_runs(records: Sequence[Path]) -> list[Found]:
    """Every one of these records, or an error that names each that cannot be read."""
    found, damaged = [], []
    # The collector would search the growing heap again and again, which doubles the time.
    collecting = gc.isenabled()
    gc.disable()
    try:
        for record in records:
            try:
                found.append((_believed(_read(record), record), record))
            except InputError as error:
                damaged.append(plain(str(error)))
    finally:
        gc.freeze()
        if collecting:
            gc.enable()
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


def _read(record: Path) -> Run:
    with suppress(ValidationError):
        if (run := _Results.model_validate_json(read_bytes(record, 64_000_000))).format == FORMAT:
            return run
    # This says what is wrong, or reads a file that an editor has saved in another encoding.
    return _Results.model_validate(load_run(record).model_dump())
