"""`panelhil sign`: sign a run off."""

import argparse
import sys
from pathlib import Path

from harness.reports.wording import count, plain
from harness.signoff.seal import SHEET, NotSignable, sign


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="RUN", type=Path, help="the run's folder")
    parser.add_argument("--by", required=True, metavar="NAME", help="who signs")
    parser.add_argument(
        "--waive",
        nargs=2,
        action="append",
        default=[],
        metavar=("CHECK", "REASON"),
        help="accept a failed, inconclusive or uncovered check; 'optical.*' takes uncovered checks only",
    )
    parser.add_argument("--key", type=Path, metavar="FILE", help="also sign with this SSH key")
    parser.add_argument(
        "--rehearse", action="store_true", help="practise on a simulated run; it is no sign-off"
    )


def run(arguments: argparse.Namespace) -> int:
    folder = arguments.folder.parent if arguments.folder.name == "run.json" else arguments.folder
    try:
        signoff = sign(folder, arguments.by, arguments.waive, arguments.key, arguments.rehearse)
    except NotSignable as refusal:
        print(plain(f"panelhil: {folder} cannot be signed:"), file=sys.stderr)
        for objection in refusal.objections:
            print(f"  {plain(objection)}", file=sys.stderr)
        if any("has no waiver" in objection for objection in refusal.objections):
            print("To accept a check as it is, add: --waive CHECK REASON", file=sys.stderr)
        if "the run is simulated" in refusal.objections:
            print("To practise on a simulated run, add: --rehearse", file=sys.stderr)
        return 1
    waivers = count(len(signoff.waivers), "waiver")
    deed = "REHEARSAL, not a sign-off. Rehearsed" if signoff.rehearsal else "Signed"
    print(plain(f"{deed} by {signoff.by}: verdict {signoff.verdict}, {waivers}. Sheet: {folder / SHEET}"))
    print(f"Seal: {signoff.seal}")
    if not (signoff.ssh_signature or signoff.rehearsal):
        print("Without --key nothing proves who signed. Keep the seal elsewhere, for `verify --seal`.")
    return 0
