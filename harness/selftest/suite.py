"""Every contract of one instrument, in turn."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from harness.selftest import others, scope, supply
from harness.selftest.contract import Broken, Contract, Finding, names_itself
from instruments.driver import role_of
from instruments.errors import BenchError, LinkError
from instruments.links.visa import ScpiDriver

_BY_ROLE: Mapping[str, Sequence[Contract]] = {
    "psu": supply.CONTRACTS,
    "scope": scope.CONTRACTS,
    **others.CONTRACTS,
}
_PAUSE = 0.05


@dataclass(frozen=True)
class Result:
    title: str
    holds: bool
    text: str = ""
    keys: Mapping[str, str] = field(default_factory=dict)
    unsafe: bool = False  # the outputs were not shown to be empty, so nothing more may be tried


def contracts(role: str) -> tuple[Contract, ...]:
    return (names_itself, *_BY_ROLE.get(role, ()))


def try_driver(driver: Any, channels: Sequence[int]) -> Iterator[Result]:
    """It stops at an instrument that cannot be identified. The caller switches everything off afterwards."""
    for contract in contracts(role_of(driver).name):
        yield (result := _result(contract, driver, channels))
        if result.unsafe or (contract is names_itself and not result.holds):
            return


def _result(contract: Contract, driver: Any, channels: Sequence[int]) -> Result:
    title = (contract.__doc__ or "").splitlines()[0]
    unsafe = contract is supply.switches_one_output
    try:
        found = contract(driver, channels) or Finding("")
    except (Broken, BenchError) as error:
        if (
            isinstance(error, LinkError)
            and contract is not names_itself
            and _helps_to_pause(contract, driver, channels)
        ):
            text = f"it holds only with a pause before each command. Without: {error}"
            return Result(title, False, text, {"pause": f"{1e3 * _PAUSE:g} ms"})
        _make_safe(driver, channels)
        return Result(title, False, str(error), unsafe=unsafe)
    except Exception as error:  # a fault in the driver is just what the report is for
        _make_safe(driver, channels)
        return Result(title, False, f"the driver raised {error!r}", unsafe=unsafe)
    return Result(title, True, found.text, found.keys)


def _helps_to_pause(contract: Contract, driver: Any, channels: Sequence[int]) -> bool:
    """If it does, the pause stays for the contracts that follow."""
    if not isinstance(driver, ScpiDriver) or (before := driver.link.pause) >= _PAUSE:
        return False
    driver.link.pause = _PAUSE
    _make_safe(driver, channels)
    try:
        contract(driver, channels)
    except (Broken, BenchError):
        driver.link.pause = before
        return False
    return True


def _make_safe(driver: Any, channels: Sequence[int]) -> None:
    driver.close()
    for channel in channels:
        with suppress(BenchError):
            driver.switch(channel, False)
