"""Every row that a panel file may hold."""

from collections.abc import Iterable
from dataclasses import replace

from harness.analysis.events import CURRENT_OF, RAILS, Event
from harness.specs.causes import PWM_FREQUENCY, usual_cause
from harness.specs.quantity import IN_A_CYCLE, Family, Figures, Quantity, Subject

_POSITIVE, _SHARE, _COUNT = Figures(floor=0), Figures(floor=0, ceiling=1), Figures(counts_faults=True)
_PATTERN = ("pattern",)
_LVDS, _LANE, _AUX = (("lvds_p", "lvds_n"), ("lane_p", "lane_n"), ("aux_p", "aux_n"))
_SIDES = {"left": "the left", "right": "the right", "up": "above", "down": "below"}


def _throughout(steady: Quantity, title: str, **changes: object) -> Quantity:
    figures = Figures(floor=0) if steady.unit == "V" else replace(steady.figures, may_span=False)
    whole = replace(steady, title=title, figures=figures, throughout=True, condition=IN_A_CYCLE)
    return replace(whole, **changes)  # type: ignore[arg-type]


def _twice(steady: Quantity, title: str) -> Quantity:
    return replace(steady, again=(_throughout(steady, title),))


def _range(rail: str) -> Quantity:
    steady = Quantity(Family.RANGE, f"{rail.upper()} at the connector", "V", (rail,), rail=rail)
    return _twice(steady, f"{rail.upper()}, from settling to switch-off")


def _ripple(signal: str, title: str, keys: tuple[str, ...] = ()) -> Quantity:
    rail = signal if signal in RAILS else None
    return Quantity(Family.RIPPLE, title, "V", (signal,), Figures(0, sensible=(0, 5)), rail, keys=keys)


def _inrush(rail: str, title: str) -> Quantity:
    return Quantity(Family.INRUSH, title, "A", (rail, CURRENT_OF[rail]), _POSITIVE, rail, (rail,))


def _draw(rail: str, title: str, unit: str) -> Quantity:
    drawn = Quantity(Family.DRAW, title, unit, (), _POSITIVE, rail, keys=_PATTERN)
    return replace(drawn, subject=Subject.LED, relies_on=("backlight.vled.typ",)) if rail == "vled" else drawn


def _on_the_string(title: str, unit: str, *keys: str) -> Quantity:
    figures = Figures(0, sensible=(0, 300) if unit == "V" else None)
    subject = Subject.LED if unit == "A" else None
    return Quantity(Family.LED_STRING, title, unit, (), figures, keys=keys, subject=subject)


def _unpowered(name: str, pin: str) -> Quantity:
    steady = Quantity(Family.UNPOWERED, f"{name} while VDD is off", "V", (pin,), _POSITIVE, switched=("vdd",))
    vdd = _throughout(steady, f"{steady.title}, in a cycle", signals=(pin, "vdd"))
    vled = replace(
        vdd,
        title=f"{name} while VLED is off",
        signals=(pin, "vled"),
        switched=("vled",),
        condition="vled=off",
    )
    return replace(steady, again=(vdd, vled))


def _levels(name: str, pin: str) -> dict[str, Quantity]:
    families = {"high": Family.PIN_HIGH, "low": Family.PIN_LOW}
    return {
        word: Quantity(its, f"{name} {word} level", "V", (pin,), _POSITIVE) for word, its in families.items()
    }


def _pwm(family: Family, title: str, unit: str, figures: Figures, cause: str | None = None) -> Quantity:
    steady = Quantity(family, title, unit, ("pwm",), figures, subject=Subject.PWM, cause=cause)
    return _twice(steady, f"{title}, {'throughout' if unit == 'V' else 'at its worst while lit'}")


def _led_share(family: Family, title: str, figures: Figures, *relies_on: str) -> Quantity:
    return Quantity(family, f"LED current{title}", "ratio", (), figures, "vled", relies_on=relies_on)


def _dimming(title: str, figures: Figures) -> Quantity:
    numbers = ("pwm.frequency.min", "pwm.frequency.max", "pwm.duty.min", "backlight.vled.typ")
    return _led_share(Family.DIMMING, title, figures, *numbers)


