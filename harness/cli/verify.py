"""`panelhil verify`: detect changes to a signed run, and say what the result proves."""

import argparse
from pathlib import Path

from harness.errors import InputError
from harness.records.signoff import SIGNOFF
from harness.reports.wording import count, plain, utc
from harness.signoff.seal import verify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="RUN", type=Path, help="the run's folder")
    parser.add_argument(
        "--allowed-signers",
        type=Path,
        metavar="FILE",
        help="require an SSH signature by a key that this file lists for the signer",
    )
    parser.add_argument("--seal", metavar="HASH", help="require the seal that `sign` printed")


def run(arguments: argparse.Namespace) -> int:
    folder = arguments.folder.parent if arguments.folder.name == "run.json" else arguments.folder
    if not (folder / SIGNOFF).exists():
        if not (folder / "run.json").exists():
            raise InputError(f"{folder}: not a run folder: it has no run.json")
        print(plain(f"NOT VERIFIED: {folder} has no {SIGNOFF}: it was never signed, or that was removed"))
        return 1
    found = verify(folder, arguments.allowed_signers, arguments.seal)
    if found.problems:
        print(plain(f"NOT VERIFIED: {folder}"))
        for problem in found.problems:
            print(f"  {plain(problem)}")
        return 1
    signoff = found.signoff
    lines = [
        f"Unchanged: all {len(signoff.files)} files match {SIGNOFF}, and there are no others.",
        f"Signed by {signoff.by}, {utc(signoff.signed)}: "
        f"verdict {signoff.verdict}, {count(len(signoff.waivers), 'waiver')}.",
        f"Seal: {signoff.seal}",
    ]
    if arguments.allowed_signers:
        lines.append(f"The SSH signature is by key {found.fingerprint}, which is allowed for {signoff.by}.")
    elif found.fingerprint:
        lines.append(f"The SSH signature is by key {found.fingerprint}. Whose that is was not checked.")
    if arguments.seal:
        lines.append("The seal is the one given, so the sign-off itself is unchanged too.")
    elif not arguments.allowed_signers:
        lines.append(
            "This rules out accidents only: whoever can write to the folder can seal it anew. "
            "--allowed-signers or --seal rules that out."
        )
    print("\n".join(map(plain, lines)))
    return 0
