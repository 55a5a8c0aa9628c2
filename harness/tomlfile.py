"""The TOML files that people write: Unicode or Western text, any letter case, and errors that name file and key."""

import difflib
import re
import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from harness.errors import InputError
from harness.files import read_text
from instruments.units import quantity

M = TypeVar("M", bound=BaseModel)
MOST_TOML_BYTES = 1_000_000

_STRING_OR_COMMENT = re.compile(
    r'''("""(?:\\.|[^\\])*?(?:"{3,5}|\Z)|"(?:\\.|[^"\\\n])*+"?'''
    r"""|'''.*?(?:'{3,5}|\Z)|'[^'\n]*+'?)|#[^\n]*""",
    re.DOTALL,
)


def _lowered(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _positive(text: object, unit: str) -> float:
    value = quantity(text, unit)
    if value <= 0:
        raise ValueError(f"{text!r} must be more than zero")
    return value


def positive(unit: str) -> BeforeValidator:
    return BeforeValidator(partial(_positive, unit=unit))


LOWER = BeforeValidator(_lowered)
Word = Annotated[str, LOWER]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given if isinstance(given, dict) else ():
            if key not in known:
                raise ValueError(f"{key}: unknown key{suggestion(key, known)}")
        return given


def suggestion(word: str, known: list[str]) -> str:
    close = difflib.get_close_matches(word, known, 1)
    return f"; did you mean {close[0]}?" if close else f"; this takes {', '.join(known)}"


def read_toml(path: Path, newest: int | None = None) -> dict[str, Any]:
    """With `newest`, the file must carry a format version no later than that."""
    text = read_text(path, MOST_TOML_BYTES, _without_comments)
    try:
        tables: dict[str, Any] = _lower_keys(tomllib.loads(text), f"{path}: ")
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{path}: not valid TOML: it is nested too deeply, or a number is too long"
        ) from None
    if newest is not None:
        version = tables.pop("format", None)
        if type(version) is not int or version < 1:
            raise InputError(f"{path}: format: the file must start with `format = {newest}`")
        if version > newest:
            raise InputError(f"{path}: format: {version} is newer than this panelhil reads; upgrade it")
    return tables


def validated(model: type[M], given: object, path: Path, place: str = "") -> M:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        parts = [place, *(f"[{part + 1}]" if isinstance(part, int) else part for part in first["loc"])]
        key = ".".join(filter(None, parts)).replace(".[", "[")
        cause = first["msg"].removeprefix("Value error, ").replace("Field required", "missing")
        joint = "." if ": unknown key" in cause else ": "
        raise InputError(f"{path}: {key}{joint if key else ''}{cause}") from None


def complaint(path: Path) -> Callable[[str, str], InputError]:
    return lambda key, cause: InputError(f"{path}: {key}: {cause}")


def _without_comments(text: str) -> str:
    return _STRING_OR_COMMENT.sub(lambda match: match[1] or "", text)


def _lower_keys(value: Any, place: str) -> Any:
    if isinstance(value, list):
        return [_lower_keys(item, place) for item in value]
    if not isinstance(value, dict):
        return value
    lowered = {}
    for key, item in value.items():
        if key.strip().lower() in lowered:
            raise InputError(f"{place}{key}: given twice, in different letter case")
        lowered[key.strip().lower()] = _lower_keys(item, f"{place}{key}.")
    return lowered
