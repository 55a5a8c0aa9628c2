"""The physical description of a simulated unit, its source, and what is wrong with the bench."""

import difflib
import tomllib
from collections.abc import Mapping
from pathlib import Path

from instruments.actions import ACTIONS
from instruments.questions import QUESTIONS
from instruments.roles import PATTERNS
from instruments.units import parse, quantity
from instruments.waveform import Waveform

UNITS = Path(__file__).with_name("units")
FAULTS = ("timeout", "late", "drop", "short", "garbage", "nack", "unplug")
_FLAGS = (
    "source.caches_edid",
    "panel.led_smoothing",
    "panel.minds_driven_pins",
    "source.battery",
    "source.booted_without_vdd",
    "source.at_login",
    "bench.left_on",
    "bench.reversed_delay",
    "bench.early_trips",
    "bench.summing",
    "bench.leaking_port",
    "bench.rolling_ignores_delay",
    "bench.old_rigol_firmware",
    "bench.usb_quirks",
    "bench.early_ready",
)
_CHOICES = {
    **dict.fromkeys(_FLAGS, ("no", "yes")),
    "panel.link": ("edp", "lvds"),
    "panel.lamp": ("led", "ccfl", "strings", "oled"),
    "panel.heaviest_pattern": PATTERNS,
    "source.stuck_on": ("", "complains", "silently"),
    "source.lacks": ("", *ACTIONS, *QUESTIONS),
    "bench.transport": ("", "socket", "vxi11", "hislip", "usb"),
    "bench.spare": ("", "vdd", "vled", "vdd,vled"),
    "link.fault": ("", *FAULTS),
}
_TEXTS = (
    *_CHOICES,
    "panel.edid",
    "source.firmware",
    "source.replay",
    "source.pins",
    "bench.unplugged",
    "bench.swapped",
    "bench.wrong_ratio",
    "link.instrument",
)
# A key that holds one of these may be negative, such as the delay between two steps in the wrong order.
_SIGNED = ("_to_", "_low", "_drop", "_offset", "lamp_peaking", "dimming_bow")
_POSITIVE = (
    "frequency",
    "aux_bit",
    "clock",
    "contrast",
    "uniformity",
    "view_",
    "_y",
    "lamp_open",
    "response_",
)


class Settings:
    def __init__(self, unit: Mapping[str, object], changes: Mapping[str, str]) -> None:
        """Raises ValueError, naming the key."""
        defaults = flatten(tomllib.loads((UNITS / "defaults.toml").read_text("utf-8")))
        changes = dict(changes)
        scenario = _scenario(changes.pop("scenario")) if "scenario" in changes else {}
        self._numbers: dict[str, float] = {}
        self._texts: dict[str, str] = {}
        self.replay: Mapping[
            str, Waveform
        ] = {}  # the channels of source.replay, once someone has read that file
        for key, written in {**defaults, **flatten(unit), **scenario, **changes}.items():
            if key not in defaults:
                close = difflib.get_close_matches(key, [*defaults, "scenario"], 3)
                raise ValueError(
                    f"{key}: unknown setting" + (f"; did you mean {' or '.join(close)}?" if close else "")
                )
            try:
                if key in _TEXTS:
                    self._texts[key] = _text(key, written)
                else:
                    self._numbers[key] = _number(key, written, parse(defaults[key])[1])
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None

    def __getitem__(self, key: str) -> float:
        return self._numbers[key]

    def text(self, key: str) -> str:
        return self._texts[key]

    def flag(self, key: str) -> bool:
        return self._texts[key] == "yes"


def flatten(tables: Mapping[str, object]) -> dict[str, str]:
    flat: dict[str, str] = {}
    for name, table in tables.items():
        if not isinstance(table, Mapping):
            raise ValueError(f"{name}: settings belong under [panel] or [source]")
        flat |= {f"{name}.{key}": str(value) for key, value in table.items()}
    return flat


def scenarios() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_name("scenarios.toml").read_text("utf-8"))


def _scenario(name: str) -> dict[str, str]:
    known = scenarios()
    if name not in known:
        raise ValueError(f"scenario: no {name!r}; there are {', '.join(known)}")
    return known[name]


def _text(key: str, written: str) -> str:
    if key in _CHOICES and written not in _CHOICES[key]:
        raise ValueError(f"{written!r} is none of {', '.join(filter(None, _CHOICES[key]))}")
    if key == "panel.edid":
        bytes.fromhex(written)
    return written


def _number(key: str, written: str, unit: str) -> float:
    value = quantity(written, unit)
    if value < 0 and not any(part in key for part in _SIGNED):
        raise ValueError("cannot be negative")
    if value == 0 and any(part in key for part in _POSITIVE):
        raise ValueError("must be more than zero")
    if (unit == "s" and abs(value) > 60) or (unit == "ratio" and abs(value) > 1):
        raise ValueError("is beyond what the simulator models: 60 s, or 100 %")
    return value
