"""Signing a lot, and verifying it later. The sign-off lies in a folder beside the runs, and changes none of them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

from harness.errors import InputError
from harness.files import file_name
from harness.lot import rules
from harness.lot.gather import Lot, choose, read_lot, refuse_a_mix
from harness.lot.reading import read_runs
from harness.lot.sheet import render_sheet
from harness.records.meta import folded
from harness.records.signoff import LOT_SIGNOFF, SIGNATURE, SIGNOFF, LotSignoff, digest_of, read_sealed
from harness.reports.archive import records_below
from harness.signoff import seal as of_a_run
from harness.signoff.folder import NotSignable, Verification, changes, examine, hashes, signed_now, store


def is_a_lot(folder: Path) -> bool:
    """Whether this is a folder of runs, or was one when it was signed, and not a run's own."""
    if not folder.is_dir() or (folder / SIGNOFF).exists():
        return False
    first = next(records_below(folder), None)
    return first.parent != folder if first else any(folder.glob(f"{LOT_SIGNOFF}*"))


def signoff_folder(folder: Path, meta: Mapping[str, str]) -> Path:
    """Each choice of --meta has its own, since one folder of runs may hold many lots."""
    chosen = sorted(f"{key}={folded(value)}" for key, value in meta.items())
    words = (LOT_SIGNOFF, file_name("-".join(chosen)), digest_of(chosen)[:6] if chosen else "")
    return folder / "-".join(filter(None, words))


def sign(
    folder: Path,
    by: str,
    waive: Sequence[Sequence[str]] = (),
    key: Path | None = None,
    rehearsal: bool = False,
    reject: Sequence[Sequence[str]] = (),
    meta: Mapping[str, str] | None = None,
) -> LotSignoff:
    """A refusal leaves the folder as it was."""
    fields, meta = signed_now(by, key, rehearsal), dict(meta or {})
    lot, place = read_lot([folder], meta), signoff_folder(folder, meta)
    rejected = rules.reject(lot, reject)
    waivers = rules.grant(lot, waive, rejected)
    objections = rules.objections(lot, waivers, rejected, rehearsal)
    # A signature alone is what an interrupted signing leaves.
    if place.exists() and (left := [name for name, _ in hashes(place) if name != SIGNATURE]):
        objections.insert(0, f"the lot is signed already, or was: {place} holds {', '.join(left)}")
    runs = {}
    for name, its in _folders(lot, folder).items():
        files = dict(hashes(its))
        runs[name] = _summed(files)
        objections += [f"{name}/{file} is not a regular file" for file, digest in files.items() if not digest]
        if SIGNOFF in files:
            objections += [f"{name} has a sign-off of its own: {why}" for why in of_a_run.verify(its).faults]
    if objections:
        raise NotSignable(objections)
    signoff = LotSignoff(meta=meta, waivers=waivers, rejected=rejected, runs=runs, **_result(lot), **fields)
    store(place, signoff, render_sheet(lot, signoff), key)
    return signoff


def verify(
    folder: Path,
    allowed_signers: Path | None = None,
    seal: str | None = None,
    meta: Mapping[str, str] | None = None,
) -> Verification:
    place = signoff_folder(folder, meta or {})
    signoff, data = read_sealed(LotSignoff, place / SIGNOFF)
    found = examine(place, signoff, data, allowed_signers, seal)
    if signoff_folder(folder, signoff.meta) != place:
        found.faults.append(f"{place.name} holds the sign-off of another choice of --meta")
    present = {_name(record.parent, folder): record for record in records_below(folder)}
    for name, then in signoff.runs.items():
        if name in present:
            found.faults += changes(then, _summed(dict(hashes(present[name].parent))), f"{name}/")
        else:
            found.faults.append(f"removed: run {name}")
    try:
        lot = choose(read_runs(list(present.values())), signoff.meta)
        found.faults += [f"added: run {name}" for name in _folders(lot, folder) if name not in signoff.runs]
        if not found.faults:
            found.faults += _unfit(lot, signoff)
    except InputError as error:
        found.faults += [line.strip() for line in str(error).splitlines()]
    return found


def _unfit(lot: Lot, signoff: LotSignoff) -> list[str]:
    """A sign-off can be written without `sign`, so the rules are applied again."""
    if not lot.found:
        return ["the lot has no runs"]
    refuse_a_mix(lot.found)
    objections = rules.objections(lot, signoff.waivers, signoff.rejected, signoff.rehearsal)
    found = [f"not fit to be signed: {why}" for why in objections]
    if any(getattr(signoff, name) != value for name, value in _result(lot).items()):
        found.append(f"{SIGNOFF} gives another panel, verdict or yield than the runs do")
    return found


def _result(lot: Lot) -> dict[str, object]:
    return {"panel": lot.panel, "verdict": lot.verdict, **asdict(lot.counts)}


def _folders(lot: Lot, folder: Path) -> dict[str, Path]:
    return {_name(record.parent, folder): record.parent for _, record in lot.found}


def _name(run: Path, folder: Path) -> str:
    return run.relative_to(folder).as_posix().encode(errors="backslashreplace").decode()


def _summed(files: Mapping[str, str]) -> dict[str, str]:
    """One hash for each folder in a run. A thousand runs have too many files to list."""
    own: dict[str, str] = {}
    below: dict[str, dict[str, str]] = {}
    for name, digest in files.items():
        top, slash, rest = name.partition("/")
        (below.setdefault(top, {}) if slash else own)[rest or top] = digest
    return own | {f"{top}/": digest_of(its) for top, its in below.items()}