def _thresholds(pin: str, name: str) -> dict[str, Quantity]:
    return {
        f"{pin}.threshold_{state}": _led_share(
            Family.THRESHOLD, f" with {name} at its {word} {state} level", _POSITIVE, f"{pin}.{state}.{end}"
        )
        for state, word, end in (("high", "lowest", "min"), ("low", "highest", "max"))
    }


def _timing(title: str, unit: str = "") -> Quantity:
    return Quantity(Family.TIMING, title, unit, (), Figures(0, rounded=unit == "Hz"))


def _lamp(title: str, unit: str, *signals: str) -> Quantity:
    return Quantity(
        Family.LAMP, title, unit, signals, Figures(0, sensible=(0, 10_000) if unit == "V" else None)
    )


def _light(title: str, unit: str = "", figures: Figures = _POSITIVE, *keys: str) -> Quantity:
    figures = replace(figures, sensible=(5, 100_000)) if unit == "cd/m2" else figures
    return Quantity(Family.LIGHT, title, unit, (), figures, keys=keys)


def _uniformity(count: int) -> Quantity:
    forms = 'write brightest over dimmest as max = 1.25, or dimmest over brightest as min = "80 %"'
    figures = Figures(1, sensible=(0, 5), binds="max", forms=forms)
    return _light(f"Uniformity over {count} points", "", figures, "points")


def _view(side: str) -> Quantity:
    contrast = _light(f"Contrast, viewed from {_SIDES[side]}", "", Figures(1), "angle")
    return replace(contrast, relies_on=(f"optical.view_{side}.angle",))


def _response(title: str, *keys: str) -> Quantity:
    return Quantity(
        Family.RESPONSE, f"Response time, {title}", "s", ("light",), Figures(0, sensible=(0, 1)), keys=keys
    )


def _edid(title: str) -> Quantity:
    return Quantity(Family.EDID, f"EDID {title}", "", (), _COUNT, subject=Subject.EDID)


