"""A simulated unit for a panel that has none of its own: one with the typical figures of its file."""

from harness.bench.sim.stand_in.edid import edid_for
from harness.bench.sim.stand_in.times import times_for
from harness.specs.limit import Limit, changes_to
from harness.specs.panel import Panel
from harness.specs.quantity import Family
from instruments.sim.settings import Settings

PROVES_NOTHING = (
    "The simulated unit is made from the panel file's own figures, so a pass proves nothing about the limits."
)
# The simulator's setting for each row that has one to itself.
_SETTINGS = {
    "link.hpd": "panel.hpd_high",
    "link.lvds_common_mode": "source.link_common_mode",
    "link.main_common_mode": "source.link_common_mode",
    "timing.clock": "source.lvds_clock",
    "touch.power": "panel.touch_power",
    "ccfl.dimming": "source.pwm_frequency",
    "ccfl.frequency": "source.lamp_frequency",
    "ccfl.startup_voltage": "panel.lamp_strike",
    "optical.luminance_centre": "panel.luminance",
    **{f"pwm.{row}": f"source.pwm_{row}" for row in ("frequency", "high")},
    "enable.high": "source.enable_high",
    **{f"link.{row}": f"source.{row}" for row in ("aux_common_mode", "aux_swing")},
    **{f"ccfl.{row}": f"panel.lamp_{row}" for row in ("current", "voltage")},
    **{f"backlight.string_{row}": f"panel.string_{row}" for row in ("current", "voltage")},
    **{f"optical.{row}": f"panel.{row}" for row in ("luminance", "contrast", "crosstalk")},
    **{f"optical.{c}_{a}": f"panel.{c}_{a}" for c in ("red", "green", "blue", "white") for a in "xy"},
}


def stand_in(panel: Panel) -> dict[str, str]:
    """Settings of the simulator."""
    defaults, limits = Settings({}, {}), panel.limits
    numbers = {
        _SETTINGS[key]: (value, limit.unit)
        for key, limit in limits.items()
        if key in _SETTINGS and (value := _typical(limit)) and not limit.not_checked
    }
    times = times_for(panel, defaults)
    numbers |= {key: (seconds, "s") for key, seconds in times.items()} | _loads(panel) | _light(panel)
    off_time = max((each.min or 0 for each in panel.off_time_limits if not each.advisory), default=0.0)
    numbers["panel.discharge_time"] = (0.8 * min(off_time, defaults["source.off_time"]), "s")
    for rail, key in (("vdd", "panel.vdd_highest_voltage"), ("vled", "panel.led_highest_voltage")):
        if (span := panel.ranges.get(rail)) and span.max:
            numbers[key] = (1.11 * span.max, "V")
    if panel.nominal["vdd"] > 3.6:
        numbers["source.vdd_voltage"] = (panel.nominal["vdd"], "V")
    if (vled := panel.ranges.get("vled")) and vled.min:
        numbers["panel.led_lowest_voltage"] = (min(0.8 * vled.min, defaults["panel.led_lowest_voltage"]), "V")
    for row in ("lanes", "dpcd_revision", "edp_revision"):
        if (limit := limits.get(f"link.{row}")) and (figure := limit.min or limit.typ or limit.max):
            numbers[f"panel.{row}"] = (figure, "")
    if (ripple := limits.get("power.ripple")) and ripple.max:
        numbers["source.vdd_ripple"] = (0.3 * ripple.max, "V")
    if (duty := limits.get("pwm.duty")) and duty.min:
        numbers["source.duty_min"] = (min(duty.min + 0.03, 1), "ratio")
    if (start := limits.get("pwm.startup_duty")) and start.min:
        numbers["source.startup_duty"] = (min(start.min + 0.1, 1), "ratio")
        numbers["source.startup_hold"] = (max(1.4 * (start.hold or 0), times["source.startup_hold"]), "s")
    pins = (limits.get(f"pins.{pin}.high") for pin in panel.pins)
    if highs := [volts for high in pins if high and (volts := _typical(high))]:
        numbers["source.pins_high"] = (highs[0], "V")
    lamp = "strings" if panel.lamp == "led" and "vled" not in panel.ranges else panel.lamp
    return {
        "panel.link": panel.interface,
        "panel.lamp": lamp,
        "panel.heaviest_pattern": panel.worst_pattern,
        "panel.edid": (panel.edid_bytes or edid_for(panel)).hex(),
        "source.pins": ",".join(panel.pins),
        **({"panel.touch_vendor": str(panel.touch_device[2])} if panel.touch_device else {}),
        **{
            key: f"{100 * v:.6g} %" if unit == "ratio" else f"{v:.6g} {unit}"
            for key, (v, unit) in numbers.items()
        },
    }


def _typical(limit: Limit) -> float | None:
    """Its typical figure, unless that is missing or too near a limit to pass."""
    low, high, typical = limit.min, limit.max, limit.typ
    if low and high:
        margin = (high - low) / 8
        if typical and low + margin <= typical <= high - margin:
            return typical
        return (low + high) / 2 if high < 4 * low or limit.unit == "V" else (low * high) ** 0.5
    if high:
        return min(typical or high, 0.8 * high)
    return max(typical or 0, 1.3 * (low or 0)) or None


def _loads(panel: Panel) -> dict[str, tuple[float, str]]:
    found: dict[str, tuple[float, str]] = {}
    for rail, key, unit in (("vdd", "panel.vdd_current", "A"), ("vled", "panel.led_power", "W")):
        figures = []
        for limit in (each for each in panel.of_family(Family.DRAW) if each.quantity.rail == rail):
            volts = limit.at.get(rail) or panel.ranges[rail].max or 1.0
            if value := _typical(limit):
                figures.append(
                    value if limit.unit == unit else value / volts if unit == "A" else value * volts
                )
        found |= {key: (min(figures), unit)} if figures else {}
    for rail, key in (("vdd", "panel.inrush"), ("vled", "panel.led_inrush")):
        if most := panel.most_inrush(rail):  # the setting is for a rise of 2 ms, and the limit for 0.5 ms
            found[key] = (most / 6, "A")
    return found


def _light(panel: Panel) -> dict[str, tuple[float, str]]:
    rows = {
        limit.name: limit for limit in (*panel.of_family(Family.LIGHT), *panel.of_family(Family.RESPONSE))
    }
    ratios = [
        1 / limit.min if limit.unit and limit.min else limit.max or 2.0
        for name, limit in rows.items()
        if name.startswith("uniformity")
    ]
    evenness = 1 + (min(ratios, default=1.25) - 1) / 3
    found = {"panel.uniformity_5": (evenness, ""), "panel.uniformity_13": (evenness**1.5, "")}
    if (both := rows.get("response_time")) and (value := _typical(both)):
        found |= dict.fromkeys(("panel.response_rise", "panel.response_fall"), (value / 2, "s"))
    for name, limit in rows.items():
        if limit.angle:
            found[f"panel.{name}"] = (1.15 * limit.angle, "deg")
        elif name in ("response_rise", "response_fall") and (value := _typical(limit)):
            found[f"panel.response_{'rise' if changes_to(limit) == 'white' else 'fall'}"] = (value, "s")
    return found
