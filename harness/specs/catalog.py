"""Every kind of row that a panel file may hold: its unit, where it is judged, and what measuring it takes."""

from dataclasses import dataclass
from typing import Literal

FULL_DUTY = "full duty"  # among the actions: any way to have the backlight fully on


@dataclass(frozen=True)
class Kind:
    title: str
    unit: str
    corners: Literal["", "nominal", "vdd", "vled", "brightness", "frequency"] = ""
    signals: tuple[str, ...] = ()  # on one scope at once
    actions: tuple[str, ...] = ()  # of the source
    rails: tuple[str, ...] = ()  # that must be fed
    draw: str | None = None  # the rail whose current is read
    total: bool = False  # the current of every rail is read, and a lamp's
    power: bool = False  # and the voltage that goes with it
    on_any_picture: bool = False  # worth recording where the worst pattern cannot be shown
    pulses: bool = False  # PWM must pulse
    unpowered: bool = False  # read while the source holds VDD off
    inrush: bool = False
    at_the_start: bool = False  # from what was read before the first check, so it needs no power
    bus: str | None = None
    meter: str | None = None
    role: str | None = None  # a further instrument
    person: bool = False
    part_of: str | None = None  # the check that judges this row, where it has none of its own
    floor: float | None = None  # physical bounds, which need no guard band
    ceiling: float | None = None


def _light(title: str, unit: str = "") -> Kind:
    return Kind(title, unit, actions=("pattern", "brightness"), role="colorimeter", person=True)


def _lamp(title: str, unit: str, *signals: str) -> Kind:
    return Kind(title, unit, signals=signals, actions=("brightness",), floor=0)


def _logic(title: str, unit: str) -> Kind:
    return Kind(title, unit, "vdd", actions=("pattern",), draw="vdd", power=unit == "W", on_any_picture=True)


def _led(title: str, unit: str) -> Kind:
    return Kind(title, unit, "vled", actions=(FULL_DUTY,), draw="vled", power=True)


def _unpowered(title: str, signal: str) -> Kind:
    return Kind(title, "V", signals=(signal,), actions=("off",), unpowered=True)


def _timing(title: str, unit: str = "") -> Kind:
    return Kind(title, unit, bus="edid", part_of="edid.timing")


def _threshold(title: str) -> Kind:
    return Kind(title, "ratio", draw="vled", role="generator")


_LVDS, _LANE, _AUX = (("lvds_p", "lvds_n"), ("lane_p", "lane_n"), ("aux_p", "aux_n"))
_COLOURS = ("red", "green", "blue", "white")

