"""The TOML files that people write: Unicode or Western text, any letter case, and errors that name file and key."""

import tomllib
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ModelWrapValidatorHandler,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from harness.errors import InputError
from harness.files import read_text
from harness.tomlfile.hints import suggestion as suggestion
from harness.tomlfile.lines import STRING_OR_COMMENT, key_lines, line_of
from instruments.units import quantity, written_like

M = TypeVar("M", bound=BaseModel)
MOST_TOML_BYTES = 1_000_000
_PLAINER = {
    "Field required": "missing",
    "Input should be a valid string": "must be text, in quotes",
    "Input should be a valid boolean": "must be true or false",
}


class Key(str):
    """A key in lower case, which remembers how it was written."""

    written: str


class Mistake(NamedTuple):
    key: str
    cause: str


def _lowered(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _positive(text: object, unit: str) -> float:
    value = quantity(text, unit)
    if value <= 0:
        raise ValueError(f"{text!r} must be more than zero")
    return value


def quantity_schema(unit: str) -> dict[str, Any]:
    """In JSON Schema, a figure in this unit of measure."""
    return {"type": "string" if unit else ["number", "string"], "pattern": written_like(unit)}


def positive(unit: str) -> BeforeValidator:
    written = Annotated[Any, WithJsonSchema(quantity_schema(unit))]
    return BeforeValidator(partial(_positive, unit=unit), json_schema_input_type=written)


LOWER = BeforeValidator(_lowered)
Word = Annotated[str, LOWER]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @classmethod
    def names(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @model_validator(mode="wrap")
    @classmethod
    def _known_keys(cls, given: Any, validate: ModelWrapValidatorHandler[Any]) -> Any:
        """Every unknown key gets a hint, and hides none of the table's other mistakes."""
        if not isinstance(given, dict | cls):
            raise ValueError("must be a table")
        unknown = [key for key in given if key not in cls.names()] if isinstance(given, dict) else []
        if not (isinstance(given, dict) and unknown):
            return validate(given)
        found: list[tuple[Any, str]] = [
            ((key,), f"unknown key{suggestion(key, cls.names())}") for key in unknown
        ]
        try:
            validate({key: value for key, value in given.items() if key not in unknown})
        except ValidationError as error:
            # A rule about the table as a whole, or a key that is missing, may only follow from a misspelt key.
            hints = " ".join(cause for _, cause in found)
            others = (
                each for each in error.errors() if each["loc"] and f"mean {each['loc'][0]}?" not in hints
            )
            found += [(each["loc"], each["msg"]) for each in others]
        details = [
            InitErrorDetails(
                type=PydanticCustomError("key", "{cause}", {"cause": cause}), loc=place, input=given
            )
            for place, cause in found
        ]
        raise ValidationError.from_exception_data(cls.__name__, details)


def read_toml(path: Path, newest: int | None = None) -> dict[str, Any]:
    """With `newest`, the file must carry a format version no later than that."""
    try:
        tables: dict[str, Any] = _lower_keys(tomllib.loads(_text(path)), path, "")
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
        raise refusal(path, mistakes_in(error, place)) from None


def mistakes_in(error: ValidationError, place: str = "") -> list[Mistake]:
    found = []
    for each in error.errors():
        steps = (
            f"[{part + 1}]" if isinstance(part, int) else part for part in each["loc"] if part != "[key]"
        )
        key = ".".join(filter(None, (place, *steps))).replace(".[", "[")
        cause = each["msg"].removeprefix("Value error, ")
        found.append(Mistake(key, _PLAINER.get(cause, cause)))
    return found


def located(path: Path, keys: Iterable[str]) -> list[int | None]:
    """The line of each of these keys, where the file has it."""
    lines: dict[str, int] = {}
    with suppress(InputError):  # a bench file that is yet to be written
        lines = key_lines(_text(path))
    return [line_of(key, lines) for key in keys]


def refusal(path: Path, mistakes: list[Mistake]) -> InputError:
    """One line for each, in the order of the file."""
    numbered = zip(located(path, (each.key for each in mistakes)), mistakes, strict=True)
    lines = [
        ": ".join(filter(None, (str(path), key, cause))) + (f" (line {line})" if line else "")
        for line, (key, cause) in sorted(numbered, key=lambda pair: pair[0] or MOST_TOML_BYTES)
    ]
    return InputError("\n".join(dict.fromkeys(lines)))


def complaint(path: Path) -> Callable[[str, str], InputError]:
    return lambda key, cause: refusal(path, [Mistake(key, cause)])


def _text(path: Path) -> str:
    return read_text(path, MOST_TOML_BYTES, lambda text: STRING_OR_COMMENT.sub(lambda m: m[1] or "", text))


def _lower_keys(value: Any, path: Path, place: str) -> Any:
    if isinstance(value, list):
        return [_lower_keys(item, path, place) for item in value]
    if not isinstance(value, dict):
        return value
    lowered = {}
    for written, item in value.items():
        key = Key(written.strip().lower())
        key.written = written.strip()
        if key in lowered:
            raise complaint(path)(f"{place}{written}", "given twice, in different letter case")
        lowered[key] = _lower_keys(item, path, f"{place}{written}.")
    return lowered
