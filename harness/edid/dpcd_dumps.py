"""DPCD registers in a dump: as bytes from address 0, as rows with their addresses, or in the kernel's log."""

import re
from collections.abc import Iterator

from harness.edid.dpcd import EDP_REVISION, TRUE_CAPABILITIES, Registers
from harness.edid.listings import Listing, Row

_REVISIONS = (0x10, 0x11, 0x12, 0x13, 0x14, 0x20)
_RATES = (0x00, 0x06, 0x08, 0x09, 0x0A, 0x0C, 0x10, 0x14, 0x19, 0x1E)  # 0: eDP 1.4 has a table instead
_LOGGED = re.compile(r"\b(base |edp )?DPCD ?[:=]\s*((?:(?:0x)?[0-9a-f]{2}(?: +|$))+)$", re.IGNORECASE)
_CAPABILITIES = (*range(16), EDP_REVISION, *range(TRUE_CAPABILITIES, TRUE_CAPABILITIES + 16))


def starts_as_dpcd(data: bytes | bytearray) -> bool:
    """It starts with a revision, a link rate and a lane count."""
    return len(data) >= 3 and data[0] in _REVISIONS and data[1] in _RATES and data[2] & 0x1F in (1, 2, 4)


def find_registers(text: str, listings: list[Listing]) -> Registers:
    """Empty if there are none. Raises ValueError where the text is of more than one display."""
    registers: dict[int, int] = {}
    lines: dict[int, int] = {}
    for row in list(_logged(text)) or _listed(listings):
        for address, value in enumerate(row.data, row.offset or 0):
            if address in _CAPABILITIES and registers.get(address, value) != value:
                raise ValueError(
                    f"lines {lines[address]} and {row.line} give DPCD register {address:#05x} different values; "
                    "keep only the panel's in the file"
                )
            registers[address], lines[address] = value, row.line
    return registers


def _logged(text: str) -> Iterator[Row]:
    replaced = False
    for number, line in enumerate(text.split("\n"), 1):
        if not (match := _LOGGED.search(line.strip())):
            continue
        label, data = (match[1] or "").lower(), bytes.fromhex(match[2].lower().replace("0x", ""))
        if label == "base ":
            replaced = True
        elif label == "edp " and len(data) <= 5:
            yield Row(number, EDP_REVISION, data)
        elif starts_as_dpcd(data):
            yield Row(number, 0, data)
            # The kernel has put the true capabilities in the place of the old ones before it prints them.
            if replaced or "drm_dp_read_dpcd_caps" in line:
                yield Row(number, TRUE_CAPABILITIES, data)


def _listed(listings: list[Listing]) -> Iterator[Row]:
    """A listing may skip addresses, and go on under another heading."""
    begun = False
    for listing in listings:
        if not listing.rows[0].offset:
            begun = starts_as_dpcd(listing.data)
        if begun and listing.rows[0].offset is None:
            if listing.ragged_line:
                raise ValueError(f"line {listing.ragged_line}: the rows of this DPCD dump differ in length")
            yield Row(listing.line, 0, bytes(listing.data))
        elif begun:
            yield from (row for row in listing.rows if row.offset is not None)
