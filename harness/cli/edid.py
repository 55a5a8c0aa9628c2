"""`panelhil edid`: decode a dump of an EDID or of DPCD registers, and with --panel judge it."""

import argparse
import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

from harness.checks.plan import Planned, plan
from harness.checks.procedure import OnDpcd, OnEdid
from harness.cli.bus_dump import add_bus_options, overheard_dump
from harness.cli.judged import judge_all, open_folder, show_result
from harness.conditions import UNKNOWN
from harness.edid.describe import describe, describe_text
from harness.edid.describe_dpcd import describe_dpcd, describe_dpcd_text
from harness.edid.dumps import Dump, load_dump
from harness.errors import InputError
from harness.files import write_atomically
from harness.plugin.options import add_record_options
from harness.reading import Reading
from harness.records.new import input_file
from harness.specs.library import find_panel
from harness.specs.panel import Panel

_NO_EDID = "The file holds DPCD registers, and no EDID."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", type=Path, help="a dump of an EDID or of DPCD, or a capture of AUX or DDC"
    )
    parser.add_argument("--panel", metavar="P", help="judge it against this panel")
    parser.add_argument("--json", action="store_true", help="print the values, or with --panel the record")
    add_record_options(parser.add_argument)
    add_bus_options(parser)


def run(arguments: argparse.Namespace) -> int:
    dump = overheard_dump(arguments.file, arguments) or load_dump(arguments.file)
    return _show(arguments, dump) if arguments.panel is None else _judge(arguments, dump)


def _show(arguments: argparse.Namespace, dump: Dump) -> int:
    described = describe(dump.edid) | {"dpcd": describe_dpcd(dump.registers) if dump.registers else None}
    if arguments.json:
        print(json.dumps(described, indent=1))
    else:
        print(_NO_EDID if dump.edid is None else describe_text(dump.edid))
        if dump.registers:
            print(describe_dpcd_text(dump.registers))
    return int(bool(described["faults"]))


def _judge(arguments: argparse.Namespace, dump: Dump) -> int:
    panel = find_panel(arguments.panel, map(Path, arguments.panel_dir))
    readers = {each.key: read for each in plan(panel) if (read := _reader(each, dump, panel))}
    checks = [each for each in plan(panel) if each.key in readers]
    if not checks and dump.edid is not None:
        raise InputError(f"{panel.path}: it has no [edid], so there is nothing to judge {arguments.file} by")
    if not checks:
        raise InputError(f"{arguments.file}: a dump of DPCD registers, and {panel.name} has no row for them")
    files, notes = [input_file("edid", arguments.file)], [_NO_EDID] * (dump.edid is None)
    folder = open_folder(arguments, panel, checks, files, assumptions=notes, simulated=dump.simulated)
    if dump.edid is not None:
        write_atomically(folder.path / "edid.bin", dump.edid)
    judge_all(folder, checks, lambda planned: [readers[planned.key]().under(UNKNOWN)])
    folder.finish()
    return show_result(arguments, folder)


def _reader(planned: Planned, dump: Dump, panel: Panel) -> Callable[[], Reading] | None:
    """None where the dump is not of the kind that this row is read from."""
    reader = planned.procedure.reader
    if isinstance(reader, OnEdid) and dump.edid is not None:
        return partial(reader.compare, dump.edid, panel)
    return partial(reader.read, dump.registers) if isinstance(reader, OnDpcd) and dump.registers else None
