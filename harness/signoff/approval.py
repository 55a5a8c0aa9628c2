"""A second person's approval of a sign-off. It is sealed in files of its own, so the first seal stands."""

from pathlib import Path

from harness.files import sha256
from harness.records.signoff import SIGNOFF, Approval, LotSignoff, Signoff
from harness.reports.pages import fill
from harness.reports.wording import pairs, terms
from harness.signoff.folder import NotSignable, Verification, same_person, signed_now, store
from harness.signoff.rules import of_simulation
from harness.signoff.seal import in_a_signed_lot


def approve(
    folder: Path, found: Verification, by: str, key: Path | None = None, rehearsal: bool = False
) -> Approval:
    """`folder` holds the sign-off, and `found` is what verifying it has just shown."""
    first = found.signoff
    approval = Approval(approves=first.seal, **signed_now(by, key, rehearsal))
    rules = {
        f"it is signed already by {first.by}, and a second approver must be another person": (
            same_person(by, first.by)
        ),
        f"it is signed already, and approved by {found.approval and found.approval.by}": found.approval,
        "the sign-off has an SSH signature, so its approval needs one too (--key)": (
            first.ssh_signature and not key
        ),
    }
    objections = [objection for objection, applies in rules.items() if applies]
    objections += of_simulation(first.rehearsal, rehearsal) + in_a_signed_lot(folder)
    if found.faults:
        objections += ["it is signed already, and that sign-off no longer holds:", *found.faults]
    if objections:
        raise NotSignable(objections)
    approval.files[SIGNOFF] = sha256(folder / SIGNOFF)
    page = fill(
        "approval.html", signoff=first, approval=approval, subject=_subject(first), terms=terms(first)
    )
    store(folder, approval, page, key, taken=found.fingerprint)
    return approval


def _subject(signoff: Signoff | LotSignoff) -> str:
    if isinstance(signoff, Signoff):
        return f"Run {signoff.run}"
    return ", ".join(filter(None, (f"Lot of {signoff.panel}", pairs(signoff.meta))))
