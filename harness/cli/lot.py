"""`panelhil lot`: one sheet for many units. It exits 1 unless every unit has passed."""

import argparse
import os
import sys
from pathlib import Path

from harness.cli.outputs import check_outputs
from harness.files import write_atomically
from harness.lot.export import render_csv, render_json
from harness.lot.gather import read_lot
from harness.lot.sheet import render_sheet
from harness.lot.terminal import render_text
from harness.records.meta import parse_meta
from harness.records.signoff import refuse_inside_a_run
from harness.reports.wording import plain


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("places", nargs="+", metavar="DIR", type=Path, help="runs, or folders that hold runs")
    add("--meta", metavar="KEY=VALUE", action="append", default=[], help="only the runs that have this")
    add("--json", action="store_true", help="print JSON, and write no sheet unless --html asks for one")
    add("--html", type=Path, metavar="FILE", help="where the sheet goes (default: lot.html in the first DIR)")
    add("--csv", type=Path, metavar="FILE", help="write a row for each run, with its values")


def run(arguments: argparse.Namespace) -> int:
    check_outputs(arguments.csv, arguments.html)
    for path in filter(None, (arguments.csv, arguments.html)):
        refuse_inside_a_run(path)
    lot = read_lot(arguments.places, parse_meta(arguments.meta))
    sheet = arguments.html or (None if arguments.json else _usual_sheet(arguments.places[0]))
    if arguments.csv:
        # The byte-order mark is how Excel knows UTF-8.
        write_atomically(arguments.csv, render_csv(lot).encode("utf-8-sig"))
    if sheet:
        write_atomically(sheet, render_sheet(lot))
    print(render_json(lot) if arguments.json else render_text(lot))
    if sheet and not arguments.json:
        print(plain(f"Lot sheet: {sheet}"))
    return int(lot.verdict != "pass")


def _usual_sheet(place: Path) -> Path | None:
    """In the folder of runs, and never in a run's own."""
    folder = place if place.is_dir() else place.parent
    folder = folder.resolve().parent if (folder / "run.json").exists() else folder
    if not os.access(folder, os.W_OK):
        print(
            plain(f"panelhil: warning: {folder} is read-only; --html FILE writes the sheet"), file=sys.stderr
        )
        return None
    return folder / "lot.html"
