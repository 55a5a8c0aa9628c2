"""The EDID against a panel file, whether it was read live or comes from a dump."""

from harness.edid.compare import byte_differences, checksum_faults, identity_differences, ignored_differences
from harness.edid.decode import Mode, decode
from harness.reading import Reading
from harness.specs.kind import Kind, Subject
from harness.specs.panel import Panel
from instruments.units import show, show_range


def _checksum(data: bytes, panel: Panel) -> Reading:
    return Reading.matches(checksum_faults(data), "the EDID is damaged")


def _identity(data: bytes, panel: Panel) -> Reading:
    return Reading.matches(identity_differences(data, panel.edid_bytes), f"this is not a {panel.model}")


def _timing(data: bytes, panel: Panel) -> Reading:
    mode = decode(data).preferred if len(data) >= 128 else None
    outside = timing_differences(mode, panel) if mode else ["it has no preferred mode"]
    return Reading.matches(outside, "the preferred mode is outside the timing table")


def _bytes(data: bytes, panel: Panel) -> Reading:
    ignored = ignored_differences(data, panel.edid_bytes)
    note = f"not judged: {'; '.join(ignored)}" if ignored else None
    differences = byte_differences(data, panel.edid_bytes)
    return Reading.matches(differences, "the EDID differs from the datasheet's", note)


def timing_differences(mode: Mode, panel: Panel, pixels_per_clock: int | None = None) -> list[str]:
    clocks = pixels_per_clock or panel.pixels_per_clock
    found = {
        "clock": mode.pixel_clock_hz / clocks,
        "frame_rate": mode.refresh_hz,
        "v_period": mode.v_total,
        "v_active": mode.v_active,
        "v_blanking": mode.v_blanking,
        "h_period": mode.h_total / clocks,
        "h_active": mode.h_active / clocks,
        "h_blanking": mode.h_blanking / clocks,
    }
    outside = []
    for name, value in found.items():
        limit = panel.limits.get(f"timing.{name}")
        if limit and not (limit.min or 0) <= value <= (limit.max or value):
            wanted = show_range(limit.min, limit.max, limit.unit)
            outside.append(f"{name}: {show(value, limit.unit)}, and the table has {wanted}")
    return outside


KINDS = {
    f"edid.{name}": Kind(
        f"EDID {title}", "", bus="edid", compare=compare, subject=Subject.EDID, counts_faults=True
    )
    for name, title, compare in (
        ("checksum", "header and checksums, faults", _checksum),
        ("identity", "maker, product and name, differences", _identity),
        ("timing", "preferred mode, rows outside the timing table", _timing),
        ("bytes", "against the datasheet's, fields that differ", _bytes),
    )
} | {
    "edid.readback": Kind(
        "EDID at a VDD corner, bytes that change",
        "",
        "vdd",
        bus="edid",
        counts_faults=True,
        corners_only=True,
    )
}
