"""The events between which a datasheet counts its intervals, such as "vdd rise 10%" or "pwm first"."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field

from instruments.units import quantity

RAILS = ("vdd", "vled", "vtsp")
MARKERS = ("enable", "hpd", "video", "black", "training", "idle", "picture")
AUX = ("aux_p", "aux_n", "aux")  # its two legs, and a receiver's or a differential probe's view of both
DDC = ("scl", "sda")
CURRENTS = ("idd", "iled", "lamp_current")
CURRENT_OF = {"vdd": "idd", "vled": "iled"}
PAIRS = tuple(f"{pair}_{leg}" for pair in ("lvds", "lane", "aux") for leg in "pn")
SIGNALS = (*RAILS, *MARKERS, "pwm", *CURRENTS, *PAIRS, "lamp_voltage", "light")  # that a bench can probe
ANSWERS = ("hpd", "black", "picture")  # the panel's own
DRIVEN = ("video", "pwm", "enable")  # none of these is on in a power-up on VDD alone
PASSING = ("training", "idle")  # high for a moment of a power-up, and not until the power-down
PIN_NAME = r"(?!lab_)[a-z][a-z0-9_]{0,31}"
_WRITTEN = re.compile(r"(next )?(\w+) ([a-z]+)(?: (?:(\d{1,2}) ?%|(\d.*v)))?", re.ASCII)
_WORDS = {"rise": "rise", "fall": "fall", "up": "step up", "down": "step down"}
_NAMED = {
    ("pwm", "first"): "first PWM pulse",
    ("pwm", "last"): "last PWM pulse",
    ("pwm", "dim"): "dimmed PWM pulse",
    ("aux", "rise"): "start of AUX traffic",
    ("aux", "lock"): "symbol lock",
}


def is_further_pin(name: str) -> bool:
    """Whether a panel file may give this name to a logic pin of its own."""
    return name not in (*SIGNALS, *AUX, *DDC, "next", "link") and bool(re.fullmatch(PIN_NAME, name))


def is_two_state(signal: str) -> bool:
    """A logic signal other than PWM."""
    return signal in MARKERS or is_further_pin(signal)


@dataclass(frozen=True)
class Event:
    signal: str
    kind: str
    fraction: float = 0.5
    following: bool = False  # the first one after the interval's start, not the nearest
    text: str = field(default="", compare=False)  # as it was written
    volts: float | None = None  # the threshold, where that is a fixed voltage and not `fraction`

    @classmethod
    def parse(cls, written: object, pins: Collection[str] = ()) -> "Event":
        """`pins` are the further ones that the panel file names."""
        text = " ".join(str(written).lower().split())
        if match := _WRITTEN.fullmatch(text):
            following, signal, kind, percent, level = match.groups()
            volts = None
            with suppress(ValueError):
                volts = quantity(level, "V") if level else None
            share, switching = bool(percent and int(percent)), kind in ("rise", "fall")
            if signal in RAILS:
                sound = (kind in _WORDS and share) or (switching and volts)
            elif signal in (*MARKERS, *pins):
                sound = switching and (share or volts or not (percent or level))
            else:
                sound = (signal, kind) in _NAMED and (share if kind == "dim" else not (percent or level))
            if sound:
                return cls(
                    signal,
                    kind,
                    int(percent or 50) / 100,
                    bool(following),
                    re.sub("v$", "V", text) if volts else text,
                    volts,
                )
        raise ValueError(
            f"{written!r} is not an edge. Write a rail ({', '.join(RAILS)}) as 'vdd rise 10%' or 'vdd rise 3.0 V'; "
            f"a logic signal ({', '.join((*MARKERS, *pins))}, or another under [pins.NAME]) as 'hpd rise' or "
            "'enable rise 3.0 V'; PWM as 'pwm first' or 'pwm last'; and AUX as 'aux rise' or 'aux lock'"
        )

    @property
    def in_a_power_up(self) -> bool:
        return not self.following and ((self.rising and self.kind != "up") or self.signal == "training")

    @property
    def rising(self) -> bool:
        return self.kind in ("rise", "first", "up", "dim", "lock")

    def is_like(self, other: "Event") -> bool:
        """The same edge, for the order of a sequence. Only a rail's 10 % and its 90 % are sure to be two."""
        if (self.signal, self.kind, self.following) != (other.signal, other.kind, other.following):
            return False
        return self.fraction == other.fraction or bool(self.volts or other.volts) or is_two_state(self.signal)

    @property
    def threshold(self) -> str:
        return f"{self.volts:g} V" if self.volts else f"{0.5 if self.kind == 'dim' else self.fraction:.0%}"

    @property
    def in_words(self) -> str:
        if named := _NAMED.get((self.signal, self.kind)):
            return named
        usual = self.signal not in RAILS and self.threshold == "50%"
        return f"{self.signal} {_WORDS[self.kind]}{'' if usual else f' through {self.threshold}'}"
