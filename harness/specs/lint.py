"""Where a panel file disagrees with itself or with its EDID, as far as arithmetic can tell."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, groupby

from harness.analysis.events import PAIRS
from harness.edid.compare import checksum_faults
from harness.edid.decode import decode
from harness.edid.modes import Mode
from harness.specs.edid_match import timing_differences
from harness.specs.limit import changes_to
from harness.specs.panel import Panel
from harness.specs.quantity import Family
from instruments.units import show, show_range

Found = Iterator[tuple[str, str]]
_CHROMATICITY = r"edid-(red|green|blue|white)-([xy])"
# Where in the file to look for a finding whose code names no row.
_PLACES = {
    "no-inrush-limit": "power.inrush",
    "no-logic-levels": "pwm.high",
    "typical-clock": "timing.clock",
    "pixels-per-clock": "pixels_per_clock",
    "pixel-pitch": "pixel_pitch",
    "edid-size": "active_area",
    "edid-name": "model",
    "lamp": "lamp",
}


@dataclass(frozen=True)
class Finding:
    code: str
    text: str
    reading: str | None  # of the conflict that explains it
    key: str = ""  # of the file


def lint(panel: Panel) -> list[Finding]:
    readings = {code: conflict.reading for conflict in panel.conflicts for code in conflict.explains}
    found = dict([*_rows(panel), *_levels(panel), *_tables(panel), *_timing_table(panel), *_pitch(panel)])
    for n, data in enumerate(panel.edids, 1):
        for code, text in _edid(panel, data):
            found.setdefault(code, f"EDID {n}: {text}" if panel.other_edids else text)
    stale = {
        f"stale-{code}": f"a conflict explains {code}, which is not found"
        for code in readings
        if code not in found
    }
    findings = [Finding(code, text, readings.get(code), _key(code)) for code, text in (found | stale).items()]
    return [*(Finding(code, text, None, key) for code, text, key in _leftovers(panel)), *findings]


def _key(code: str) -> str:
    if row := re.search(r"[a-z_]+\.[\w.+-]+", code):
        return row[0]
    if colour := re.fullmatch(_CHROMATICITY, code):
        return f"optical.{colour[1]}_{colour[2]}"
    if period := re.match(r"([hv])-period", code):
        return f"timing.{period[1]}_period"
    return _PLACES.get(code, {"stale": "conflicts", "edid": "edid"}.get(code.partition("-")[0], ""))


def _leftovers(panel: Panel) -> Iterator[tuple[str, str, str]]:
    """No conflict can explain these."""
    rows = [*panel.absolute_maximum.values(), *panel.limits.values()]
    if panel.draft:
        yield "draft", "no real bench runs it until `draft` and every `copied` have been removed", "draft"
    if panel.copied:
        yield "copied", f"still another panel's: {', '.join(panel.copied)}", "copied"
    for code, what, marked in (
        ("copied", "still another panel's", [limit for limit in rows if limit.copied]),
        (
            "no-section",
            "no section yet",
            [limit for limit in rows if limit.section == "?" and not limit.copied],
        ),
    ):
        for table, its in groupby(marked, lambda limit: limit.id.rpartition(".")[0]):
            limits = list(its)
            yield f"{code}-{table}", f"{what}: {', '.join(limit.name for limit in limits)}", limits[0].id


def _rows(panel: Panel) -> Found:
    limits = panel.limits
    for limit in limits.values():
        if limit.typ is not None and not (limit.min or limit.typ) <= limit.typ <= (limit.max or limit.typ):
            span = show_range(limit.min, limit.max, limit.unit)
            yield (
                f"typ-{limit.id}",
                f"{limit.id}: the typical {show(limit.typ, limit.unit)} is outside {span}",
            )
        measured = limit.unit and not (limit.family in (Family.LAB, Family.RANGE) or limit.not_checked)
        if measured and limit.min and limit.min == limit.max and limit.min != limit.quantity.figures.ceiling:
            yield (
                f"exact-{limit.id}",
                "no measurement can meet a single figure: give it as typ, or give a range",
            )
        if limit.id.startswith("ccfl.") and panel.lamp != "ccfl":
            yield "lamp", f'it has rows for a CCFL, and says lamp = "{panel.lamp}"'
        if limit.family is Family.RESPONSE and limit.quantity.heeds("pattern") and not limit.pattern:
            usual = f"it is taken for the change to {changes_to(limit)}"
            yield f"direction-{limit.id}", f'{usual}. Datasheets differ, so say pattern = "white" or "black"'
        if not (limit.bandwidth or limit.not_checked) and limit.signals[:1] in [(leg,) for leg in PAIRS]:
            yield f"bandwidth-{limit.id}", "it has no `bandwidth`, so a scope that is too slow would be used"
    for limit in (*limits.values(), *panel.absolute_maximum.values()):
        for word in limit.unheeded:
            yield f"{word}-{limit.id}", f"this row is not measured in a way that depends on its `{word}`"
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
    for rail in panel.ranges:
        if (drawn := panel.draws(rail)) and drawn[0].not_checked:
            cause = f"the guard sets {rail}'s current limit from {drawn[0].id}, although that is not checked"
            yield f"unchecked-draw-{rail}", cause
    if not panel.states_off_time:
        yield (
            "no-off-time",
            "no row gives a least time from VDD's fall to its rise; the harness will wait 1 s or more",
        )
    for part in (limits[name] for name in ("power.pdd", "backlight.power") if name in limits):
        if "power.total" in limits and (part.max or 0) > (limits["power.total"].max or 1e9):
            yield f"total-{part.id}", f"{part.id} alone may be more than power.total"


def _levels(panel: Panel) -> Found:
    for low in (limit for limit in panel.limits.values() if limit.name in ("low", "hpd_low") and limit.max):
        high = panel.limits.get("link.hpd" if low.name == "hpd_low" else f"{low.id.removesuffix('low')}high")
        if high and high.min and (low.max or 0) >= high.min:
            yield f"overlap-{low.id}", f"{low.id} reaches up to where {high.id} begins"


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
        shortest, active = number(f"{axis}_period", "min"), number(f"{axis}_active", "min")
        if shortest and active and shortest < active:
            yield (
                f"{axis}-period-short",
                f"{axis}_period may be {shortest:g}, which is less than the {active:g} active",
            )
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
    clocks = clocks and clocks / (panel.pixels_per_clock if panel.h_counts == "pixels" else 1)
    if lines and clocks and rate and clock and abs(lines * clocks * rate / clock - 1) > 0.01:
        made = show(lines * clocks * rate, "Hz")
        yield (
            "typical-clock",
            f"the typical periods make {made}, and the typical clock is {show(clock, 'Hz')}",
        )


def _pitch(panel: Panel) -> Found:
    mode, row = (
        decode(panel.edid_bytes).preferred if panel.edids else None,
        panel.limits.get("timing.h_active"),
    )
    in_the_table = ((row and (row.typ or row.min)) or 0) * (
        panel.pixels_per_clock if panel.h_counts == "clocks" else 1
    )
    if panel.active_area and panel.pixel_pitch and (pixels := mode.h_active if mode else in_the_table):
        stated, pitch = 1e3 * panel.pixel_pitch, 1e3 * panel.active_area[0] / pixels
        if abs(stated / pitch - 1) > 0.01:
            yield "pixel-pitch", f"the pitch is {stated:g} mm, and width over pixels is {pitch:.3f} mm"


def _edid(panel: Panel, data: bytes) -> Found:
    edid = decode(data)
    if faults := checksum_faults(data):
        yield "edid-checksum", "; ".join(faults)
    if (
        len(edid.names) > 1
        and re.sub(r"[.-]", "_", panel.name.upper()) not in re.sub(r"[.-]", "_", "".join(edid.names).upper())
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
            text = f"the EDID's mode {n} is outside the timing table: {'; '.join(outside)}"
            yield f"edid-mode-{n}", text + _other_count(panel, mode)
    if edid.preferred:
        yield from _preferred(panel, edid.preferred)
    else:
        yield "edid-no-mode", "the EDID has no preferred mode"


def _other_count(panel: Panel, mode: Mode) -> str:
    """A dual link's table counts pairs of pixels for its clock, and either pairs or pixels for its lines."""
    for pixels, counts in ((2, "clocks"), (2, "pixels"), (1, "clocks")):
        if not timing_differences(mode, replace(panel, pixels_per_clock=pixels, h_counts=counts)):
            return f'. It would fit with pixels_per_clock = {pixels} and h_counts = "{counts}"'
    return ""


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
        if mode.block != "DisplayID" and max(abs(width - mode.width_mm), abs(height - mode.height_mm)) > 2:
            yield (
                "edid-size",
                f"the EDID's picture is {mode.width_mm} x {mode.height_mm} mm, not {width:g} x {height:g}",
            )
