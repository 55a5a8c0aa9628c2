"""`panelhil check`: judge saved captures, or an earlier run, against a panel file."""

import argparse
import shutil
from dataclasses import replace
from pathlib import Path

from harness.analysis.timing.alignment import JOINABLE
from harness.captures.join_option import join_on
from harness.captures.signals import records_by_signal
from harness.checks.plan import plan
from harness.checks.verdict import badness
from harness.cli.capture_options import add_capture_options, read_file
from harness.cli.judged import judge_all, open_folder, show_result
from harness.cli.outputs import check_outputs
from harness.errors import InputError
from harness.evidence.from_files import board_in, capture_plan, capture_readings
from harness.evidence.from_run import EarlierRun
from harness.files import write_atomically
from harness.plugin.options import add_plan_options, add_record_options
from harness.records.new import input_file
from harness.reports.folder import RunFolder
from harness.specs.library import find_panel
from harness.specs.on_board import fit
from harness.specs.panel import Board, Panel
from harness.specs.quantity import Family

_INHERITED = (
    "simulated",
    "serial",
    "operator",
    "meta",
    "source_says",
    "bench",
    "instruments",
    "assumptions",
    "sim_seed",
    "sim_settings",
    "identity_override",
    "required",
    "standing_reasons",
    "lab_cases",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", metavar="FILE", nargs="+", type=Path, help="captures, or the folder of one run")
    add("--panel", metavar="P", required=True, help="its name, or its file")
    add(
        "--map",
        metavar="SIGNAL=CHANNEL",
        action="append",
        default=[],
        help="such as vdd=CH1, or vdd=up.csv:CH1",
    )
    add(
        "--join",
        metavar="SIGNAL",
        type=str.lower,
        choices=JOINABLE,
        help="the files that hold this signal were captured at the same time; put them on one time axis by it",
    )
    add("--sensitivity", metavar="V/A", help="of the probe or shunt, where idd was saved in volts")
    add("--link-activity", action="store_true", help="video is a probe on the link, not a status signal")
    add(
        "--always-on",
        metavar="RAIL",
        action="append",
        default=[],
        type=str.lower,
        choices=("vdd", "vled"),
        help="that rail is never switched, so its edges do not apply",
    )
    add("--json", action="store_true", help="print the record")
    add("--plot", metavar="PNG", type=Path, help="also draw the worst check here")
    add_capture_options(parser)
    add_record_options(add)
    add_plan_options(add)


def run(arguments: argparse.Namespace) -> int:
    panel = find_panel(arguments.panel, map(Path, arguments.panel_dir))
    # The plot may go into --report-dir, which need not exist yet.
    check_outputs(arguments.plot, inputs=[*arguments.files, panel.path], makes_folders=True)
    if any(path.is_dir() or path.name == "run.json" for path in arguments.files):
        if len(arguments.files) > 1 or arguments.join:
            raise InputError(
                "a run is judged again by itself: give its folder, with no other file and no --join"
            )
        earlier = EarlierRun(arguments.files[0], panel)
        folder = _again(arguments, _fitted(panel, earlier.run.board, arguments), earlier)
    else:
        folder = _captures(arguments, panel)
    status = show_result(arguments, folder)
    if arguments.plot:
        _plot(arguments.plot, folder)
    return status


def _fitted(panel: Panel, board: Board, arguments: argparse.Namespace) -> Panel:
    return fit(
        panel, replace(board, always_on=tuple(dict.fromkeys((*board.always_on, *arguments.always_on))))
    )


def _captures(arguments: argparse.Namespace, panel: Panel) -> RunFolder:
    captures = [read_file(path, arguments) for path in dict.fromkeys(arguments.files)]
    records, notes = records_by_signal(
        captures, arguments.map, arguments.sensitivity, arguments.link_activity, panel.pins
    )
    joined, joining = join_on(arguments.join, records)
    stated = [f"{capture.path.name}: {line}" for capture in captures for line in capture.assumptions]
    files = [input_file("capture", capture.path) for capture in captures]
    panel = _fitted(panel, board_in(records), arguments)
    checks = capture_plan(panel)
    folder = open_folder(
        arguments,
        panel,
        checks,
        files,
        (arguments.require, arguments.plan),
        assumptions=[*stated, *notes, *joining],
        simulated=any(capture.simulated for capture in captures),
    )
    for record in () if arguments.no_plots else (*records, *(each.capture for each in joined)):
        folder.waveforms.keep("from files", record)
    judge_all(folder, checks, lambda planned: capture_readings(planned, panel, records, joined))
    folder.finish()
    return folder


def _again(arguments: argparse.Namespace, panel: Panel, earlier: EarlierRun) -> RunFolder:
    old = earlier.run
    if old.origin == "files" and not (old.rejudged_from and earlier.captures):
        raise InputError(f"{earlier.folder}: it was judged from files; give those files again")
    checks = plan(panel)
    facts = {name: getattr(old, name) for name in _INHERITED}
    ran = {check.id for check in old.checks}
    new_rows = ", ".join(limit.id for limit in panel.of_family(Family.LAB) if limit.id not in ran)
    files = [file for file in old.files if file.kind != "panel"]
    folder = open_folder(
        arguments,
        panel,
        checks,
        files,
        (arguments.require, arguments.plan),
        rejudged_from=old.id,
        nominal_volts=earlier.nominal,
        partial=old.partial or bool(new_rows),
        partial_reason=old.partial_reason
        or (f"no test case of the lab's own ran for {new_rows}" if new_rows else None),
        **facts,
    )
    by_the_bench = any(check.test_condition for check in old.checks)
    for planned, check in zip(checks, folder.run.checks, strict=True):
        before = earlier.check_for(planned)
        check.test_condition = before.test_condition if before else check.owner == "source" and by_the_bench
        if before and not planned.transition:  # it is not analysed again
            check.waveforms, check.view, check.method = before.waveforms, before.view, before.method
    folder.run.checks += earlier.labs_checks(panel, {planned.key for planned in checks})
    for name in ("waveforms", "attachments"):
        if (earlier.folder / name).is_dir():
            shutil.copytree(earlier.folder / name, folder.path / name, dirs_exist_ok=True)
    for file, capture in earlier.captures.items():
        folder.waveforms.know(file, capture)
    if earlier.edid is not None:
        write_atomically(folder.path / "edid.bin", earlier.edid)
    judge_all(folder, checks, lambda planned: earlier.readings(planned, panel), earlier.unless_it_failed)
    for check in folder.run.checks[len(checks) :]:
        folder.put(check)
    folder.finish(
        aborted=f"the earlier run was aborted: {old.stop_reason}" if old.verdict == "aborted" else None
    )
    return folder


def _plot(path: Path, folder: RunFolder) -> None:
    drawn = [check for check in folder.run.checks if check.plot]
    if not drawn:
        raise InputError(f"--plot {path}: no check has a plot")
    worst = min(drawn, key=lambda check: (badness(check)[0], not check.edges))
    write_atomically(path, (folder.path / str(worst.plot)).read_bytes())
