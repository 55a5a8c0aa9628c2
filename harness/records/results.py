"""Reading a thousand records quickly, by leaving out what only a run's own reports show."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import ClassVar

from pydantic import ConfigDict, ValidationError

from harness.files import read_bytes
from harness.records.run import FORMAT, Check, Run, load_run

_UNREAD = (
    *("view", "allure", "plot", "waveforms", "details", "note", "advice", "case", "started", "finished"),
    *("typ", "section", "basis", "subject", "connector_volts", "proviso", "method"),
    *("conditions", "extremes", "readings", "seen_by", "not_checked", "by_the_lab"),
)
# A field that is declared again as a class variable is not read from the file, and takes no room.
_Result = type(
    "_Result",
    (Check,),
    {
        "__module__": __name__,
        "model_config": ConfigDict(extra="ignore"),
        "__annotations__": dict.fromkeys(_UNREAD, ClassVar),
        **{name: Check.model_fields[name].default for name in _UNREAD},
    },
)


class _Results(Run):
    checks: list[_Result] = []  # type: ignore[valid-type]  # noqa: RUF012


def load_results(record: Path) -> Run:
    with suppress(ValidationError):
        if (run := _Results.model_validate_json(read_bytes(record, 64_000_000))).format == FORMAT:
            return run
    # This says what is wrong, or reads a file that an editor has saved in another encoding.
    return _Results.model_validate(load_run(record).model_dump())


@contextmanager
def in_bulk() -> Iterator[None]:
    """The garbage collector would search the growing heap again and again, which doubles the time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if collecting:
            gc.enable()
