"""`panelhil sign`: sign a run or a lot off, or approve its sign-off as a second person."""

import argparse
import sys
from pathlib import Path

from harness.cli.signable import Signable, add_signable, signable
from harness.errors import InputError
from harness.lot import rules as lot_rules
from harness.lot import seal as of_a_lot
from harness.lot.gather import read_lot
from harness.records.run import load_run
from harness.records.signoff import LotSignoff, Sealed, Signoff
from harness.reports.wording import plain, terms
from harness.signoff import rules
from harness.signoff import seal as of_a_run
from harness.signoff.approval import approve
from harness.signoff.folder import APPROVAL_PAGE, SHEET, NotSignable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_signable(parser)
    add(
        "--by", required=True, metavar="NAME", help="who signs; a second person approves the first's sign-off"
    )
    add(
        "--waive",
        nargs=2,
        action="append",
        default=[],
        metavar=("CHECK", "REASON"),
        help="accept a failed, inconclusive or uncovered check; 'optical.*' takes uncovered checks only; "
        "in a lot, CHECK@SERIAL is for one unit",
    )
    add(
        "--reject",
        nargs=2,
        action="append",
        default=[],
        metavar=("SERIAL", "REASON"),
        help="sign a lot without clearing this unit, which stays in its yield",
    )
    add("--key", type=Path, metavar="FILE", help="also sign with this SSH key")
    add("--rehearse", action="store_true", help="practise on simulated runs; it is no sign-off")


def run(arguments: argparse.Namespace) -> int:
    target = signable(arguments)
    if arguments.reject and not target.is_a_lot:
        raise InputError(f"{target.folder}: this is one run, and --reject is for a unit of a lot")
    try:
        sealed = _approve(target, arguments) if target.signed else _sign(target, arguments)
    except NotSignable as refusal:
        _explain(target, refusal.objections)
        return 1
    for line in target.left_out():
        print(plain(line))
    print(f"Seal: {sealed.seal}")
    if not (sealed.ssh_signature or sealed.rehearsal):
        print("Without --key nothing proves who signed. Keep the seal elsewhere, for `verify --seal`.")
    return 0


def _sign(target: Signable, arguments: argparse.Namespace) -> Sealed:
    given = (target.folder, arguments.by, arguments.waive, arguments.key, arguments.rehearse)
    signoff: Signoff | LotSignoff = (
        of_a_lot.sign(*given, arguments.reject, target.meta) if target.is_a_lot else of_a_run.sign(*given)
    )
    deed = "REHEARSAL, not a sign-off. Rehearsed" if signoff.rehearsal else "Signed"
    print(plain(f"{deed} by {signoff.by}: {terms(signoff)}. Sheet: {target.place / SHEET}"))
    return signoff


def _approve(target: Signable, arguments: argparse.Namespace) -> Sealed:
    found = target.verify()
    first = found.signoff
    if (arguments.waive or arguments.reject) and not found.faults and not _repeats(target, first, arguments):
        raise NotSignable(
            [f"it is signed already, and an approval cannot alter what {first.by} waived or rejected"]
        )
    approval = approve(target.place, found, arguments.by, arguments.key, arguments.rehearse)
    deed = "REHEARSAL, not a sign-off. Approval rehearsed" if approval.rehearsal else "Approved"
    said = f"{deed} by {approval.by}, after {first.by}: {terms(first)}"
    print(plain(f"{said}. Page: {target.place / APPROVAL_PAGE}"))
    return approval


def _repeats(target: Signable, first: Signoff | LotSignoff, arguments: argparse.Namespace) -> bool:
    """Whether --waive and --reject say just what the first signer's did."""
    if isinstance(first, Signoff):
        return rules.grant(load_run(target.folder), arguments.waive) == first.waivers
    lot = read_lot([target.folder], target.meta)
    rejected = lot_rules.reject(lot, arguments.reject)
    return rejected == first.rejected and lot_rules.grant(lot, arguments.waive, rejected) == first.waivers


def _explain(target: Signable, objections: list[str]) -> None:
    lines = [f"panelhil: {target.folder} cannot be signed:", *(f"  {objection}" for objection in objections)]
    if any("has no waiver" in objection for objection in objections):
        lines.append("To accept a check as it is, add: --waive CHECK REASON")
    if target.is_a_lot and any(
        word in each for each in objections for word in (": fail", "aborted", "error")
    ):
        lines.append("To sign the lot without clearing a unit, add: --reject SERIAL REASON")
    if "the run is simulated" in objections:
        lines.append("To practise on a simulated run, add: --rehearse")
    print("\n".join(map(plain, lines)), file=sys.stderr)
