"""The sign-off of a run or a lot, and a second person's approval of it. None of them alters a run's record."""

import hashlib
import json
from pathlib import Path
from typing import Literal, TypeVar

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError

from harness.errors import InputError
from harness.files import read_bytes
from harness.records.run import RunVerdict

FORMAT = 1
SIGNOFF, SIGNATURE = "signoff.json", "signoff.json.sig"
APPROVAL = "approval.json"
LOT_SIGNOFF = "lot-signoff"  # how the name of a folder begins that holds the sign-off of the runs around it


class Waiver(BaseModel):
    check: str  # its key
    verdict: Literal["fail", "inconclusive", "not_covered", "recorded"]
    reason: str


class LotWaiver(Waiver):
    units: list[str]  # their serials


class _Versioned(BaseModel):
    model_config = ConfigDict(extra="allow")
    format: int


class Sealed(_Versioned):
    by: str
    signed: AwareDatetime
    ssh_signature: bool  # so that a signature which has gone is missed
    # Of a simulated run: no sign-off. Left out when false, so that it is no part of a real one's seal.
    rehearsal: bool = Field(False, exclude_if=lambda rehearsal: not rehearsal)
    files: dict[str, str]  # the SHA-256 of every other file in the folder
    seal: str = ""

    def digest(self) -> str:
        """What the seal should be: a hash of every other field, and through `files` of the whole folder."""
        return digest_of(self.model_dump(mode="json", exclude={"seal"}))


class Signoff(Sealed):
    run: str
    verdict: RunVerdict
    waivers: list[Waiver]


class LotSignoff(Sealed):
    panel: str
    meta: dict[str, str]  # what chose the runs
    verdict: RunVerdict | Literal["partial"]
    units: int
    passed: int
    passed_first_time: int
    waivers: list[LotWaiver]
    rejected: dict[str, str]  # the reason, by serial
    runs: dict[str, dict[str, str]]  # by each run's folder: a hash of each file and folder in it


class Approval(Sealed):
    """Its `files` are only its own page and the sign-off, which vouches for the rest."""

    approves: str  # the sign-off's seal


AnySealed = TypeVar("AnySealed", bound=Sealed)


def digest_of(fields: object) -> str:
    return hashlib.sha256(json.dumps(fields, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def refuse_inside_a_seal(path: Path) -> None:
    folders = path.resolve().parents
    if any((folder / SIGNOFF).exists() for folder in folders):
        raise InputError(f"{path}: inside a signed run, whose seal a new file would break")
    if any((folder / "run.json").exists() and signed_lot_of(folder) for folder in folders):
        raise InputError(f"{path}: inside a run of a signed lot, whose seal a new file would break")


def refuse_inside_a_run(path: Path) -> None:
    refuse_inside_a_seal(path)
    if (path.resolve().parent / "run.json").exists() or path.name == "run.json":
        raise InputError(f"{path}: inside a run's folder, which holds only that run's own files")


def signed_lot_of(run: Path) -> Path | None:
    """The folder of a lot whose sign-off covers this run's folder."""
    run = run.resolve()
    for lot in run.parents:
        for path in lot.glob(f"{LOT_SIGNOFF}*/{SIGNOFF}"):
            if run.relative_to(lot).as_posix() in read_sealed(LotSignoff, path)[0].runs:
                return lot
    return None


def read_sealed(kind: type[AnySealed], path: Path) -> tuple[AnySealed, bytes]:
    data = read_bytes(path, 64_000_000)
    return _parse(kind, data, path), data


def parse_signoff(data: bytes, path: Path) -> Signoff:
    return _parse(Signoff, data, path)


def _parse(kind: type[AnySealed], data: bytes, path: Path) -> AnySealed:
    try:
        if (found := _Versioned.model_validate_json(data).format) != FORMAT:
            raise InputError(f"{path}: format {found} is not one that this panelhil reads; upgrade it")
        return kind.model_validate_json(data)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(str(part) for part in first["loc"]) or "not a sign-off"
        raise InputError(f"{path}: {place}: {first['msg']}") from None
