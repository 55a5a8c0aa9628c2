"""A run that needs no bench: the same verdicts, record and reports, from files."""

from collections.abc import Callable, Sequence

from harness.errors import NotCovered
from harness.reading import Reading
from harness.records.new import now
from harness.reports.folder import RunFolder
from harness.specs.plan import Planned
from harness.verdict import judge, unmeasured
from instruments.errors import BenchError


def judge_all(folder: RunFolder, plan: Sequence[Planned], read: Callable[[Planned], list[Reading]]) -> None:
    """The folder's record holds one planned check for each of `plan`, in order."""
    for planned, check in zip(plan, list(folder.run.checks), strict=False):
        check.started = check.finished = now()
        try:
            folder.put(*judge(check, planned.limit, read(planned)))
        except NotCovered as reason:
            folder.put(unmeasured(check, "not_covered", str(reason)))
        except BenchError as error:
            folder.put(unmeasured(check, "error", str(error)))
