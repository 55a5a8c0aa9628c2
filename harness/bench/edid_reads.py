"""Reading the EDID from the panel itself."""

from collections.abc import Callable

from instruments.eeprom import EDID_ADDRESS
from instruments.errors import LinkError
from instruments.links.agreement import twice
from instruments.roles import I2c

_WAKING = 0.3  # seconds; an eDP panel may take 200 ms to answer
_TRIES = 4
_MOST_EXTENSIONS = 7


def steady(read: Callable[[], bytes], what: str) -> bytes:
    """Read twice, since a lab's driver may not: noise is the bench's error, and not the unit's failure."""
    try:
        return twice(read)
    except ValueError as error:
        raise LinkError(f"{what}: {error}; the bus is unreliable") from None


def read_edid(bus: I2c) -> bytes:
    return steady(lambda: _read_once(bus), "the EDID")


def read_edid_patiently(bus: I2c, wait: Callable[[float], None], retrying: Callable[[str], None]) -> bytes:
    """Only a read that gave no EDID is repeated. An EDID that is wrong is a result."""
    for _ in range(_TRIES - 1):
        wait(_WAKING)
        try:
            return read_edid(bus)
        except LinkError as error:
            retrying(f"reading the EDID: {error}")
    wait(_WAKING)
    return read_edid(bus)


def _read_once(bus: I2c) -> bytes:
    data = bus.read(EDID_ADDRESS, b"\0", 128)
    announced = data[126] if len(data) == 128 and sum(data) % 256 == 0 else 0
    for block in range(1, min(announced, _MOST_EXTENSIONS) + 1):
        data += bus.read(EDID_ADDRESS, bytes([block * 128 % 256]), 128, segment=block // 2)
    return data
