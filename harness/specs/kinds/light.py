"""A CCFL lamp, and the light of any panel."""

from dataclasses import replace

from harness.specs.kind import Kind, Subject
from harness.specs.kinds.pins import pwm_frequency
from harness.specs.limit import Limit

_COLOURS = ("red", "green", "blue", "white")
_SIDES = {"left": "the left", "right": "the right", "up": "above", "down": "below"}


def _lamp(title: str, unit: str, *signals: str) -> Kind:
    return Kind(
        title,
        unit,
        signals=signals,
        actions=("brightness",),
        floor=0,
        sensible=(0, 10_000) if unit == "V" else None,
    )


def _light(title: str, unit: str = "", floor: float = 0, ceiling: float | None = None) -> Kind:
    kind = Kind(title, unit, actions=("pattern", "brightness"), colorimeter=True, person=True)
    return replace(kind, floor=floor, ceiling=ceiling, sensible=(5, 100_000) if unit == "cd/m2" else None)


def _uniformity(count: int) -> Kind:
    forms = 'write brightest over dimmest as max = 1.25, or dimmest over brightest as min = "80 %"'
    ratio = replace(
        _light(f"Uniformity over {count} points", floor=1),
        forms=forms,
        takes=("points",),
        binds="max",
        sensible=(0, 5),
    )
    title = f"{ratio.title}, dimmest over brightest"
    return replace(
        ratio,
        in_percent=replace(
            ratio, title=title, unit="ratio", binds="min", sensible=(0.2, 1), floor=0, ceiling=1
        ),
    )


def _response(title: str, *takes: str) -> Kind:
    return Kind(
        title,
        "s",
        "",
        ("light",),
        ("pattern", "brightness"),
        person=True,
        takes=takes,
        floor=0,
        sensible=(0, 1),
    )


def _view(side: str) -> Kind:
    kind = _light(f"Contrast, viewed from {_SIDES[side]}", floor=1)
    return replace(kind, at_a_point=True, takes=("angle",), relies_on=(f"optical.view_{side}.angle",))


KINDS = {
    "ccfl.current": replace(_lamp("Lamp current, RMS", "A", "lamp_current"), subject=Subject.LAMP),
    "ccfl.frequency": _lamp("Lamp frequency", "Hz", "lamp_current"),
    "ccfl.voltage": _lamp("Lamp voltage, RMS", "V", "lamp_voltage"),
    "ccfl.power": _lamp("Lamp power", "W", "lamp_voltage", "lamp_current"),
    "ccfl.asymmetry": _lamp("Lamp current asymmetry", "ratio", "lamp_current"),
    "ccfl.crest_factor": _lamp("Lamp current crest factor", "", "lamp_current"),
    "ccfl.dimming": pwm_frequency(_lamp("Inverter dimming frequency", "Hz", "pwm")),
    "ccfl.startup_voltage": _lamp("Lamp start-up voltage, RMS", "V", "lamp_voltage", "lamp_current"),
    "optical.luminance": replace(_light("White luminance, mean of 5 points", "cd/m2"), takes=("points",)),
    "optical.luminance_centre": _light("White luminance at the centre", "cd/m2"),
    **{f"optical.uniformity_{count}": _uniformity(count) for count in (5, 9, 13)},
    "optical.contrast": _light("Contrast ratio", floor=1),
    **{
        f"optical.{colour}_{axis}": _light(f"{colour.title()} {axis}", ceiling=1)
        for colour in _COLOURS
        for axis in "xy"
    },
    "optical.ntsc": _light("Gamut, share of NTSC", "ratio"),
    "optical.crosstalk": _light("Cross talk", "ratio", ceiling=1),
    **{f"optical.view_{side}": _view(side) for side in _SIDES},
    "optical.response_time": _response("Response time, rise plus fall"),
    "optical.response_rise": _response("Response time, rise", "pattern"),
    "optical.response_fall": _response("Response time, fall", "pattern"),
}


def changes_to(limit: Limit) -> str:
    """The pattern at which a rise or a fall ends. Many datasheets call it a rise when the picture turns black."""
    return limit.pattern or ("white" if limit.name == "response_rise" else "black")