# In the order in which they are run, which keeps power cycles few. The sequence tables come after "unpowered".
CATALOG: dict[str, Kind] = {
    "edid.checksum": Kind("EDID header and checksums, faults", "", bus="edid", at_the_start=True),
    "edid.identity": Kind("EDID maker, product and name, differences", "", bus="edid", at_the_start=True),
    "edid.timing": Kind(
        "EDID preferred mode, rows outside the timing table", "", bus="edid", at_the_start=True
    ),
    "edid.bytes": Kind("EDID against the datasheet's, fields that differ", "", bus="edid", at_the_start=True),
    "edid.readback": Kind("EDID at a VDD corner, bytes that change", "", "vdd", bus="edid"),
    "enable.unpowered": _unpowered("Enable while VDD is off", "enable"),
    "pwm.unpowered": _unpowered("PWM while VDD is off", "pwm"),
    "power.vdd": Kind("VDD at the connector", "V", "nominal", ("vdd",)),
    "power.ripple": Kind("VDD ripple, peak to peak", "V", "nominal", ("vdd",), floor=0),
    "power.idd": _logic("Logic current", "A"),
    "power.pdd": _logic("Logic power", "W"),
    "power.inrush": Kind("Inrush current", "A", "vdd", ("vdd", "idd"), inrush=True),
    "power.total": Kind(
        "Total power", "W", "nominal", actions=("pattern", FULL_DUTY), total=True, power=True
    ),
    "backlight.vled": Kind("VLED at the connector", "V", "vled", ("vled",)),
    "backlight.current": _led("LED supply current at full duty", "A"),
    "backlight.power": _led("Backlight power at full duty", "W"),
    "backlight.string_current": Kind(
        "LED string current", "A", "vled", (), (FULL_DUTY,), meter="string_current"
    ),
    "backlight.forward_voltage": Kind(
        "LED forward voltage", "V", "vled", (), (FULL_DUTY,), meter="string_voltage"
    ),
    "pwm.frequency": Kind("PWM frequency", "Hz", signals=("pwm",), pulses=True),
    "pwm.high": Kind("PWM high level", "V", signals=("pwm",)),
    "pwm.low": Kind("PWM low level", "V", signals=("pwm",), pulses=True),
    "pwm.duty": Kind("PWM duty", "ratio", "brightness", ("pwm",), ("brightness",), floor=0, ceiling=1),
    "pwm.startup_duty": Kind(
        "Lowest duty at start-up", "ratio", "", ("pwm", "enable"), ("brightness",), ceiling=1
    ),
    "pwm.response": Kind(
        "LED current, furthest from duty",
        "ratio",
        "frequency",
        (),
        ("pwm", "brightness"),
        draw="vled",
        floor=0,
    ),
    "pwm.monotonic": Kind(
        "LED current, smallest rise with duty", "ratio", "frequency", (), ("pwm", "brightness"), draw="vled"
    ),
    "pwm.threshold_high": _threshold("LED current with PWM at its lowest high level"),
    "pwm.threshold_low": _threshold("LED current with PWM at its highest low level"),
    "enable.high": Kind("Enable high level", "V", signals=("enable",)),
    "enable.low": Kind("Enable low level", "V", signals=("enable",)),
    "enable.off_current": Kind(
        "LED current with enable low", "ratio", "", (), ("enable", FULL_DUTY), draw="vled"
    ),
    "enable.threshold_high": _threshold("LED current with enable at its lowest high level"),
    "enable.threshold_low": _threshold("LED current with enable at its highest low level"),
    "link.hpd": Kind("HPD high level", "V", "vdd", ("hpd",)),
    "link.lvds_common_mode": Kind("LVDS common mode", "V", signals=_LVDS),
    "link.lvds_swing": Kind("LVDS differential voltage", "V", signals=_LVDS),
    "link.main_common_mode": Kind("Main link common mode", "V", signals=_LANE),
    "link.main_swing": Kind("Main link swing, peak to peak", "V", signals=_LANE),
    "link.aux_common_mode": Kind("AUX common mode", "V", signals=_AUX, bus="edid"),
    "link.aux_swing": Kind("AUX swing, peak to peak", "V", signals=_AUX, bus="edid"),
    "link.lanes": Kind("Lanes, from DPCD", "", bus="dpcd"),
    "link.dpcd_revision": Kind("DPCD revision", "", bus="dpcd"),
    "link.edp_revision": Kind("eDP revision", "", bus="dpcd"),
    "timing.clock": _timing("Clock frequency", "Hz"),
    "timing.frame_rate": _timing("Frame rate", "Hz"),
    "timing.v_period": _timing("Vertical period"),
    "timing.v_active": _timing("Vertical active"),
    "timing.v_blanking": _timing("Vertical blanking"),
    "timing.h_period": _timing("Horizontal period"),
    "timing.h_active": _timing("Horizontal active"),
    "timing.h_blanking": _timing("Horizontal blanking"),
    "touch.supply": Kind("Touch supply", "V", rails=("vtsp",)),
    "touch.power": Kind("Touch power", "W", draw="vtsp", power=True),
    "touch.descriptor": Kind("Touch HID descriptor, faults", "", rails=("vtsp",), bus="touch"),
    "ccfl.current": _lamp("Lamp current, RMS", "A", "lamp_current"),
    "ccfl.frequency": _lamp("Lamp frequency", "Hz", "lamp_current"),
    "ccfl.voltage": _lamp("Lamp voltage, RMS", "V", "lamp_voltage"),
    "ccfl.power": _lamp("Lamp power", "W", "lamp_voltage", "lamp_current"),
    "ccfl.asymmetry": _lamp("Lamp current asymmetry", "ratio", "lamp_current"),
    "ccfl.crest_factor": _lamp("Lamp current crest factor", "", "lamp_current"),
    "ccfl.dimming": _lamp("Inverter dimming frequency", "Hz", "pwm"),
    "ccfl.startup_voltage": _lamp("Lamp start-up voltage, RMS", "V", "lamp_voltage", "lamp_current"),
    "optical.luminance": _light("White luminance, mean of 5 points", "cd/m2"),
    "optical.uniformity_5": _light("Uniformity over 5 points"),
    "optical.uniformity_13": _light("Uniformity over 13 points"),
    "optical.contrast": _light("Contrast ratio"),
    **{
        f"optical.{colour}_{axis}": _light(f"{colour.title()} {axis}") for colour in _COLOURS for axis in "xy"
    },
    "optical.ntsc": _light("Gamut, share of NTSC", "ratio"),
    "optical.crosstalk": _light("Cross talk", "ratio"),
    **{f"optical.view_{side}": _light(f"Contrast, viewed from the {side}") for side in ("left", "right")},
    **{
        f"optical.view_{side}": _light(f"Contrast, viewed from {word}")
        for side, word in (("up", "above"), ("down", "below"))
    },
    "optical.response_time": Kind(
        "Response time, rise plus fall", "s", "", ("light",), ("pattern", "brightness"), person=True
    ),
}
LVDS_CLOCK = Kind(
    "LVDS clock frequency", "Hz", signals=_LVDS
)  # timing.clock, where there is a clock to probe
TOPICS = tuple(dict.fromkeys(name.partition(".")[0] for name in CATALOG))
