"""An EDID for a simulated panel whose file gives none."""

from harness.specs.panel import Panel


def edid_for(panel: Panel) -> bytes:
    """With one mode, that of the timing table's typical figures."""

    def figure(row: str, otherwise: float) -> float:
        limit = panel.limits.get(f"timing.{row}")
        count = panel.pixels_per_clock if row == "clock" or (row[0], panel.h_counts) == ("h", "clocks") else 1
        stated = limit and (limit.typ or ((limit.min or limit.max or 0) + (limit.max or limit.min or 0)) / 2)
        return count * stated if stated else otherwise

    axes = []
    for axis, usual in (("h", (1920, 160, 48, 32)), ("v", (1080, 31, 3, 5))):
        active = figure(f"{axis}_active", usual[0])
        blanking = figure(f"{axis}_period", active + figure(f"{axis}_blanking", usual[1])) - active
        porches = figure(f"{axis}_front_porch", usual[2]), figure(f"{axis}_sync", usual[3])
        axes.append([round(each) % 4096 for each in (active, blanking, *porches)])
    (h, h_blank, h_front, h_sync), (v, v_blank, v_front, v_sync) = axes
    clock = figure("clock", figure("frame_rate", 60) * (h + h_blank) * (v + v_blank))
    mode = [h, h_blank, h >> 8 << 4 | h_blank >> 8, v, v_blank, v >> 8 << 4 | v_blank >> 8, h_front, h_sync]
    mode += [v_front % 16 << 4 | v_sync % 16]
    mode += [h_front >> 8 << 6 | (h_sync >> 8 & 3) << 4 | (v_front >> 4 & 3) << 2 | v_sync >> 4 & 3]
    head = bytes.fromhex("00ffffffffffff00 4d2d 0000 00000000 0000 0104") + bytes(
        [0x95 if panel.interface == "edp" else 0x90]
    )
    timing = (round(clock / 1e4) % 65536).to_bytes(2, "little") + bytes(each & 0xFF for each in mode)
    data = (head + b"\0\0\x78\x02").ljust(38, b"\0") + b"\x01" * 16 + timing.ljust(17, b"\0") + b"\x18"
    data += b"\0\0\0\x10".ljust(18, b"\0") * 3 + b"\0"
    return data + bytes([-sum(data) % 256])
