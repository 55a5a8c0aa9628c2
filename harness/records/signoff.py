"""The sign-off, `signoff.json`. It lies beside the run's record and never alters it."""

import hashlib
import json
from pathlib import Path
from typing import Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError

from harness.errors import InputError
from harness.records.run import RunVerdict

FORMAT = 1
SIGNOFF, SIGNATURE = "signoff.json", "signoff.json.sig"


class Waiver(BaseModel):
    check: str  # its key
    verdict: Literal["fail", "inconclusive", "not_covered", "recorded"]
    reason: str


class _Versioned(BaseModel):
    model_config = ConfigDict(extra="allow")
    format: int


class Signoff(_Versioned):
    run: str
    verdict: RunVerdict
    by: str
    signed: AwareDatetime
    ssh_signature: bool  # so that a signature which has gone is missed
    # Of a simulated run: no sign-off. Left out when false, so that it is no part of a real one's seal.
    rehearsal: bool = Field(False, exclude_if=lambda rehearsal: not rehearsal)
    waivers: list[Waiver]
    files: dict[str, str]  # the SHA-256 of every other file in the folder
    seal: str = ""

    def digest(self) -> str:
        """What the seal should be: a hash of every other field, and through `files` of the whole folder."""
        fields = self.model_dump(mode="json", exclude={"seal"})
        return hashlib.sha256(json.dumps(fields, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def refuse_inside_a_seal(path: Path) -> None:
    if any((folder / SIGNOFF).exists() for folder in path.resolve().parents):
        raise InputError(f"{path}: inside a signed run, whose seal a new file would break")


def parse_signoff(data: bytes, path: Path) -> Signoff:
    try:
        if (found := _Versioned.model_validate_json(data).format) != FORMAT:
            raise InputError(f"{path}: format {found} is not one that this panelhil reads; upgrade it")
        return Signoff.model_validate_json(data)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(str(part) for part in first["loc"]) or "not a sign-off"
        raise InputError(f"{path}: {place}: {first['msg']}") from None