EDID = {
    "edid.checksum": _edid("header and checksums, faults"),
    "edid.identity": _edid("maker, product and name, differences"),
    "edid.timing": _edid("preferred and best modes, rows outside the timing table"),
    "edid.bytes": _edid("against the datasheet's, fields that differ"),
    "edid.readback": Quantity(
        Family.EDID_READBACK, "EDID at a VDD corner, bytes that change", "", (), _COUNT
    ),
}
BEFORE_THE_SEQUENCES = {
    **EDID,
    "enable.unpowered": _unpowered("Enable", "enable"),
    "pwm.unpowered": _unpowered("PWM", "pwm"),
}
# In the order in which they are run, which keeps power cycles few.
CATALOG: dict[str, Quantity] = {
    **BEFORE_THE_SEQUENCES,
    "power.vdd": _range("vdd"),
    "power.ripple": _ripple("vdd", "VDD ripple, peak to peak", _PATTERN),
    "power.idd": _draw("vdd", "Logic current", "A"),
    "power.pdd": _draw("vdd", "Logic power", "W"),
    "power.inrush": _inrush("vdd", "Inrush current"),
    "power.total": Quantity(Family.TOTAL_POWER, "Total power", "W", (), _POSITIVE, keys=_PATTERN),
    "backlight.vled": _range("vled"),
    "backlight.current": _draw("vled", "LED supply current at full duty", "A"),
    "backlight.power": _draw("vled", "Backlight power at full duty", "W"),
    "backlight.ripple": _ripple("vled", "VLED ripple, peak to peak"),
    "backlight.inrush": _inrush("vled", "LED inrush current"),
    "backlight.string_current": _on_the_string("LED string current", "A"),
    "backlight.string_voltage": _on_the_string("LED string voltage", "V"),
    "backlight.forward_voltage": _on_the_string("LED forward voltage", "V"),
    "backlight.string_power": _on_the_string("Power in the LEDs", "W", "strings", "leds"),
    "pwm.frequency": _pwm(Family.PWM_FREQUENCY, "PWM frequency", "Hz", _POSITIVE, PWM_FREQUENCY),
    "pwm.high": _pwm(Family.PIN_HIGH, "PWM high level", "V", _POSITIVE),
    "pwm.low": _pwm(Family.PIN_LOW, "PWM low level", "V", _POSITIVE),
    "pwm.duty": _pwm(Family.PWM_DUTY, "PWM duty", "ratio", replace(_SHARE, may_span=True)),
    "pwm.ripple": _ripple("pwm", "Ripple on PWM's high level"),
    "pwm.startup_duty": Quantity(
        Family.STARTUP_DUTY,
        "Lowest duty at start-up",
        "ratio",
        ("pwm", "enable"),
        Figures(ceiling=1),
        keys=("hold",),
        relies_on=("pwm.startup_duty.hold",),
    ),
    "pwm.response": _dimming(", furthest from duty", _POSITIVE),
    "pwm.monotonic": _dimming(", smallest rise with duty", Figures()),
    **_thresholds("pwm", "PWM"),
    **{f"enable.{word}": level for word, level in _levels("Enable", "enable").items()},
    "enable.off_current": _led_share(Family.OFF_CURRENT, " with enable low", _SHARE),
    **_thresholds("enable", "enable"),
    "link.hpd": _twice(
        Quantity(Family.HPD_HIGH, "HPD high level", "V", ("hpd",)), "HPD high level, throughout"
    ),
    "link.hpd_low": replace(_levels("HPD", "hpd")["low"], switched=("vdd",)),
    "link.lvds_common_mode": Quantity(Family.PAIR, "LVDS common mode", "V", _LVDS, _POSITIVE),
    "link.lvds_swing": Quantity(Family.PAIR, "LVDS differential voltage", "V", _LVDS),
    "link.main_common_mode": Quantity(Family.PAIR, "Main link common mode", "V", _LANE, _POSITIVE),
    "link.main_swing": Quantity(Family.PAIR, "Main link swing, peak to peak", "V", _LANE),
    "link.aux_common_mode": Quantity(Family.PAIR, "AUX common mode", "V", _AUX, _POSITIVE),
    "link.aux_swing": Quantity(Family.PAIR, "AUX swing, peak to peak", "V", _AUX),
    "link.lanes": Quantity(Family.DPCD, "Lanes, from DPCD", "", (), _POSITIVE),
    "link.dpcd_revision": Quantity(Family.DPCD, "DPCD revision", ""),
    "link.edp_revision": Quantity(Family.DPCD, "eDP revision", ""),
    "timing.clock": _timing("Clock frequency", "Hz"),
    "timing.frame_rate": _timing("Frame rate", "Hz"),
    **{
        f"timing.{axis[0].lower()}_{part}": _timing(f"{axis} {part.replace('_', ' ')}")
        for axis in ("Vertical", "Horizontal")
        for part in ("period", "active", "blanking", "front_porch", "sync", "back_porch")
    },
    "touch.supply": Quantity(Family.RANGE, "Touch supply", "V", rail="vtsp"),
    "touch.power": replace(_draw("vtsp", "Touch power", "W"), keys=(), relies_on=("touch.supply.typ",)),
    "touch.descriptor": Quantity(
        Family.TOUCH_DESCRIPTOR,
        "Touch HID descriptor, faults",
        "",
        (),
        _COUNT,
        relies_on=("touch.supply.typ",),
    ),
    "ccfl.current": replace(_lamp("Lamp current, RMS", "A", "lamp_current"), subject=Subject.LAMP),
    "ccfl.frequency": _lamp("Lamp frequency", "Hz", "lamp_current"),
    "ccfl.voltage": _lamp("Lamp voltage, RMS", "V", "lamp_voltage"),
    "ccfl.power": _lamp("Lamp power", "W", "lamp_voltage", "lamp_current"),
    "ccfl.asymmetry": _lamp("Lamp current asymmetry", "ratio", "lamp_current"),
    "ccfl.crest_factor": _lamp("Lamp current crest factor", "", "lamp_current"),
    "ccfl.dimming": _pwm(Family.PWM_FREQUENCY, "Inverter dimming frequency", "Hz", _POSITIVE),
    "ccfl.startup_voltage": _lamp("Lamp start-up voltage, RMS", "V", "lamp_voltage", "lamp_current"),
    "optical.luminance": _light("White luminance, mean of 5 points", "cd/m2", _POSITIVE, "points"),
    "optical.luminance_centre": _light("White luminance at the centre", "cd/m2"),
    **{f"optical.uniformity_{count}": _uniformity(count) for count in (5, 9, 13)},
    "optical.contrast": _light("Contrast ratio", "", Figures(1)),
    **{
        f"optical.{colour}_{axis}": _light(f"{colour.title()} {axis}", "", _SHARE)
        for colour in ("red", "green", "blue", "white")
        for axis in "xy"
    },
    "optical.ntsc": _light("Gamut, share of NTSC", "ratio"),
    "optical.crosstalk": _light("Cross talk", "ratio", _SHARE),
    **{f"optical.view_{side}": _view(side) for side in _SIDES},
    "optical.response_time": _response("rise plus fall"),
    "optical.response_rise": _response("rise", "pattern"),
    "optical.response_fall": _response("fall", "pattern"),
}
TOPICS = tuple(dict.fromkeys(name.partition(".")[0] for name in CATALOG))

