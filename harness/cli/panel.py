"""`panelhil panel`: list, show, start, lint and account for panel files."""

import argparse
import json
import re
from dataclasses import asdict
from pathlib import Path

from harness.bench.account import account, share_checked
from harness.bench.site import choose
from harness.bench.twin import unit_file
from harness.cli.tables import print_table
from harness.edid.compare import checksum_faults
from harness.edid.decode import announced_length, decode
from harness.edid.dumps import read_dump
from harness.errors import InputError
from harness.files import decode as decode_text
from harness.files import write_atomically, write_new
from harness.plugin.options import add_panel_dir
from harness.records.new import new_check
from harness.reports.pages import fill
from harness.reports.sequence import draw_sequence
from harness.reports.sequence_text import draw_as_text
from harness.specs.library import find_panel, panel_files
from harness.specs.lint import lint
from harness.specs.load import load_panel
from harness.specs.new import new_panel, new_unit
from harness.specs.panel import Panel
from harness.specs.plan import Planned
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
        "--edid", metavar="DUMP", type=Path, help="take EDID, timing, size and colours from this"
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
    rows = [
        (
            limit.id,
            show_range(limit.min, limit.max, limit.unit),
            limit.typ and show(limit.typ, limit.unit),
            limit.section,
            limit.owner,
            f"{limit.basis}{', advisory' * limit.advisory}",
            " -> ".join(event.text for event in limit.events) or limit.not_checked or limit.title,
        )
        for limit in (*panel.absolute_maximum.values(), *panel.limits.values())
    ]
    print_table(
        f"{panel.model}, datasheet {panel.revision}",
        ("row", "limit", "typical", "section", "owner", "basis", "what"),
        rows,
    )
    checks = [new_check(Planned(limit, {})) for limit in panel.limits.values() if limit.events]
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
    rows = account(panel, bench)
    checked, total = share_checked(rows)
    if arguments.json:
        print(
            json.dumps(
                {"panel": panel.name, "checked": checked, "limits": total, "rows": [*map(asdict, rows)]},
                indent=1,
            )
        )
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
        f"{checked} of the datasheet's {total} electrical and optical limits are checked ({checked / total:.0%})."
    )


def _lint(arguments: argparse.Namespace) -> bool:
    """check panel files against themselves and their EDIDs"""
    unexplained = 0
    for name in arguments.panels or panel_files(map(Path, arguments.panel_dir)):
        panel = _find(arguments, name)
        findings = lint(panel)
        rows = ((f.code, f.text, f"known: {f.reading}" if f.reading else "NOT EXPLAINED") for f in findings)
        print_table(f"{panel.path}: {len(findings)} found", ("code", "finding", "status"), rows, ["finding"])
        unexplained += sum(finding.reading is None for finding in findings)
    if unexplained:
        print(f"{unexplained} not explained. Correct the file, or name the code in a conflict's `explains`.")
    return bool(unexplained)


def _new(arguments: argparse.Namespace) -> None:
    """start a panel file from another, from an EDID dump, or from both"""
    name = arguments.name
    if not re.fullmatch(r"\w+", name, re.ASCII):
        raise InputError(f"{name}: the name becomes a pytest marker: use only letters, digits and _")
    edid = read_dump(arguments.edid) if arguments.edid else None
    if edid is not None:
        if faults := checksum_faults(edid):
            raise InputError(f"{arguments.edid}: {'; '.join(faults)}")
        edid = edid[: announced_length(edid)]
    elif not arguments.model:
        raise InputError("panel new: give --from PANEL, --edid DUMP, or both")
    nearest = "B140HTT01" if edid and "displayport" in decode(edid).interface.lower() else "B156HW01"
    folders = [Path(folder) for folder in arguments.panel_dir] or [Path("panels")]
    model = find_panel(arguments.model or nearest, filter(Path.is_dir, folders))
    path, unit = folders[-1] / f"{name}.toml", folders[-1] / "sim" / f"{name}.toml"
    try:
        texts = {path: new_panel(name, model, edid)}
        if edid:
            texts[unit] = new_unit(decode_text(unit_file(model).read_bytes()), edid)
    except KeyError as error:
        raise InputError(f"{model.path}: {error}; a file to start from has its keys in lower case") from None
    write_new(texts)
    print(
        f"Wrote {' and '.join(map(str, texts))}. Enter the datasheet's limits, then: panelhil panel lint {path}"
    )
