"""The rule that keeps every I2C read from becoming a write to an EDID EEPROM."""

from instruments.errors import BenchError

EDID_ADDRESS = 0x50
SEGMENT_ADDRESS = 0x30


def check_read(address: int, pointer: bytes, count: int, segment: int = 0) -> None:
    """An EEPROM stores any byte that follows its one-byte offset, and takes 0x30 to 0x37 as commands."""
    if not 0x08 <= address <= 0x77 or 0x30 <= address <= 0x37 or 0x51 <= address <= 0x57:
        raise BenchError(
            f"refused: I2C address {address:#04x} is reserved, or belongs to an EEPROM's control"
        )
    if len(pointer) not in ((1,) if address == EDID_ADDRESS else (1, 2)):
        raise BenchError(f"refused: {len(pointer)} bytes to I2C address {address:#04x} could be a write")
    if not 0 < count <= 256 or not 0 <= segment <= (127 if address == EDID_ADDRESS else 0):
        raise BenchError(f"refused: no read of {count} bytes from segment {segment} of {address:#04x}")
