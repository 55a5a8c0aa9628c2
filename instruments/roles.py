"""What the harness asks of each kind of instrument. Values are SI, and every failure is a BenchError.

A method that sets something returns only when the instrument has been read back and agrees.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

from instruments.waveform import Waveform

SIMULATED = "SIMULATED"  # every simulated instrument has this in its serial number


@dataclass(frozen=True)
class Identity:
    maker: str
    model: str
    serial: str = ""
    firmware: str = ""


@dataclass(frozen=True)
class Measured:
    value: float
    uncertainty: float


@runtime_checkable
class Instrument(Protocol):
    def identify(self) -> Identity:
        """Connect if need be, and ask. Changes no setting."""

    def close(self) -> None:
        """Let go of the port. The next call connects afresh. Never raises."""


@dataclass(frozen=True)
class Input:
    """A scope channel, set so that `low` to `high` (volts at the probe's tip) is on the screen."""

    channel: int
    low: float
    high: float
    ratio: float = 10.0
    limit_bandwidth: bool = True


@dataclass(frozen=True)
class Trigger:
    channel: int
    level: float
    rising: bool


@dataclass(frozen=True)
class Acquisition:
    inputs: tuple[Input, ...]
    before: float  # the record starts at least this long before the trigger
    after: float  # and ends at least this long after it
    points: int  # at least this many, where the scope has the memory and the rate
    trigger: Trigger | None = None  # None takes a record at once


@runtime_checkable
class Scope(Instrument, Protocol):
    def arm(self, acquisition: Acquisition) -> None:
        """Return only when an edge would be caught; with no trigger, when a new record is under way."""

    def wait(self, seconds: float) -> bool:
        """Whether a new record is complete. `seconds` is the patience for the trigger alone."""

    def fetch(self, channel: int) -> Waveform:
        """The new record, in volts at the tip and seconds from the trigger, with `screen` and `accuracy`."""


@runtime_checkable
class ArmsInHalves(Protocol):
    """A scope that can fill its memory while another is being set up."""

    def begin_arming(self, acquisition: Acquisition) -> None:
        """Begin what `arm`, called next with the same acquisition, finishes."""


@runtime_checkable
class Supply(Instrument, Protocol):
    settling: float  # seconds from a command to a settled output, at worst

    def rating(self, channel: int) -> tuple[float, float]:
        """The highest volts and amperes. Needs no connection."""

    def set_voltage(self, channel: int, volts: float) -> None: ...
    def set_current_limit(self, channel: int, amperes: float) -> None: ...
    def set_points(self, channel: int) -> tuple[float, float]: ...

    def protect(self, channel: int, volts: float, amperes: float) -> None:
        """With the output off: clear old trips, and arm what protection the supply has."""

    def switch(self, channel: int, on: bool) -> None: ...
    def is_on(self, channel: int) -> bool: ...

    def trouble(self, channel: int) -> str | None:
        """For an output that should be on: constant current, a trip, or being off."""

    def measure_voltage(self, channel: int) -> Measured: ...
    def measure_current(self, channel: int) -> Measured: ...


@runtime_checkable
class CoarseTrips(Protocol):
    """A supply whose trips may fire below their settings."""

    def lowest_trips(self, channel: int, volts: float, amperes: float) -> tuple[float, float]:
        """The lowest settings that cannot fire at this voltage and current."""


@runtime_checkable
class Generator(Instrument, Protocol):
    """Levels are those on a high-impedance pin. A live output never goes beyond its old and new levels."""

    def pulse(self, channel: int, hertz: float, duty: float, low: float, high: float) -> None: ...
    def level(self, channel: int, volts: float) -> None: ...
    def switch(self, channel: int, on: bool) -> None: ...
    def is_on(self, channel: int) -> bool: ...


@runtime_checkable
class Meter(Instrument, Protocol):
    def measure_current(self, largest: float) -> Measured: ...
    def measure_voltage(self, largest: float) -> Measured: ...


@dataclass(frozen=True)
class Colour:
    luminance: Measured  # cd/m2
    x: Measured
    y: Measured
    repeatability: float  # cd/m2: all that is left of the uncertainty in a ratio of like readings
    warning: str | None = None  # the probe doubts its own reading


@runtime_checkable
class Colorimeter(Instrument, Protocol):
    def zero(self) -> None: ...
    def measure(self) -> Colour: ...


@runtime_checkable
class I2c(Instrument, Protocol):
    """There is no way to write: the only bytes sent are a read's pointer."""

    def read(self, address: int, pointer: bytes, count: int, segment: int = 0) -> bytes: ...


@runtime_checkable
class Dpcd(Protocol):
    def read_dpcd(self, address: int, count: int) -> bytes: ...


PATTERNS = (
    *("white", "black", "red", "green", "blue", "gray", "crosstalk", "flash"),
    *("mosaic", "vertical_lines", "horizontal_lines", "dots"),
)


@runtime_checkable
class Source(Instrument, Protocol):
    """`instruments.actions` declares the actions, and the values that each takes."""

    def can(self, action: str) -> bool:
        """Needs no connection."""

    def do(self, action: str, **values: float | str) -> None:
        """Return when the source says that it has finished. Never repeats itself."""


@runtime_checkable
class LogsErrors(Protocol):
    """A source that may report a failure only after it has answered."""

    def check_log(self) -> None:
        """Raise if it has done so. Sends nothing."""


@dataclass(frozen=True)
class Request:
    """Something for a person to do. `action` and `values` say the same as `text`, for a program."""

    text: str
    action: str
    values: Mapping[str, float | str] = field(default_factory=dict)
    parts: tuple["Request", ...] = ()  # where one prompt asks for several things


class Operator(Protocol):
    def ask(self, request: Request) -> None:
        """Return when it is done."""


@dataclass(frozen=True)
class Role:
    """All that the harness knows of a kind of instrument. The defaults are those of a role of a lab's own."""

    name: str
    protocol: type = Instrument  # the methods that its drivers must have
    needs_calibration: bool = True
    single: bool = False  # a bench has one at most
    powers: bool = (
        False  # it can put power on the panel, so it is identified first and is always switched off
    )
    guarded: bool = False  # it can harm the panel, so no test case is given its driver
    options: tuple[str, ...] = ()  # times that the bench file may give for any of its drivers


ROLES = {
    role.name: role
    for role in (
        Role("scope", Scope),
        Role("generator", Generator, powers=True, guarded=True),
        Role("psu", Supply, powers=True, guarded=True, options=("refresh", "settling")),
        Role("source", Source, needs_calibration=False, single=True, powers=True, guarded=True),
        Role("dmm", Meter, options=("refresh",)),
        Role("colorimeter", Colorimeter, single=True),
        Role("i2c", I2c, needs_calibration=False, guarded=True),  # a read pulls its pins up, or raises VDD
    )
}
