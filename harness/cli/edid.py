"""`panelhil edid`: decode a dump, and with --panel judge it."""

import argparse
import json
from pathlib import Path

from harness.cli.judged import open_folder, show_result
from harness.edid.describe import describe, describe_text
from harness.edid.dumps import read_dump
from harness.files import write_atomically
from harness.offline.judge import judge_all
from harness.plugin.options import add_record_options
from harness.records.new import input_file
from harness.specs.library import find_panel
from harness.specs.plan import plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", type=Path, help="binary, hex, or the output of edid-decode, xrandr or i2cdump"
    )
    parser.add_argument("--panel", metavar="P", help="judge it against this panel")
    parser.add_argument("--json", action="store_true", help="print the values, or with --panel the record")
    add_record_options(parser.add_argument)


def run(arguments: argparse.Namespace) -> int:
    data = read_dump(arguments.file)
    if arguments.panel is None:
        described = describe(data)
        print(json.dumps(described, indent=1) if arguments.json else describe_text(data).rstrip("\n"))
        return int(bool(described["faults"]))
    panel = find_panel(arguments.panel, map(Path, arguments.panel_dir))
    readings = {
        each.key: compare(data, panel) for each in plan(panel) if (compare := each.limit.kind.compare)
    }
    checks = [each for each in plan(panel) if each.key in readings]
    folder = open_folder(arguments, panel, checks, [input_file("edid", arguments.file)])
    write_atomically(folder.path / "edid.bin", data)
    judge_all(folder, checks, lambda planned: [readings[planned.key]])
    folder.finish()
    return show_result(arguments, folder)
