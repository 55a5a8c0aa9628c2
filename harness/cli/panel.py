"""`panelhil panel`: list, show, start, lint and account for panel files."""

import argparse
import json
import re
import sys
from dataclasses import asdict
from pathlib import Path

from harness.bench.backend import choose
from harness.bench.sim.stand_in import PROVES_NOTHING
from harness.checks.coverage_report import coverage_report, left_out, share_checked
from harness.checks.plan import planned_at
from harness.cli.outputs import check_outputs
from harness.cli.schema import schema_text
from harness.cli.tables import print_table
from harness.edid.compare import checksum_faults
from harness.edid.decode import announced_length, decode
from harness.edid.dumps import read_dump
from harness.errors import InputError
from harness.files import write_atomically, write_new
from harness.plugin.lab_cases import rows_with_a_case
from harness.plugin.options import add_panel_dir
from harness.reports.pages import fill
from harness.reports.sequence import draw_sequence
from harness.reports.sequence_text import draw_as_text
from harness.reports.wording import plain
from harness.specs.library import find_panel, panel_file, panel_files
from harness.specs.lint import lint
from harness.specs.load import NAME, NAME_RULE, load_panel, read_panel
from harness.specs.new import SCHEMA, new_panel, new_unit
from harness.specs.panel import Panel
from harness.tomlfile import located, refusal
from instruments.units import show, show_range


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    parsers = {}
    for action in (_list, _show, _coverage, _lint, _new):
        name = action.__name__.lstrip("_")
        parsers[name] = actions.add_parser(name, help=action.__doc__, description=action.__doc__)
        parsers[name].set_defaults(act=action)
        add_panel_dir(parsers[name].add_argument)
    for name in ("show", "coverage"):
        parsers[name].add_argument("panel", metavar="PANEL", help="its name, or its file")
    parsers["show"].add_argument("--html", metavar="FILE", type=Path, help="also draw the sequence as a page")
    parsers["coverage"].add_argument("--bench", metavar="FILE|sim", help="nothing is connected to")
    parsers["coverage"].add_argument("--json", action="store_true")
    parsers["lint"].add_argument("panels", metavar="PANEL", nargs="*", help="names or files (default: all)")
    parsers["new"].add_argument(
        "name", metavar="NAME", help="it is written to NAME.toml in --panel-dir, or in panels/"
    )
    parsers["new"].add_argument("--from", dest="model", metavar="PANEL", help="copy this panel's limits")
    parsers["new"].add_argument(
        "--edid",
        metavar="DUMP",
        type=Path,
        action="append",
        default=[],
        help="take EDID, timing, size and colours from this; again for each further EDID that is accepted",
    )


def run(arguments: argparse.Namespace) -> int:
    return int(arguments.act(arguments) or 0)


def _find(arguments: argparse.Namespace, name: str) -> Panel:
    return find_panel(name, map(Path, arguments.panel_dir))


def _list(arguments: argparse.Namespace) -> None:
    """the known panels and their markers"""
    panels = map(load_panel, panel_files(map(Path, arguments.panel_dir)).values())
    rows = ((panel.marker, panel.model, panel.interface, panel.lamp, panel.revision) for panel in panels)
    print_table("Panels", ("marker", "model", "link", "lamp", "datasheet"), rows)


def _show(arguments: argparse.Namespace) -> None:
    """a panel's limits, and its sequence drawn from the edges in its file"""
    panel = _find(arguments, arguments.panel)
    check_outputs(arguments.html, inputs=[panel.path])
    rows = [
        (
            limit.id,
            show_range(limit.min, limit.max, limit.unit),
            limit.typ and show(limit.typ, limit.unit),
            limit.section,
            limit.owner,
            f"{limit.basis}{', advisory' * limit.advisory}{', COPIED' * limit.copied}",
            " -> ".join(event.text for event in limit.events) or limit.not_checked or limit.title,
        )
        for limit in (*panel.absolute_maximum.values(), *panel.limits.values())
    ]
    print_table(
        f"{panel.model}, datasheet {panel.revision}",
        ("row", "limit", "typical", "section", "owner", "basis", "what"),
        rows,
    )
    checks = [
        planned_at(panel, limit, {**panel.nominal, **limit.at}).new_check()
        for limit in panel.limits.values()
        if limit.events
    ]
    print(draw_as_text(checks))
    if any(check.basis == "inferred" for check in checks):
        print(
            'Hold each inferred interval against the datasheet\'s figure; then set its basis to "stated".\n'
        )
    if panel.conflicts:
        print_table(
            "Known conflicts",
            ("conflict", "reading"),
            ((c.conflict, c.reading) for c in panel.conflicts),
            ["conflict"],
        )
    if arguments.html:
        write_atomically(
            arguments.html, fill("sequence.html", model=panel.model, drawing=draw_sequence(checks))
        )


