"""Signing a run, and verifying it later."""

from collections.abc import Sequence
from pathlib import Path

from harness.records.run import load_run
from harness.records.signoff import APPROVAL, SIGNATURE, SIGNOFF, Signoff, read_sealed, signed_lot_of
from harness.reports.sheet import render_sheet
from harness.signoff import rules
from harness.signoff.folder import SHEET, NotSignable, Verification, examine, hashes, signed_now, store

__all__ = ["SHEET", "NotSignable", "Verification", "in_a_signed_lot", "sign", "verify"]


def sign(
    folder: Path,
    by: str,
    waive: Sequence[Sequence[str]] = (),
    key: Path | None = None,
    rehearsal: bool = False,
) -> Signoff:
    """Put the sign-off on the sheet and seal the folder. A refusal leaves the folder as it was."""
    fields = signed_now(by, key, rehearsal)
    files = dict(hashes(folder))
    run = load_run(folder)
    waivers = rules.grant(run, waive)
    objections = in_a_signed_lot(folder) + rules.objections(run, waivers, rehearsal)
    if SIGNOFF in files:
        objections.insert(0, "the run is signed already, and a second seal would hide any change made since")
    elif APPROVAL in files:
        objections.append(f"{APPROVAL} is left from a sign-off that has been removed")
    objections += [f"{name} is not a regular file" for name, digest in files.items() if not digest]
    if objections:
        raise NotSignable(objections)
    # A signature alone is what an interrupted signing leaves.
    files.pop(SIGNATURE, None)
    signoff = Signoff(run=run.id, verdict=run.verdict, waivers=waivers, **fields | {"files": files})
    store(folder, signoff, render_sheet(run, folder, signoff), key)
    return signoff


def verify(folder: Path, allowed_signers: Path | None = None, seal: str | None = None) -> Verification:
    signoff, data = read_sealed(Signoff, folder / SIGNOFF)
    found = examine(folder, signoff, data, allowed_signers, seal)
    if not found.faults:
        # A sign-off can be written without `sign`, so the rules are applied again.
        run = load_run(folder)
        objections = rules.objections(run, signoff.waivers, signoff.rehearsal)
        found.faults += [f"not fit to be signed: {why}" for why in objections]
        if (signoff.run, signoff.verdict) != (run.id, run.verdict):
            found.faults.append(f"{SIGNOFF} names another run or verdict than run.json")
    return found


def in_a_signed_lot(folder: Path) -> list[str]:
    lot = signed_lot_of(folder)
    return [f"it is in the signed lot {lot}, whose seal this would break"] if lot else []
