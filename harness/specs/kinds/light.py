"""A CCFL lamp, and the light of any panel."""

from dataclasses import replace

from harness.specs.kind import Kind, Subject
from harness.specs.kinds.pins import pwm_frequency

_COLOURS = ("red", "green", "blue", "white")
_SIDES = {"left": "the left", "right": "the right", "up": "above", "down": "below"}


def _lamp(title: str, unit: str, *signals: str) -> Kind:
    return Kind(title, unit, signals=signals, actions=("brightness",), floor=0)


def _light(title: str, unit: str = "") -> Kind:
    return Kind(title, unit, actions=("pattern", "brightness"), colorimeter=True, person=True)


def _view(side: str) -> Kind:
    kind = _light(f"Contrast, viewed from {_SIDES[side]}")
    return replace(kind, at_a_point=True, relies_on=(f"optical.view_{side}.angle",))


KINDS = {
    "ccfl.current": replace(_lamp("Lamp current, RMS", "A", "lamp_current"), subject=Subject.LAMP),
    "ccfl.frequency": _lamp("Lamp frequency", "Hz", "lamp_current"),
    "ccfl.voltage": _lamp("Lamp voltage, RMS", "V", "lamp_voltage"),
    "ccfl.power": _lamp("Lamp power", "W", "lamp_voltage", "lamp_current"),
    "ccfl.asymmetry": _lamp("Lamp current asymmetry", "ratio", "lamp_current"),
    "ccfl.crest_factor": _lamp("Lamp current crest factor", "", "lamp_current"),
    "ccfl.dimming": pwm_frequency(_lamp("Inverter dimming frequency", "Hz", "pwm")),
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
    **{f"optical.view_{side}": _view(side) for side in _SIDES},
    "optical.response_time": Kind(
        "Response time, rise plus fall", "s", "", ("light",), ("pattern", "brightness"), person=True
    ),
}