def _coverage(arguments: argparse.Namespace) -> None:
    """each limit of the datasheet: checked, not covered by this bench, or out of scope"""
    panel, bench = _find(arguments, arguments.panel), choose(arguments.bench).bench
    rows = coverage_report(panel, bench, rows_with_a_case(panel))
    checked, total = share_checked(rows)
    if arguments.json:
        counts = {
            "panel": panel.name,
            "checked": checked,
            "limits": total,
            "share_of": "the limits in the panel file",
        }
        print(json.dumps(counts | {"no_rows_on": left_out(panel), "rows": [*map(asdict, rows)]}, indent=1))
        return
    inside = (
        (row.id, row.section, row.limit, row.status, row.reason)
        for row in rows
        if row.status != "out of scope"
    )
    print_table(f"{panel.model} on {bench.name}", ("row", "section", "limit", "status", "reason"), inside)
    outside = ((row.id, row.section, row.status, row.reason) for row in rows if row.status == "out of scope")
    print_table("Other rows", ("rows", "section", "status", "reason"), outside, ["rows"])
    print(
        f"This bench checks {checked} of the {total} limits that are in the panel file ({checked / total:.0%})."
    )
    print(
        "That is a share of the file, and not of the datasheet: a limit that the file leaves out is not counted."
    )
    if beside := [each for each in panel.out_of_scope if each.kind in ("electrical", "optical")]:
        print(f"Electrical or optical entries that the file lists as out of scope: {len(beside)}.")
    if subjects := left_out(panel):
        print(f"The file has no row at all on: {', '.join(subjects)}.")


def _lint(arguments: argparse.Namespace) -> int:
    """list every mistake in panel files, and where they disagree with themselves or their EDIDs"""
    folders = [Path(folder) for folder in arguments.panel_dir]
    unexplained, refusals = 0, []
    for name in arguments.panels or panel_files(folders):
        try:
            panel, mistakes = read_panel(panel_file(name, folders))
        except InputError as error:
            refusals.append(str(error))
            continue
        # A conflict may seem to explain nothing, only because its row could not be read.
        findings = [
            each for each in lint(panel) if not (mistakes and each.code.startswith(("stale-", "no-")))
        ]
        lines = located(panel.path, (finding.key for finding in findings))
        rows = (
            (line, f.code, f.text, f"known: {f.reading}" if f.reading else "NOT EXPLAINED")
            for line, f in zip(lines, findings, strict=True)
        )
        if not (findings or mistakes):
            print(plain(f"{panel.path}: 0 found"))
        elif findings:
            title = f"{panel.path}: {len(findings)} found" + ", besides the mistakes below" * bool(mistakes)
            print_table(title, ("line", "code", "finding", "status"), rows, ["finding"])
        unexplained += sum(finding.reading is None for finding in findings)
        refusals += [str(refusal(panel.path, mistakes))] if mistakes else []
    if unexplained:
        print(f"{unexplained} not explained. Correct the file, or name the code in a conflict's `explains`.")
    if refusals:
        sys.stdout.flush()
        raise InputError("\n".join(refusals))
    return int(bool(unexplained))


def _new(arguments: argparse.Namespace) -> None:
    """start a panel file from another, from an EDID dump, or from both"""
    name = arguments.name
    if not re.fullmatch(NAME, name, re.ASCII) or name.lower().endswith(".toml"):
        raise InputError(f"{name}: the name becomes a pytest marker: {NAME_RULE}, and leave out .toml")
    edids = [_sound_edid(dump) for dump in arguments.edid]
    if not (edids or arguments.model):
        raise InputError("panel new: give --from PANEL, --edid DUMP, or both")
    nearest = "B140HTT01" if edids and "displayport" in decode(edids[0]).interface.lower() else "B156HW01"
    folders = [Path(folder) for folder in arguments.typed_panel_dir] or [Path("panels")]
    model = find_panel(arguments.model or nearest, filter(Path.is_dir, folders))
    path, unit = folders[-1] / f"{name}.toml", folders[-1] / "sim" / f"{name}.toml"
    write_new({path: new_panel(name, model, edids), unit: new_unit(name)})
    write_atomically(path.with_name(SCHEMA), schema_text("panel"))
    print(f"Wrote {path}. What is marked `copied` in it is still {model.name}'s.")
    print(f"Wrote {unit}. {PROVES_NOTHING}")
    print(f"Enter the datasheet's limits, then: panelhil panel lint {path}")


def _sound_edid(dump: Path) -> bytes:
    edid = read_dump(dump)
    if faults := checksum_faults(edid):
        raise InputError(f"{dump}: {'; '.join(faults)}")
    return edid[: announced_length(edid)]
