"""The shape of a panel file, format 1. The descriptions are what an editor shows."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, StrictInt, WithJsonSchema

from harness.specs.limit import Basis, Owner
from harness.tomlfile import LOWER, Table, Word, positive, suggestion
from instruments.roles import PATTERNS

FORMAT = 1
Length = Annotated[float, positive("m")]
Volts = Annotated[float, positive("V")]
Share = Annotated[float, positive("ratio"), Field(lt=1)]
Count = Annotated[StrictInt, Field(ge=1, le=10_000)]


def _hex(text: object) -> bytes:
    try:
        data = bytes.fromhex(" ".join(str(text).split()))
    except ValueError:
        raise ValueError("must be pairs of hex digits") from None
    if not data or len(data) % 128:
        raise ValueError(f"holds {len(data)} bytes, not whole blocks of 128")
    return data


def _dumps(given: object) -> tuple[bytes, ...]:
    if not isinstance(given, list):
        return (_hex(given),)
    dumps = []
    for n, text in enumerate(given, 1):
        try:
            dumps.append(_hex(text))
        except ValueError as error:
            raise ValueError(f"number {n} {error}") from None
    return tuple(dumps)


def _pattern(name: str) -> str:
    if name not in PATTERNS:
        raise ValueError(f"unknown pattern{suggestion(name, list(PATTERNS))}")
    return name


Pattern = Annotated[Word, AfterValidator(_pattern), WithJsonSchema({"enum": list(PATTERNS)})]


class Shared(Table):
    """Keys that a table may give once for all its rows."""

    section: str | None = Field(None, description="The section of the datasheet")
    owner: Annotated[Owner, LOWER] | None = Field(None, description="Which of the two must meet the limit")
    basis: Annotated[Basis, LOWER] | None = Field(None, description="How sure the limit is")
    advisory: StrictBool = Field(False, description="Measured and recorded, but never failed")


class At(Table):
    """The rail voltages at which alone the limit holds."""

    vdd: Volts | None = None
    vled: Volts | None = None


class Row(Shared):
    min: Any = None
    typ: Any = None
    max: Any = None
    title: str | None = None
    note: str | None = None
    not_checked: str | None = Field(None, description="Why no bench can check this row")
    copied: StrictBool = Field(False, description="It is still another panel's; remove this when it is not")
    at: At = At()
    pattern: Pattern | None = Field(None, description="The picture for which the limit is given")
    start: str | None = Field(None, alias="from", description="An edge, such as 'vdd rise 10%'")
    end: str | None = Field(None, alias="to", description="An edge, such as 'enable rise 3.0 V'")
    transition: Annotated[Literal["cycle", "power-up", "dim start"], LOWER] | None = Field(
        None, description="In which an interval is timed, where its edges leave that open"
    )
    bandwidth: Annotated[float, positive("Hz")] | None = Field(None, description="That scope and probe need")
    angle: Annotated[float, positive("deg"), Field(le=90)] | None = Field(None, description="From the normal")
    hold: Annotated[float, positive("s")] | None = Field(None, description="For how long after enable")
    points: list[tuple[Share, Share]] | None = Field(
        None, min_length=1, description="Where to measure, as shares of the width and the height"
    )
    strings: Count | None = Field(None, description="How many LED strings the panel has")
    leds: Count | None = Field(None, description="How many LEDs the panel has in all")


class Conflict(Table):
    conflict: str
    reading: str
    explains: list[str] = Field([], description="The findings of `panel lint` that this accounts for")


class OutOfScope(Table):
    rows: str
    section: str
    kind: Annotated[
        Literal["electrical", "optical", "mechanical", "environmental", "lifetime", "informative"], LOWER
    ]
    reason: str


class Edid(Table):
    section: str
    accepted: Annotated[tuple[bytes, ...], BeforeValidator(_dumps, str | list[str])] = Field(
        (), alias="bytes", description="In hex. A list gives several that are all accepted"
    )


class TouchDevice(Table):
    address: Annotated[StrictInt, Field(ge=0x08, le=0x77)]
    descriptor_register: Annotated[StrictInt, Field(ge=0, le=0xFFFF)]
    vendor: Annotated[StrictInt, Field(ge=0, le=0xFFFF)]


class Header(Table):
    """All of the file but its tables of limits."""

    model: str
    revision: str
    interface: Annotated[Literal["edp", "lvds"], LOWER]
    lamp: Annotated[Literal["led", "ccfl", "oled"], LOWER]
    worst_pattern: Pattern | None = Field(None, description="For the power rows that name no pattern")
    draft: StrictBool = Field(False, description="A draft runs only on the simulator")
    copied: list[Word] = Field([], description="The keys of the head that are still another panel's")
    sim_unit: str | None = Field(None, description="The simulated unit that stands in for this panel")
    active_area: tuple[Length, Length] | None = None
    pixel_pitch: Length | None = None
    pixels_per_clock: Annotated[StrictInt, Field(ge=1, le=8)] = 1
    h_counts: Annotated[Literal["clocks", "pixels"], LOWER] = Field(
        "clocks", description="What the timing table's horizontal rows count"
    )
    logic_level: Volts = Field(3.3, description="That a bench puts on PWM and enable")
    warm_up: Annotated[float, positive("s")] = 1800.0
    touch_device: TouchDevice | None = None
    edid: Edid | None = None
    conflicts: list[Conflict] = []
    out_of_scope: list[OutOfScope] = []
