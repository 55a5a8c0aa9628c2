"""The events between which a datasheet counts its intervals, such as "vdd rise 10%" or "pwm first"."""

import re
from dataclasses import dataclass

RAILS = ("vdd", "vled", "vtsp")
MARKERS = ("enable", "hpd", "video", "black", "training", "idle", "picture")
AUX = ("aux_p", "aux_n", "aux")  # its two legs, and a receiver's or a differential probe's view of both
DDC = ("scl", "sda")
ANSWERS = ("hpd", "black", "picture")  # the panel's own
DRIVEN = ("video", "pwm", "enable")  # none of these is on in a power-up on VDD alone
PASSING = ("training", "idle")  # high for a moment of a power-up, and not until the power-down
_WRITTEN = re.compile(r"(next )?([a-z_]+) ([a-z]+)(?: (\d{1,2}) ?%)?")
_WORDS = {"rise": "rise", "fall": "fall", "up": "step up", "down": "step down"}
_PWM_WORDS = {"first": "first PWM pulse", "last": "last PWM pulse", "dim": "dimmed PWM pulse"}


@dataclass(frozen=True)
class Event:
    signal: str
    kind: str
    fraction: float = 0.5
    following: bool = False  # the first one after the interval's start, not the nearest
    text: str = ""

    @classmethod
    def parse(cls, written: object) -> "Event":
        text = " ".join(str(written).lower().split())
        match = _WRITTEN.fullmatch(text)
        if match:
            following, signal, kind, percent = match.groups()
            with_level = (signal in RAILS and kind in _WORDS) or (signal, kind) == ("pwm", "dim")
            without = (signal in MARKERS and kind in ("rise", "fall")) or (
                signal == "pwm" and kind in ("first", "last")
            )
            if (with_level and percent and int(percent)) or (without and not percent):
                return cls(signal, kind, int(percent or 50) / 100, bool(following), text)
        raise ValueError(
            f"{written!r} is not an edge. Write a rail ({', '.join(RAILS)}) as 'vdd rise 10%', "
            f"a logic signal ({', '.join(MARKERS)}) as 'hpd rise', and PWM as 'pwm first' or 'pwm last'"
        )

    @property
    def rising(self) -> bool:
        return self.kind in ("rise", "first", "up", "dim")

    @property
    def in_words(self) -> str:
        if self.signal == "pwm":
            return _PWM_WORDS[self.kind]
        level = f" through {self.fraction:.0%}" if self.signal in RAILS else ""
        return f"{self.signal} {_WORDS[self.kind]}{level}"
