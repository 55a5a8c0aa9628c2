"""`panelhil verify`: detect changes to a signed run or lot, and say what the result proves."""

import argparse
from pathlib import Path

from harness.cli.signable import Signable, add_signable, signable
from harness.records.signoff import LOT_SIGNOFF, SIGNOFF, LotSignoff, read_sealed, signed_lot_of
from harness.reports.wording import count, plain, terms, utc
from harness.signoff.folder import Verification


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_signable(parser)
    parser.add_argument(
        "--allowed-signers",
        type=Path,
        metavar="FILE",
        help="require an SSH signature by a key that this file lists for the signer",
    )
    parser.add_argument("--seal", metavar="HASH", help="require a seal that `sign` printed")
    parser.add_argument("--approved", action="store_true", help="require a second person's approval")


def run(arguments: argparse.Namespace) -> int:
    target = signable(arguments)
    if not target.signed:
        print("\n".join(map(plain, _unsigned(target))))
        return 1
    found = target.verify(arguments.allowed_signers, arguments.seal)
    problems = found.problems + ["no second person has approved it"] * (
        arguments.approved and not found.approval
    )
    if problems:
        lines = [f"NOT VERIFIED: {target.folder}", *(f"  {problem}" for problem in problems)]
    else:
        lines = [*_proof(found, arguments), *target.left_out()]
    print("\n".join(map(plain, lines)))
    return int(bool(problems))


def _unsigned(target: Signable) -> list[str]:
    missing = (target.place / SIGNOFF).relative_to(target.folder)
    lines = [f"NOT VERIFIED: {target.folder} has no {missing}: it was never signed, or that was removed"]
    if lot := signed_lot_of(target.folder):
        lines.append(f"It is a run of the signed lot {lot}. Verify that.")
    for path in sorted(target.folder.glob(f"{LOT_SIGNOFF}*/{SIGNOFF}")):
        words = " ".join(
            f"--meta {key}={value}" for key, value in read_sealed(LotSignoff, path)[0].meta.items()
        )
        lines.append(f"A lot there was signed with {words or 'no --meta'}.")
    return lines


def _proof(found: Verification, arguments: argparse.Namespace) -> list[str]:
    signoff = found.signoff
    if isinstance(signoff, LotSignoff):
        lines = [f"Unchanged: the lot has the {count(len(signoff.runs), 'run')} that it was signed with."]
    else:
        lines = [f"Unchanged: all {len(signoff.files)} files match {SIGNOFF}, and there are no others."]
    signers = (
        (signoff, "Signed", f": {terms(signoff)}", found.fingerprint),
        (found.approval, "Approved", "", found.approvers_fingerprint),
    )
    for sealed, deed, what, fingerprint in signers:
        if sealed:
            lines += [f"{deed} by {sealed.by}, {utc(sealed.signed)}{what}.", f"Seal: {sealed.seal}"]
            if arguments.allowed_signers:
                lines.append(f"The SSH signature is by key {fingerprint}, which is allowed for {sealed.by}.")
            elif fingerprint:
                lines.append(f"The SSH signature is by key {fingerprint}. Whose that is was not checked.")
    if arguments.seal:
        lines.append("The seal is the one given, so the sign-off itself is unchanged too.")
        if found.approval and arguments.seal.strip().lower() == signoff.seal:
            lines.append("That seal does not cover the approval. The approval's own covers both.")
    elif not arguments.allowed_signers:
        lines.append(
            "This rules out accidents only: whoever can write to the folder can seal it anew. "
            "--allowed-signers or --seal rules that out."
        )
    return lines