# What a row is instead: on an LVDS panel, and where its figures are written in %.
ON_LVDS = {
    "timing.clock": Quantity(Family.PAIR, "LVDS clock frequency", "Hz", _LVDS, Figures(0, rounded=True))
}
IN_PERCENT = {
    key: replace(
        each,
        title=f"{each.title}, dimmest over brightest",
        unit="ratio",
        figures=replace(each.figures, floor=0, ceiling=1, sensible=(0.2, 1), binds="min"),
    )
    for key, each in CATALOG.items()
    if key.startswith("optical.uniformity")
}

UNKNOWN_EDGES = Quantity(Family.INTERVAL, "Edges unknown", "s")
VIDEO_UNPOWERED = Quantity(
    Family.VIDEO_UNPOWERED,
    "Video while VDD is off",
    "s",
    ("video", "vdd"),
    switched=("vdd",),
    throughout=True,
)


def rows_of(topic: str) -> dict[str, Quantity]:
    return {key.partition(".")[2]: each for key, each in CATALOG.items() if key.startswith(f"{topic}.")}


def further_pin(pin: str) -> dict[str, Quantity]:
    """The rows of a logic pin that the panel file names."""
    return _levels(pin.upper(), pin) | {"unpowered": _unpowered(pin.upper(), pin)}


def absolute_maxima(pins: Iterable[str] = ()) -> dict[str, Quantity]:
    """`pins` are the further ones that the panel file names."""
    family = Family.ABSOLUTE_MAXIMUM
    volts = {
        signal: Quantity(family, f"Absolute maximum of {signal}", "V", (signal,), _POSITIVE, throughout=True)
        for signal in (*RAILS, "pwm", "enable", "hpd", *pins)
    }
    # An RMS value, like the operating range inside it.
    return volts | {"lamp_current": Quantity(family, "Absolute maximum of lamp_current", "A")}


def interval(start: Event, end: Event) -> Quantity:
    switched = {event.signal for event in (start, end) if event.kind in ("rise", "fall")}
    switched |= {"vdd"} if switched & {"hpd", "black"} else set()  # the panel raises those with VDD
    signals: tuple[str, ...] = (start.signal, end.signal)
    if "aux" in signals:
        signals = ("hpd", "aux_p", *(each for each in signals if each not in ("aux", "training")))
    return Quantity(
        Family.INTERVAL,
        f"{start.in_words} to {end.in_words}".capitalize(),
        "s",
        tuple(dict.fromkeys(signals)),
        Figures(floor=0 if start.signal == end.signal else None, may_span=True),
        switched=tuple(sorted(switched)),
        keys=("transition",),
        subject=Subject.TIMINGS,
        cause=usual_cause(start, end),
    )
