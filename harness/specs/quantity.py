"""What a row of a panel file is about, and how it may be written. `catalog.py` lists them."""

from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import Literal

IN_A_CYCLE = "cycle"


class Family(Enum):
    """Rows that are measured in one way. `harness.checks.procedures` has that way for each."""

    ABSOLUTE_MAXIMUM = auto()
    RANGE = auto()  # of a supply rail
    RIPPLE = auto()
    DRAW = auto()  # the current or the power of one rail
    TOTAL_POWER = auto()
    INRUSH = auto()
    LED_STRING = auto()
    INTERVAL = auto()
    PIN_HIGH = auto()
    PIN_LOW = auto()
    UNPOWERED = auto()  # a pin, while its rail is off
    VIDEO_UNPOWERED = auto()
    PWM_FREQUENCY = auto()
    PWM_DUTY = auto()
    STARTUP_DUTY = auto()
    DIMMING = auto()  # LED current against duty
    THRESHOLD = auto()  # LED current with a pin at the end of its range
    OFF_CURRENT = auto()
    HPD_HIGH = auto()
    PAIR = auto()  # a differential one
    DPCD = auto()
    EDID = auto()
    EDID_READBACK = auto()
    TIMING = auto()  # a row of the timing table
    TOUCH_DESCRIPTOR = auto()
    LAMP = auto()
    LIGHT = auto()
    RESPONSE = auto()
    LAB = auto()


class Subject(StrEnum):
    """What a reader expects of a pass. The verdict line names each of these of which nothing was judged."""

    TIMINGS = "rail timings"
    PWM = "PWM"
    LED = "LED current"
    LAMP = "lamp current"
    EDID = "EDID"


@dataclass(frozen=True)
class Figures:
    """The values that a quantity can have, by which a slip in its limits is found."""

    floor: float | None = None  # physical bounds, which need no guard band
    ceiling: float | None = None
    sensible: tuple[float, float] | None = None  # a lower minimum, or a higher maximum, is a slip
    binds: Literal["min", "max", ""] = ""  # the side that it must have, if it has any limit
    may_span: bool = False  # it can fail even if its limits are its physical bounds
    rounded: bool = False  # its value is exact, so a single figure for it is a rounded one
    counts_faults: bool = False  # its value counts what is wrong, so its maximum is 0
    forms: str | None = None  # how its figures are written, where datasheets differ in that


@dataclass(frozen=True)
class Quantity:
    family: Family
    title: str
    unit: str
    signals: tuple[str, ...] = ()  # that a scope sees
    figures: Figures = Figures()
    rail: str | None = None  # whose range, current or inrush it is
    switched: tuple[str, ...] = ()  # signals that must go on and off
    keys: tuple[str, ...] = ()  # of its row, beyond those that every row has
    relies_on: tuple[str, ...] = ()  # numbers of the panel file without which it cannot be measured safely
    subject: Subject | None = None
    cause: str | None = None  # where to look, when the source does not meet it
    # A row that holds all the time stands for the steady state, and again for whole captures.
    again: tuple["Quantity", ...] = ()
    throughout: bool = False  # this is one of those
    condition: str | None = None  # that tells it from the steady state

    def heeds(self, key: str) -> bool:
        """Whether its measurement depends on this key. A row with any other key cannot pass."""
        if self.family is Family.LAB:
            return key != "transition"
        if self.family in (Family.TIMING, Family.ABSOLUTE_MAXIMUM) and not self.signals:
            return False  # it is judged as a part of another check
        return key == "at" or key in self.keys or (key == "bandwidth" and bool(self.signals))

    @property
    def on_worst_pattern(self) -> bool:
        """Unless its row names another."""
        logic = self.family in (Family.RIPPLE, Family.DRAW) and self.rail == "vdd"
        return logic or self.family is Family.TOTAL_POWER
