"""What an eDP panel's DPCD registers say of it, whether they were read live, from a dump or off the AUX channel."""

from collections.abc import Mapping

from harness.errors import NotCovered
from harness.reading import Reading

Registers = Mapping[int, int]  # those that are known, by address
EDP_REVISION, TRUE_CAPABILITIES = 0x700, 0x2200
_EDP_REVISIONS = (1.1, 1.2, 1.3, 1.4, 1.4, 1.4, 1.5)


def lanes(registers: Registers) -> Reading:
    return Reading(_capability(registers, 0x002) & 0x1F)


def dpcd_revision(registers: Registers) -> Reading:
    code = _capability(registers, 0x000)
    return Reading((10 * (code >> 4) + (code & 0xF)) / 10)


def edp_revision(registers: Registers) -> Reading:
    if not registers.get(0x00D, 0x08) & 0x08:
        raise NotCovered("the panel has no eDP registers at 0x700 to give its revision")
    if (code := _known(registers, EDP_REVISION)) >= len(_EDP_REVISIONS):
        return Reading(None, doubt=f"register 0x700 holds {code:#04x}, which is no known revision")
    return Reading(_EDP_REVISIONS[code])


def link_rate(registers: Registers) -> Reading:
    """The highest, in bits a second on each lane."""
    if not (code := _capability(registers, 0x001)):
        raise NotCovered("the panel lists its rates in the table at 0x010")
    return Reading(code * 270e6)


def has_true_capabilities_elsewhere(registers: Registers) -> bool:
    """Such a panel tells old sources an old revision at 0x000, and has its true one at 0x2200."""
    return bool(registers.get(0x00E, 0) & 0x80)


def _capability(registers: Registers, address: int) -> int:
    return _known(registers, address + TRUE_CAPABILITIES * has_true_capabilities_elsewhere(registers))


def _known(registers: Registers, address: int) -> int:
    if address not in registers:
        raise NotCovered(f"DPCD register {address:#05x} was not read")
    return registers[address]
