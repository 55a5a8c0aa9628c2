"""A contract is something that the harness relies on in every instrument of one role."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from instruments.driver import role_of
from instruments.errors import BenchError


class Broken(Exception):
    """The instrument, or its driver, does not do what the harness relies on."""


@dataclass(frozen=True)
class Finding:
    text: str
    keys: Mapping[str, str] = field(default_factory=dict)  # for the instrument's table in the bench file


# It is given the driver and the outputs that it may use. Its docstring's first line is its title.
Contract = Callable[[Any, Sequence[int]], Finding | None]


def expect(holds: object, otherwise: str) -> None:
    if not holds:
        raise Broken(otherwise)


@contextmanager
def refused(what: str) -> Iterator[None]:
    try:
        yield
    except BenchError:
        return
    raise Broken(f"{what} was not refused")


def names_itself(driver: Any, _: Sequence[int]) -> Finding:
    """It says what it is"""
    role = role_of(driver)
    expect(isinstance(driver, role.protocol), f"its driver lacks methods of the role {role.name}")
    identity = driver.identify()
    expect(identity.model, "it gives no model")
    return Finding(" ".join(filter(None, (identity.maker, identity.model, identity.firmware))))
