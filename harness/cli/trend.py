"""`panelhil trend`: follow checks over many runs, and exit 1 on a regression."""

import argparse
import sys
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from harness.cli.outputs import check_outputs
from harness.errors import InputError
from harness.files import write_atomically
from harness.records.meta import labels, matches, parse_meta
from harness.reports.wording import a_few, plain
from harness.trend.export import render_csv
from harness.trend.findings import HORIZON, findings, overdue, unreadable
from harness.trend.history import histories, read_archive
from harness.trend.views import render_page, render_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("places", nargs="+", metavar="DIR", type=Path, help="runs, or folders that hold runs")
    parser.add_argument("--panel", help="only this panel's runs")
    parser.add_argument(
        "--since", type=date.fromisoformat, metavar="YYYY-MM-DD", help="only runs from this day"
    )
    parser.add_argument("--real", action="store_true", help="leave simulated runs out")
    parser.add_argument(
        "--meta", metavar="KEY=VALUE", action="append", default=[], help="only runs that have this meta"
    )
    parser.add_argument(
        "--by-meta",
        metavar="KEY",
        action="append",
        default=[],
        help="follow each value of this key on its own, such as each firmware",
    )
    parser.add_argument("--by-serial", action="store_true", help="follow each unit on its own")
    parser.add_argument(
        "--horizon",
        type=_whole_number,
        default=HORIZON,
        metavar="RUNS",
        help="flag a drift that would reach a limit within this many runs (default: %(default)s)",
    )
    parser.add_argument(
        "--max-age",
        type=_whole_number,
        metavar="HOURS",
        help="flag a bench whose latest run is older than this",
    )
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write every result of every run")
    parser.add_argument("--html", type=Path, metavar="FILE", help="write a chart of each check")


def run(arguments: argparse.Namespace) -> int:
    check_outputs(arguments.csv, arguments.html)
    wanted = parse_meta(arguments.meta)
    archive = read_archive(arguments.places)
    for warning in archive.damaged.values():
        print(f"panelhil: warning: skipped {plain(warning)}", file=sys.stderr)
    runs = [
        record
        for record in archive.runs
        if arguments.panel in (None, record.panel)
        and matches(record, wanted)
        and not (arguments.real and record.simulated)
        and not (arguments.since and record.started.astimezone(UTC).date() < arguments.since)
    ]
    if not runs:
        cause = "no run fits the options" if archive.runs else "no run could be read"
        raise InputError(f"{', '.join(map(str, arguments.places))}: {cause}")
    known = dict.fromkeys(key for record in runs for key in labels(record))
    for key in arguments.by_meta:
        if key not in known:
            raise InputError(
                plain(f"--by-meta {key}: no run has this key; they have {a_few(known, 12) or 'none'}")
            )
    # A firmware that has been replaced gets no more runs, which says nothing of its bench.
    newest = [history.runs[-1] for history in histories(runs, arguments.by_serial)]
    judged = []
    for history in histories(runs, arguments.by_serial, arguments.by_meta):
        found = findings(history, arguments.horizon)
        if any(history.runs[-1] is record for record in newest):
            found += unreadable(history, archive.damaged)
            if arguments.max_age:
                found += overdue(history, datetime.now(UTC), timedelta(hours=arguments.max_age))
        judged.append((history, found))
    if arguments.csv:
        # The byte-order mark is how Excel knows UTF-8.
        write_atomically(arguments.csv, render_csv([history for history, _ in judged]).encode("utf-8-sig"))
    if arguments.html:
        write_atomically(arguments.html, render_page(judged, list(archive.damaged.values())))
    print(render_text(judged, len(archive.damaged)))
    return int(any(found for _, found in judged))


def _whole_number(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) <= 1_000_000:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to 1000000")
    return int(text)
