"""The EDID against a panel file, whether it was read live or comes from a dump."""

from dataclasses import replace

from harness.edid.compare import (
    base_block_is_sound,
    byte_differences,
    checksum_faults,
    identity_differences,
    ignored_differences,
)
from harness.edid.decode import BLOCK, decode
from harness.edid.modes import Mode
from harness.errors import NotCovered
from harness.reading import Reading
from harness.specs.panel import Panel
from instruments.units import show, show_range

OF_THE_BYTES = ("edid.identity", "edid.bytes")
NO_BYTES = "the panel file gives no EDID to compare it with"


def _checksum(data: bytes, panel: Panel) -> Reading:
    return Reading.matches(checksum_faults(data), "the EDID is damaged")


def _identity(data: bytes, panel: Panel) -> Reading:
    _needs_the_bytes(panel)
    summary = f"this is not a {panel.model}"
    if not base_block_is_sound(data):
        summary = "the EDID is damaged, and does not show which panel this is"
    return Reading.matches(identity_differences(data, panel.nearest_edid(data)), summary)


def _timing(data: bytes, panel: Panel) -> Reading:
    """A source picks the best mode or one that is preferred, so the table holds for each of these."""
    edid = decode(data) if len(data) >= BLOCK else None
    if edid is None or edid.preferred is None or edid.best is None:
        return Reading.matches(["it has no preferred mode"], "the preferred mode is outside the timing table")
    modes = dict.fromkeys((edid.best, edid.preferred, *(m for m in edid.modes if m.marked_preferred)))
    stated = [mode for ours in panel.edids for mode in decode(ours).modes]
    outside, notes = [], [*edid.coded_modes]
    for mode in modes:
        differences = timing_differences(mode, panel)
        # The table of a fast panel may leave out the slower mode that the same datasheet puts in its EDID.
        if differences and mode != edid.best and mode in stated:
            notes.append(
                f"{mode}, which is outside the table, but is a slower mode of the datasheet's own EDID"
            )
        else:
            outside += [f"{mode}: {each}" if len(modes) > 1 else each for each in differences]
    which = "the preferred mode" if len(modes) == 1 else "the best mode or a preferred one"
    note = f"not judged: {'; '.join(notes)}" if notes else None
    reading = Reading.matches(outside, f"{which} is outside the timing table", note)
    if edid.unread and not outside:
        return replace(reading, doubt=f"a better mode may be in {edid.unread[0]}")
    return reading


def _needs_the_bytes(panel: Panel) -> None:
    if not panel.edids:
        raise NotCovered(NO_BYTES)


def _bytes(data: bytes, panel: Panel) -> Reading:
    _needs_the_bytes(panel)
    ours = panel.nearest_edid(data)
    ignored = ignored_differences(data, ours)
    note = f"not judged: {'; '.join(ignored)}" if ignored else None
    reading = Reading.matches(byte_differences(data, ours), "the EDID differs from the datasheet's", note)
    which = f"compared with number {panel.edids.index(ours) + 1} of the {len(panel.edids)} that are accepted"
    return reading.noting(which) if panel.other_edids else reading


def another_panel(data: bytes, panel: Panel) -> list[str]:
    """Why this EDID is not the panel's. With no bytes to compare it with, only its resolution can tell."""
    if panel.edids:
        return identity_differences(data, panel.nearest_edid(data))
    if not base_block_is_sound(data):
        return checksum_faults(data)
    mode = decode(data).preferred
    rows = {
        key: replace(limit, min=limit.min or limit.typ, max=limit.max or limit.typ)
        for key, limit in panel.limits.items()
        if key in ("timing.h_active", "timing.v_active")
    }
    return timing_differences(mode, replace(panel, limits=rows)) if mode else []


def timing_differences(mode: Mode, panel: Panel, pixels_per_clock: int | None = None) -> list[str]:
    clocks = pixels_per_clock or panel.pixels_per_clock
    found = {"clock": mode.pixel_clock_hz / clocks, "frame_rate": mode.refresh_hz}
    for axis, count in (("v", 1), ("h", clocks if panel.h_counts == "clocks" else 1)):
        for part in ("period", "active", "blanking", "front_porch", "sync", "back_porch"):
            found[f"{axis}_{part}"] = getattr(mode, f"{axis}_{part.replace('period', 'total')}") / count
    outside = []
    for name, value in found.items():
        limit = panel.limits.get(f"timing.{name}")
        if (
            limit
            and (limit.binds or (limit.unheeded and not limit.advisory))  # that can still fail
            and not (value if limit.min is None else limit.min) <= value <= (limit.max or value)
        ):
            wanted = show_range(limit.min, limit.max, limit.unit)
            outside.append(f"{name}: {show(value, limit.unit)}, and the table has {wanted}")
    return outside


COMPARISONS = {
    "edid.checksum": _checksum,
    "edid.identity": _identity,
    "edid.timing": _timing,
    "edid.bytes": _bytes,
}
