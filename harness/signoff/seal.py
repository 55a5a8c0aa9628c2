"""Sealing a run folder under a list of hashes, and comparing the folder with that list later."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from harness.errors import InputError
from harness.files import read_bytes, sha256, write_atomically
from harness.records.run import load_run
from harness.records.signoff import FORMAT, SIGNATURE, SIGNOFF, Signoff, parse_signoff
from harness.reports.sheet import render_sheet
from harness.signoff import rules, ssh

SHEET = "report.html"


class NotSignable(Exception):
    def __init__(self, objections: list[str]) -> None:
        super().__init__("; ".join(objections))
        self.objections = objections


@dataclass(frozen=True)
class Verification:
    signoff: Signoff
    problems: list[str]
    fingerprint: str | None  # of the SSH key, where its signature holds


def sign(
    folder: Path,
    by: str,
    waive: Sequence[Sequence[str]] = (),
    key: Path | None = None,
    rehearsal: bool = False,
) -> Signoff:
    """Put the sign-off on the sheet and seal the folder. A refusal leaves the folder as it was."""
    if not by.strip() or not by.isprintable():
        raise InputError("--by: give the signer's name, as one line of text")
    files = dict(_hashes(folder))
    run = load_run(folder)
    waivers = rules.grant(run, waive)
    objections = rules.objections(run, waivers, rehearsal)
    if SIGNOFF in files:
        objections.insert(0, "the run is signed already, and a second seal would hide any change made since")
    objections += [f"{name} is not a regular file" for name, digest in files.items() if not digest]
    if objections:
        raise NotSignable(objections)
    signoff = Signoff(
        format=FORMAT,
        run=run.id,
        verdict=run.verdict,
        by=by.strip(),
        signed=datetime.now(UTC).replace(microsecond=0),
        ssh_signature=key is not None,
        rehearsal=rehearsal,
        waivers=waivers,
        files={},
    )
    sheet = render_sheet(run, folder, signoff).encode()
    # A signature alone is what an interrupted signing leaves.
    files.pop(SIGNATURE, None)
    signoff.files = files | {SHEET: hashlib.sha256(sheet).hexdigest()}
    signoff.seal = signoff.digest()
    data = f"{signoff.model_dump_json(indent=1)}\n".encode()
    if key:
        write_atomically(folder / SIGNATURE, ssh.sign(data, key, _namespace(signoff)))
    else:
        (folder / SIGNATURE).unlink(missing_ok=True)
    # The sheet comes last: a crash must not leave one that claims a sign-off which was never stored.
    write_atomically(folder / SIGNOFF, data)
    write_atomically(folder / SHEET, sheet)
    return signoff


def verify(folder: Path, allowed_signers: Path | None = None, seal: str | None = None) -> Verification:
    data = read_bytes(folder / SIGNOFF, 64_000_000)
    signoff = parse_signoff(data, folder / SIGNOFF)
    now, then = dict(_hashes(folder)), signoff.files
    del now[SIGNOFF]
    problems, fingerprint = [], None
    if signoff.ssh_signature and now.pop(SIGNATURE, ""):
        try:
            signers = (
                None if signoff.rehearsal else allowed_signers
            )  # who may sign says nothing of a rehearsal
            fingerprint = ssh.check(data, folder / SIGNATURE, signoff.by, signers, _namespace(signoff))
        except ssh.BadSignature as error:
            whose = f" as that of {signoff.by} in {allowed_signers}" if allowed_signers else ""
            problems.append(f"the SSH signature does not hold{whose}: {error}")
    elif signoff.ssh_signature:
        problems.append(f"removed: {SIGNATURE}")
    elif allowed_signers:
        problems.append("there is no SSH signature to check against the allowed signers")
    if signoff.seal != signoff.digest():
        problems.append(f"changed: {SIGNOFF}")
    elif seal is not None and seal.strip().lower() != signoff.seal:
        problems.append(f"the seal is {signoff.seal}, not the one given")
    for name in sorted(now.keys() | then.keys()):
        if now.get(name) != then.get(name):
            problems.append(
                f"{'added' if name not in then else 'changed' if name in now else 'removed'}: {name}"
            )
    if not problems:
        # A sign-off can be written without `sign`, so the rules are applied again.
        run = load_run(folder)
        objections = rules.objections(run, signoff.waivers, signoff.rehearsal)
        problems = [f"not fit to be signed: {why}" for why in objections]
        if (signoff.run, signoff.verdict) != (run.id, run.verdict):
            problems.append(f"{SIGNOFF} names another run or verdict than run.json")
    if signoff.rehearsal:
        unchanged = "" if problems else f" All {len(then)} files are as {signoff.by} sealed them."
        problems.insert(0, f"REHEARSAL: this is no sign-off, and it clears no unit.{unchanged}")
    return Verification(signoff, problems, fingerprint)


def _namespace(signoff: Signoff) -> str:
    return ssh.REHEARSAL if signoff.rehearsal else ssh.NAMESPACE


def _hashes(folder: Path, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Every file's name and hash. A link or a pipe has no content to vouch for, and gets an empty hash."""
    for path in sorted(folder.iterdir()):
        name = prefix + path.name.encode(errors="backslashreplace").decode()
        if path.is_symlink() or not (path.is_dir() or path.is_file()):
            yield name, ""
        elif path.is_dir():
            yield from _hashes(path, f"{name}/")
        else:
            yield name, sha256(path)
