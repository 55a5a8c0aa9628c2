"""Sealing a folder under a list of hashes, and comparing it with that list later. Runs and lots share this."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.files import sha256, write_atomically
from harness.records.signoff import (
    APPROVAL,
    FORMAT,
    SIGNOFF,
    Approval,
    LotSignoff,
    Sealed,
    Signoff,
    read_sealed,
)
from harness.signoff import ssh

SHEET, APPROVAL_PAGE = "report.html", "approval.html"


class NotSignable(Exception):
    def __init__(self, objections: list[str]) -> None:
        super().__init__("; ".join(objections))
        self.objections = objections


@dataclass
class Verification:
    signoff: Signoff | LotSignoff
    faults: list[str] = field(default_factory=list)
    fingerprint: str | None = None  # of the SSH key, where its signature holds
    approval: Approval | None = None
    approvers_fingerprint: str | None = None

    @property
    def problems(self) -> list[str]:
        """Why this is no valid sign-off. A rehearsal never is one, even with no fault."""
        if not self.signoff.rehearsal:
            return self.faults
        held = f"{len(self.signoff.files)} files" if isinstance(self.signoff, Signoff) else "its runs"
        unchanged = "" if self.faults else f" All {held} are as {self.signoff.by} sealed them."
        approved = f" {self.approval.by} rehearsed the approval." if self.approval and not self.faults else ""
        return [f"REHEARSAL: this is no sign-off, and it clears no unit.{unchanged}{approved}", *self.faults]


def signed_now(by: str, key: Path | None, rehearsal: bool) -> dict[str, Any]:
    """The fields that every kind of seal has."""
    if not by.strip() or not by.isprintable():
        raise InputError("--by: give the signer's name, as one line of text")
    return {
        "format": FORMAT,
        "by": by.strip(),
        "signed": datetime.now(UTC).replace(microsecond=0),
        "ssh_signature": key is not None,
        "rehearsal": rehearsal,
        "files": {},
    }


def store(folder: Path, sealed: Sealed, page: str, key: Path | None, taken: str | None = None) -> None:
    """Add the page to `sealed.files`, seal that, and write both. `taken` is the fingerprint of a key to refuse."""
    name, page_name = (APPROVAL, APPROVAL_PAGE) if isinstance(sealed, Approval) else (SIGNOFF, SHEET)
    content = page.encode()
    sealed.files[page_name] = hashlib.sha256(content).hexdigest()
    sealed.seal = sealed.digest()
    data = f"{sealed.model_dump_json(indent=1)}\n".encode()
    signature = ssh.sign(data, key, _namespace(sealed)) if key else None
    if signature and taken and ssh.fingerprint(data, signature, _namespace(sealed)) == taken:
        raise NotSignable([f"{key} is the key of the first signer, and an approval needs another person's"])
    folder.mkdir(exist_ok=True)
    if signature:
        write_atomically(folder / f"{name}.sig", signature)
    else:
        (folder / f"{name}.sig").unlink(missing_ok=True)
    # The page comes last: a crash must not leave one that claims a sign-off which was never stored.
    write_atomically(folder / name, data)
    write_atomically(folder / page_name, content)


def examine(
    folder: Path, signoff: Signoff | LotSignoff, data: bytes, allowed_signers: Path | None, seal: str | None
) -> Verification:
    """The folder against its sign-off, which was read from `data`, and against the approval if it has one."""
    found, now = Verification(signoff), dict(hashes(folder))
    faults, seals = found.faults, [signoff.seal]

    def check(sealed: Sealed, name: str, data: bytes) -> str | None:
        """Takes the seal's own files out of `now`, and returns its key's fingerprint."""
        del now[name]
        fingerprint = None
        if sealed.ssh_signature and now.pop(f"{name}.sig", ""):
            # Who may sign says nothing of a rehearsal.
            signers = None if sealed.rehearsal else allowed_signers
            try:
                fingerprint = ssh.check(data, folder / f"{name}.sig", sealed.by, signers, _namespace(sealed))
            except ssh.BadSignature as error:
                whose = f" as that of {sealed.by} in {allowed_signers}" if signers else f" ({name}.sig)"
                faults.append(f"the SSH signature does not hold{whose}: {error}")
        elif sealed.ssh_signature:
            faults.append(f"removed: {name}.sig")
        elif allowed_signers:
            faults.append(f"there is no SSH signature of {sealed.by} to check against the allowed signers")
        if sealed.seal != sealed.digest():
            faults.append(f"changed: {name}")
        return fingerprint

    approved = {name: now[name] for name in (SIGNOFF, APPROVAL_PAGE) if name in now}
    found.fingerprint = check(signoff, SIGNOFF, data)
    if now.get(APPROVAL) and APPROVAL not in signoff.files:
        approval, its_data = read_sealed(Approval, folder / APPROVAL)
        found.approval, found.approvers_fingerprint = approval, check(approval, APPROVAL, its_data)
        now.pop(APPROVAL_PAGE, None)
        seals.append(approval.seal)
        faults += [f"{change}, since the approval" for change in changes(approval.files, approved)]
        if (approval.approves, approval.rehearsal) != (signoff.seal, signoff.rehearsal):
            faults.append(f"{APPROVAL} is of another sign-off")
        same_key = found.fingerprint and found.fingerprint == found.approvers_fingerprint
        if same_key or same_person(approval.by, signoff.by):
            faults.append(f"{APPROVAL} has the name or the key of the first signer")
    if seal is not None and seal.strip().lower() not in seals:
        faults.append(f"the seal is {' or '.join(seals)}, not the one given")
    faults += changes(signoff.files, now)
    return found


def same_person(one: str, other: str) -> bool:
    return sorted(one.casefold().split()) == sorted(other.casefold().split())


def changes(then: Mapping[str, str], now: Mapping[str, str], prefix: str = "") -> list[str]:
    return [
        f"{'added' if name not in then else 'changed' if name in now else 'removed'}: {prefix}{name}"
        for name in sorted(now.keys() | then.keys())
        if now.get(name) != then.get(name)
    ]


def hashes(folder: Path, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Every file's name and hash. A link or a pipe has no content to vouch for, and gets an empty hash."""
    for path in sorted(folder.iterdir()):
        name = prefix + path.name.encode(errors="backslashreplace").decode()
        if path.is_symlink() or not (path.is_dir() or path.is_file()):
            yield name, ""
        elif path.is_dir():
            yield from hashes(path, f"{name}/")
        else:
            yield name, sha256(path)


def _namespace(sealed: Sealed) -> str:
    return ssh.REHEARSAL if sealed.rehearsal else ssh.NAMESPACE
