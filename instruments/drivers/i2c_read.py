"""The one way in which every I2C driver reads."""

from collections.abc import Callable

from instruments.eeprom import EDID_ADDRESS, check_read
from instruments.errors import BenchError, LinkError
from instruments.links.agreement import twice

Transfer = Callable[[int, bytes, int, int], bytes]  # address, pointer, count, segment
Retrying = Callable[[str, Callable[[], bytes], bool], bytes]
_HEADER = bytes.fromhex("00ffffffffffff00")


def careful_read(
    run: Retrying, transfer: Transfer, address: int, pointer: bytes, count: int, segment: int
) -> bytes:
    check_read(address, pointer, count, segment)

    def read(pointer: bytes, count: int, segment: int) -> bytes:
        return run(
            f"reading {address:#04x}", lambda: twice(lambda: transfer(address, pointer, count, segment)), True
        )

    # On the wrong bus 0x50 is a memory module, which takes a write to 0x30 as an order to protect itself.
    if segment and read(b"\0", len(_HEADER), 0) != _HEADER:
        raise BenchError(f"refused: {EDID_ADDRESS:#04x} holds no EDID header, so no segment is selected")
    return read(pointer, count, segment)


def no_answer(name: str, address: int) -> LinkError:
    return LinkError(f"{name}: no answer from I2C address {address:#04x} (NACK)")
