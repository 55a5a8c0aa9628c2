"""What `check` and `edid --panel` share: their folder, their judging and their output."""

import argparse
import shutil
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from harness.checks.plan import Planned
from harness.checks.plan import plan as whole_run
from harness.checks.verdict import judge, unmeasured
from harness.errors import NotCovered
from harness.reading import Reading
from harness.records.meta import parse_meta
from harness.records.new import new_run, now, require
from harness.records.run import Check, InputFile
from harness.reports.ending import render_ending
from harness.reports.folder import RunFolder
from harness.reports.terminal import render_rows
from harness.specs.panel import Panel
from instruments.errors import BenchError


def open_folder(
    arguments: argparse.Namespace,
    panel: Panel,
    plan: Sequence[Planned],
    files: Sequence[InputFile],
    demands: tuple[Sequence[str], Path | None] = ((), None),
    **facts: Any,
) -> RunFolder:
    """`demands` are the patterns of --require, and the file of --plan."""
    given = {name: value for name in ("serial", "operator") if (value := getattr(arguments, name))}
    facts = {
        "simulated": False,
        "partial": True,
        "partial_reason": "it judges only what files show",
        **facts,
        **given,
        "meta": facts.get("meta", {}) | parse_meta(arguments.meta),
    }
    run = new_run(panel, [planned.new_check() for planned in plan], files, origin="files", **facts)
    ours = [planned.key for planned in plan]
    require(run, list(dict.fromkeys((*ours, *(planned.key for planned in whole_run(panel))))), *demands)
    # A file does not say under which condition it was taken, so its one check of a row stands for them all.
    run.required = [
        key for key in run.required if key in ours or key.partition("[")[0] not in {*run.required} & {*ours}
    ]
    return RunFolder(Path(arguments.report_dir).resolve(), run, not arguments.no_plots)


def judge_all(
    folder: RunFolder,
    plan: Sequence[Planned],
    read: Callable[[Planned], list[Reading]],
    amend: Callable[[Check], Check] = lambda check: check,
) -> None:
    """The folder's record holds one planned check for each of `plan`, in order."""
    for planned, check in zip(plan, list(folder.run.checks), strict=False):
        check.started = check.finished = now()
        try:
            if planned.limit.not_checked:
                raise NotCovered(planned.limit.not_checked)
            judged, worst = judge(planned, check, read(planned))
            folder.put(amend(judged), worst)
        except NotCovered as reason:
            folder.put(amend(unmeasured(check, "not_covered", str(reason))))
        except BenchError as error:
            folder.put(unmeasured(check, "error", str(error)))


def show_result(arguments: argparse.Namespace, folder: RunFolder) -> int:
    run = folder.run
    if arguments.json:
        print(run.model_dump_json(indent=1, ensure_ascii=True))
    else:
        width, colour = shutil.get_terminal_size((120, 24)).columns, sys.stdout.isatty()
        print(render_rows(run, width, colour))
        for assumption in run.assumptions:
            print(ascii(assumption)[1:-1] if not assumption.isprintable() else assumption)
        print(render_ending([(run, folder.path)], width, colour), end="")
    return int(run.verdict != "pass")
