"""DisplayID's detailed timings: types I, II and VI of version 1, and type VII of version 2.

Each number is stored little-endian, and one less than its value.
"""

from collections.abc import Iterator
from dataclasses import replace

from harness.edid.modes import Mode

TYPE_1, TYPE_2, TYPE_6, TYPE_7 = DETAILED = (0x03, 0x04, 0x13, 0x22)


def detailed_timings(tag: int, revision: int, payload: bytes) -> Iterator[Mode]:
    """The modes of one data block. Raises ValueError if it ends within one."""
    while payload:
        if tag == TYPE_6:
            size = 17 if len(payload) > 2 and payload[2] & 0x40 else 14
        else:
            size = {TYPE_1: 20, TYPE_2: 11, TYPE_7: 20 + (revision >> 4 & 7)}[tag]
        timing, payload = payload[:size], payload[size:]
        if len(timing) < size:
            raise ValueError("a DisplayID timing is cut off")
        if tag in (TYPE_1, TYPE_7):
            # From revision 2 on, type VII uses the flag for something else.
            mode = _type_1(timing, 10_000 if tag == TYPE_1 else 1_000, tag == TYPE_1 or revision & 7 < 2)
        else:
            mode = _type_2(timing) if tag == TYPE_2 else _type_6(timing)
        yield replace(_one_field(mode) if mode.interlaced else mode, block="DisplayID")


def _number(timing: bytes, start: int, bits: int, shift: int = 0) -> int:
    return 1 + (int.from_bytes(timing[start:], "little") >> shift & (1 << bits) - 1)


def _type_1(timing: bytes, clock_step: int, has_flag: bool) -> Mode:
    return Mode(
        pixel_clock_hz=_number(timing, 0, 24) * clock_step,
        h_active=_number(timing, 4, 16),
        h_blanking=_number(timing, 6, 16),
        h_front_porch=_number(timing, 8, 15),
        h_sync=_number(timing, 10, 16),
        v_active=_number(timing, 12, 16),
        v_blanking=_number(timing, 14, 16),
        v_front_porch=_number(timing, 16, 15),
        v_sync=_number(timing, 18, 16),
        interlaced=bool(timing[3] & 0x10),
        marked_preferred=has_flag and bool(timing[3] & 0x80),
    )


def _type_2(timing: bytes) -> Mode:
    return Mode(
        pixel_clock_hz=_number(timing, 0, 24) * 10_000,
        h_active=8 * _number(timing, 4, 9),
        h_blanking=8 * _number(timing, 5, 7, shift=1),
        h_front_porch=8 * _number(timing, 6, 4, shift=4),
        h_sync=8 * _number(timing, 6, 4),
        v_active=_number(timing, 7, 12),
        v_blanking=_number(timing, 9, 8),
        v_front_porch=_number(timing, 10, 4, shift=4),
        v_sync=_number(timing, 10, 4),
        interlaced=bool(timing[3] & 0x10),
        marked_preferred=bool(timing[3] & 0x80),
    )


def _type_6(timing: bytes) -> Mode:
    return Mode(
        pixel_clock_hz=_number(timing, 0, 22) * 1_000,
        h_active=_number(timing, 3, 14),
        h_blanking=1 + (timing[7] | (timing[9] & 15) << 8),
        h_front_porch=1 + (timing[8] | timing[9] >> 4 << 8),
        h_sync=_number(timing, 10, 8),
        v_active=_number(timing, 5, 14),
        v_blanking=_number(timing, 11, 8),
        v_front_porch=_number(timing, 12, 8),
        v_sync=_number(timing, 13, 4),
        interlaced=bool(timing[13] & 0x80),
        marked_preferred=bool(timing[2] & 0x80),
    )


def _one_field(frame: Mode) -> Mode:
    front, sync, back = (lines // 2 for lines in (frame.v_front_porch, frame.v_sync, frame.v_back_porch))
    return replace(
        frame, v_active=frame.v_active // 2, v_blanking=front + sync + back, v_front_porch=front, v_sync=sync
    )
