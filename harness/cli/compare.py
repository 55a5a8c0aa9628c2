"""`panelhil compare`: what changed from A to B. It exits 1 if a verdict got worse."""

import argparse
import json
import os
from contextlib import suppress
from pathlib import Path

from harness.cli.outputs import check_outputs
from harness.compare.comparison import Comparison, compare
from harness.compare.sides import is_a_selection, read_sides
from harness.compare.views import as_json, render_page, render_text
from harness.errors import InputError
from harness.files import write_atomically
from harness.records.meta import matches, parse_meta
from harness.records.run import Run
from harness.records.signoff import refuse_inside_a_run

_PAGE = "compare.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("a", metavar="A", help="before: a run, a folder of runs, or meta such as firmware=1.2")
    add("b", metavar="B", help="after: likewise")
    add(
        "--in",
        dest="within",
        metavar="DIR",
        type=Path,
        help="where KEY=VALUE looks for runs (default: reports)",
    )
    add(
        "--meta",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="on both sides, only runs with this meta",
    )
    add("--panel", metavar="P", help="only this panel's runs")
    add("--real", action="store_true", help="leave simulated runs out")
    add("--json", action="store_true", help="print the comparison of every check")
    add(
        "-o", "--output", metavar="FILE", type=Path, help=f"the page (default: {_PAGE} beside B's newest run)"
    )


def run(arguments: argparse.Namespace) -> int:
    names, meta = (arguments.a, arguments.b), parse_meta(arguments.meta)
    if arguments.within and not any(map(is_a_selection, names)):
        raise InputError(
            f"--in {arguments.within}: it applies only where A or B is KEY=VALUE, and not a path"
        )

    def wanted(record: Run) -> bool:
        left_out = arguments.real and record.simulated
        return arguments.panel in (None, record.panel) and matches(record, meta) and not left_out

    comparison = compare(*read_sides(names, arguments.within or Path("reports"), wanted))
    page = _usable(arguments.output) if arguments.output else _usual_page(comparison)
    write_atomically(page, render_page(comparison))
    if arguments.json:
        print(json.dumps(as_json(comparison, str(page)), indent=1))
    else:
        print(render_text(comparison, str(page)))
    return int(comparison.worse)


def _usual_page(comparison: Comparison) -> Path:
    """In the current folder, where the one that holds B is signed or cannot be written."""
    with suppress(InputError):
        return _usable(comparison.b.saved[-1].folder.resolve().parent / _PAGE)
    try:
        return _usable(Path(_PAGE))
    except InputError as error:
        raise InputError(f"{error}; give the page another place with -o") from None


def _usable(page: Path) -> Path:
    check_outputs(page)
    place = page.resolve()
    refuse_inside_a_run(page)
    if not os.access(place.parent, os.W_OK):
        raise InputError(f"{page}: its folder cannot be written")
    return place
