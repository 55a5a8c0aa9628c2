"""What the harness knows of one kind of check. `kinds/` has one of these for each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Literal

from harness.analysis.capture import Take
from harness.reading import Reading

if TYPE_CHECKING:
    from harness.specs.limit import Limit
    from harness.specs.panel import Panel

FULL_DUTY = "full duty"  # among the actions: any way to have the backlight fully on
Reader = Callable[[Take, "Limit", "Panel"], list[Reading]]


class Stimulus(StrEnum):
    """What the source does while the scopes record. Saved waveforms carry these words."""

    CYCLE = "cycle"  # off, and on again
    POWER_UP = "power-up"
    POWER_CUT = "power cut"
    DIM_START = "dim start"  # a power-up at the dimmest setting
    STEP_UP = "step up"  # the adapter is plugged in
    STEP_DOWN = "step down"
    AUX = "aux"  # a power-up, of which the scope takes a short part, fast enough to decode
    TOUCH_ON = "touch on"  # the touch supply comes up


class Subject(StrEnum):
    """What a reader expects of a pass. The verdict line names each of these of which nothing was judged."""

    TIMINGS = "rail timings"
    PWM = "PWM"
    LED = "LED current"
    LAMP = "lamp current"
    EDID = "EDID"


@dataclass(frozen=True)
class Kind:
    title: str
    unit: str
    corners: Literal["", "nominal", "vdd", "vled", "brightness", "frequency"] = ""

    # What it needs of a bench.
    signals: tuple[str, ...] = ()  # on one scope at once
    actions: tuple[str, ...] = ()  # of the source
    across_scopes: bool = False  # or its two signals may be on two scopes that have a third in common
    rails: tuple[str, ...] = ()  # that must be fed
    switched: tuple[str, ...] = ()  # rails that must go on and off
    draw: str | None = None  # the rail whose current is read
    total: bool = False  # the current of every rail is read, and a lamp's
    power: bool = False  # and the voltage that goes with it
    at_lowest_vled: bool = False  # its reading sets VLED there, where a supply resolves the current best
    on_worst_pattern: bool = False  # unless its row names another
    on_any_picture: bool = False  # worth recording where the worst pattern cannot be shown
    pulses: bool = False  # PWM must pulse
    unpowered: bool = False  # read while the source holds VDD off
    inrush: str | None = None  # the rail whose inrush it is
    bus: str | None = None
    meter: tuple[str, ...] = ()  # on the LED string
    generated: str | None = None  # the pin that a generator must drive
    colorimeter: bool = False
    person: bool = False

    # How it is read.
    stimulus: Stimulus | None = None
    read: Reader | None = None  # from one record, whether of a scope or of a file
    compare: Callable[[bytes, "Panel"], Reading] | None = None  # from the EDID, which needs no more power
    from_dpcd: Callable[[Mapping[int, int]], Reading] | None = None  # from the registers that are known
    part_of: str | None = None  # the check that judges this row, where it has none of its own
    by_the_lab: bool = False  # a lab's own test case reads it
    at_a_point: bool = False  # at a level or an angle that the panel file chooses

    # A row that holds all the time stands again, once for each of these.
    again: tuple["Kind", ...] = ()
    throughout: bool = False  # this is such a kind: it is judged over a whole record
    condition: str | None = None  # that tells it from the steady state
    applies: Callable[["Panel"], bool] | None = None

    # Its limit.
    subject: Subject | None = None
    cause: str | None = None  # where to look, when the source does not meet it
    range_of: str | None = None  # the rail whose operating range it is
    pwm_range: bool = False  # it gives the frequencies that PWM may have
    relies_on: tuple[str, ...] = ()  # numbers of the panel file without which it cannot be measured safely
    counts_faults: bool = False  # its value counts what is wrong, so its maximum is 0
    corners_only: bool = False  # it is compared with what was read at the typical voltage
    derive: Callable[["Limit", "Panel", Mapping[str, float]], "Limit"] | None = None  # at these rail voltages
    on_lvds: "Kind | None" = None  # what it is instead, on an LVDS panel
    in_percent: "Kind | None" = None  # what it is instead, where its figures are written in %
    forms: str | None = None  # how its figures are written, where datasheets differ in that
    binds: Literal["min", "max", ""] = ""  # the side that it must have, if it has any limit
    sensible: tuple[float, float] | None = (
        None  # a minimum under the first, or a maximum over the second, is a slip
    )
    takes: tuple[str, ...] = ()  # those of a row's keys that mean nothing to most kinds
    rounded: bool = False  # its value is exact, so a single figure for it is a rounded one
    may_span: bool = False  # it can fail even if its limits are its physical bounds
    floor: float | None = None  # physical bounds, which need no guard band
    ceiling: float | None = None

    def heeds(self, key: str) -> bool:
        return key in self.takes or self.by_the_lab


IN_A_CYCLE = "cycle"


def throughout(
    title: str, unit: str, signals: tuple[str, ...], read: Reader, condition: str | None = IN_A_CYCLE
) -> Kind:
    kind = Kind(title, unit, signals=signals, stimulus=Stimulus.CYCLE, read=read)
    return replace(kind, throughout=True, condition=condition, floor=0 if unit == "V" else None)
