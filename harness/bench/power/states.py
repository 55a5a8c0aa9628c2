"""What the guard knows of the panel."""

from dataclasses import dataclass
from enum import StrEnum


class State(StrEnum):
    DOWN = "down"  # the supplies of the panel's rails are off
    STANDBY = "standby"  # the supplies are on, and the source holds the panel off
    LOGIC = "logic"  # VDD is on, and the backlight has not been asked for
    LIT = "lit"


@dataclass(frozen=True)
class Pwm:
    hertz: float
    duty: float


@dataclass(frozen=True)
class Level:
    """A pin that is held at one voltage."""

    volts: float


@dataclass(frozen=True)
class Settings:
    """What the source is known to be set to. None is unknown, or for `pwm` the source's own."""

    brightness: float | None = None
    pattern: str | None = None
    pwm: Pwm | Level | None = None
    enable: bool | None = None
    adapter: bool | None = None
    after: tuple[str, ...] = ()  # what `Guard.do` has sent since the panel was lit; its effect is unknown
