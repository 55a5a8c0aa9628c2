"""Where a panel file disagrees with itself or with its EDID, as far as arithmetic can tell."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

from harness.edid.compare import checksum_faults
from harness.edid.decode import Edid, decode
from harness.edid.modes import Mode
from harness.specs.kinds.edid import timing_differences
from harness.specs.panel import Panel
from instruments.units import show, show_range

Found = Iterator[tuple[str, str]]


@dataclass(frozen=True)
class Finding:
    code: str
    text: str
    reading: str | None  # of the conflict that explains it


def lint(panel: Panel) -> list[Finding]:
    readings = {code: conflict.reading for conflict in panel.conflicts for code in conflict.explains}
    found = dict(
        [*_rows(panel), *_tables(panel), *_timing_table(panel), *_edid(panel, decode(panel.edid_bytes))]
    )
    stale = {
        f"stale-{code}": f"a conflict explains {code}, which is not found"
        for code in readings
        if code not in found
    }
    return [Finding(code, text, readings.get(code)) for code, text in {**found, **stale}.items()]


def _rows(panel: Panel) -> Found:
    limits = panel.limits
    if panel.draft:
        yield "draft", "the limits are still another panel's: enter this one's, then remove `draft = true`"
    for limit in limits.values():
        if limit.typ is not None and not (limit.min or limit.typ) <= limit.typ <= (limit.max or limit.typ):
            span = show_range(limit.min, limit.max, limit.unit)
            yield (
                f"typ-{limit.id}",
                f"{limit.id}: the typical {show(limit.typ, limit.unit)} is outside {span}",
            )
    for rail, limit in panel.absolute_maximum.items():
        if (limit.min or 0) > 0:
            yield (
                f"absolute-minimum-{rail}",
                f"{rail} has an absolute minimum above zero, which off would break",
            )
    if "power.inrush" in limits and limits["power.inrush"].max is None:
        yield "no-inrush-limit", "inrush has no limit"
    if "pwm.high" in limits and limits["pwm.high"].min is None:
        yield "no-logic-levels", "PWM has no logic levels"
    if not panel.off_time_limits:
        yield "no-off-time", "no interval ends at the next rise of VDD; the harness will wait 1 s"
    for part in (limits[name] for name in ("power.pdd", "backlight.power") if name in limits):
        if "power.total" in limits and (part.max or 0) > (limits["power.total"].max or 1e9):
            yield f"total-{part.id}", f"{part.id} alone may be more than power.total"


def _tables(panel: Panel) -> Found:
    clashes = [
        f"{a.id} is {show_range(a.min, a.max, 's')} and {b.id} {show_range(b.min, b.max, 's')}"
        for a, b in combinations(
            (limit for limit in panel.limits.values() if limit.events and not limit.parts), 2
        )
        if a.events == b.events and (a.min, a.max) != (b.min, b.max)
    ]
    if clashes:
        yield "two-tables", f"the same edges have two limits: {'; '.join(clashes)}"


def _timing_table(panel: Panel) -> Found:
    def number(row: str, word: str) -> float | None:
        return getattr(panel.limits.get(f"timing.{row}"), word, None)

    for axis in "vh":
        for word in ("min", "typ", "max"):
            period, active, blanking = (
                number(f"{axis}_{row}", word) for row in ("period", "active", "blanking")
            )
            if period and active and blanking and period != active + blanking:
                yield (
                    f"{axis}-period-{word}",
                    f"{axis}_period {word} is {period:g}, and {active:g} + {blanking:g} is not",
                )
    lines, clocks, rate, clock = (
        number(row, "typ") for row in ("v_period", "h_period", "frame_rate", "clock")
    )
    if lines and clocks and rate and clock and abs(lines * clocks * rate / clock - 1) > 0.01:
        made = show(lines * clocks * rate, "Hz")
        yield (
            "typical-clock",
            f"the typical periods make {made}, and the typical clock is {show(clock, 'Hz')}",
        )


def _edid(panel: Panel, edid: Edid) -> Found:
    if faults := checksum_faults(panel.edid_bytes):
        yield "edid-checksum", "; ".join(faults)
    if (
        len(edid.names) > 1
        and panel.name.upper() not in "".join(edid.names).upper().replace(".", "_")
        and panel.model not in edid.names
    ):
        yield "edid-name", f"the EDID calls itself {' '.join(edid.names)}, not {panel.model}"
    for colour, point in edid.chromaticity.items():
        for axis, value in zip("xy", point, strict=True):
            limit = panel.limits.get(f"optical.{colour}_{axis}")
            if limit and not (limit.min or 0) <= round(value, 3) <= (limit.max or 1):
                span = show_range(limit.min, limit.max, "")
                yield (
                    f"edid-{colour}-{axis}",
                    f"the EDID's {colour} {axis} is {value:.3f}, and the optical table has {span}",
                )
    for n, mode in enumerate(edid.modes, 1):
        if outside := timing_differences(mode, panel):
            yield f"edid-mode-{n}", f"the EDID's mode {n} is outside the timing table: {'; '.join(outside)}"
    if edid.preferred:
        yield from _preferred(panel, edid.preferred)
    else:
        yield "edid-no-mode", "the EDID has no preferred mode"


def _preferred(panel: Panel, mode: Mode) -> Found:
    for axis, porch in (("h", mode.h_back_porch), ("v", mode.v_back_porch)):
        if porch < 0:
            yield f"edid-{axis}-back-porch", f"the EDID's front porch and sync leave a back porch of {porch}"
    if panel.pixels_per_clock > 1 and panel.interface == "edp":  # dual-channel LVDS does carry two a clock
        clocks = mode.h_active // panel.pixels_per_clock
        yield (
            "pixels-per-clock",
            f"the timing table counts {clocks} clocks a line, and the EDID {mode.h_active}",
        )
    if panel.active_area and mode.h_active:
        width, height = (1e3 * size for size in panel.active_area)
        pitch = width / mode.h_active
        if panel.pixel_pitch and abs(1e3 * panel.pixel_pitch / pitch - 1) > 0.01:
            yield (
                "pixel-pitch",
                f"the pitch is {1e3 * panel.pixel_pitch:g} mm, and width over pixels is {pitch:.3f} mm",
            )
        if mode.block != "DisplayID" and max(abs(width - mode.width_mm), abs(height - mode.height_mm)) > 2:
            yield (
                "edid-size",
                f"the EDID's picture is {mode.width_mm} x {mode.height_mm} mm, not {width:g} x {height:g}",
            )
