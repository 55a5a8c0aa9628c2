"""The timings in CTA-861 and DisplayID extension blocks. Each kind may hold the other's data blocks."""

from collections.abc import Sequence
from dataclasses import replace

from harness.edid import displayid
from harness.edid.modes import DESCRIPTOR, Timings, decode_mode

_CTA, _DISPLAYID = 0x02, 0x70
_CTA_VIDEO, _CTA_EXTENDED, _CTA_IN_DISPLAYID = 2, 7, 0x81
_CODED_IN_CTA = {0x0E: "4:2:0 video codes", 0x23: "type VIII timing codes", 0x2A: "type X formulas"}
_CODED_IN_DISPLAYID = {
    0x05: "type III formulas",
    0x06: "type IV timing codes",
    0x07: "VESA timing codes",
    0x08: "CTA timing codes",
    0x11: "type V formulas",
    0x23: "type VIII timing codes",
    0x24: "type IX formulas",
    0x2A: "type X formulas",
}


def extension_timings(blocks: Sequence[bytes | None]) -> Timings:
    """`blocks` are those that are announced, with None for one that is missing or damaged."""
    found = Timings()
    for number, block in enumerate(blocks, 1):
        try:
            if block is None:
                raise ValueError("it is missing or damaged")
            if block[0] == _CTA:
                _cta(block, found)
            elif block[0] == _DISPLAYID:
                _displayid(block, found)
        except ValueError as error:
            found.unread.append(f"extension block {number}: {error}")
    return found


def _cta(block: bytes, found: Timings) -> None:
    revision, first = block[1:3]
    if first == 0:
        return
    if not 4 <= first < len(block):
        raise ValueError(f"its detailed timings are said to start at byte {first}")
    for start in range(first, len(block) - DESCRIPTOR, DESCRIPTOR):
        if not any(block[start : start + DESCRIPTOR]):
            break  # some makers keep a serial number in the padding
        if any(block[start : start + 2]):
            found.modes.append(decode_mode(block[start : start + DESCRIPTOR], "CTA-861"))
    if revision >= 3:
        _cta_data_blocks(block[4:first], found)


def _cta_data_blocks(data: bytes, found: Timings) -> None:
    while data:
        tag, length = divmod(data[0], 32)
        payload, data = data[1 : 1 + length], data[1 + length :]
        if len(payload) < length:
            raise ValueError("a CTA-861 data block runs past the end of its space")
        if tag == _CTA_VIDEO and payload:
            # In the first 64 codes, the top bit marks a native mode.
            codes = (code - 128 if 128 < code <= 192 else code for code in payload)
            found.coded.append(f"CTA-861 video codes {', '.join(map(str, codes))}")
        elif tag == _CTA_EXTENDED and length > 1:
            if payload[0] == displayid.TYPE_7:
                modes = displayid.detailed_timings(payload[0], payload[1], payload[2:])
                found.modes += (replace(mode, block="CTA-861") for mode in modes)
            elif payload[0] in _CODED_IN_CTA:
                found.coded.append(f"CTA-861 {_CODED_IN_CTA[payload[0]]}")


def _displayid(block: bytes, found: Timings) -> None:
    data = block[5:-2][: block[2]]
    while len(data) >= 3 and any(data[:3]):  # zeros pad the rest
        tag, revision, length = data[:3]
        payload, data = data[3 : 3 + length], data[3 + length :]
        if len(payload) < length:
            raise ValueError("a DisplayID data block runs past the end of its section")
        if tag in displayid.DETAILED:
            found.modes += displayid.detailed_timings(tag, revision, payload)
        elif tag == _CTA_IN_DISPLAYID:
            _cta_data_blocks(payload, found)
        elif tag in _CODED_IN_DISPLAYID:
            found.coded.append(f"DisplayID {_CODED_IN_DISPLAYID[tag]}")
