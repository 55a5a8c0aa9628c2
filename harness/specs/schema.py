"""The shape of a panel file, format 1."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool, StrictInt

from harness.specs.limit import Basis, Owner
from harness.tomlfile import LOWER, Table, Word, positive

FORMAT = 1
Length = Annotated[float, positive("m")]
Volts = Annotated[float, positive("V")]


def _hex(text: object) -> bytes:
    try:
        data = bytes.fromhex(" ".join(str(text).split()))
    except ValueError:
        raise ValueError("must be pairs of hex digits") from None
    if not data or len(data) % 128:
        raise ValueError(f"holds {len(data)} bytes, not whole blocks of 128")
    return data


class Shared(Table):
    """Keys that a table may give once for all its rows."""

    section: str | None = None
    owner: Annotated[Owner, LOWER] | None = None
    basis: Annotated[Basis, LOWER] | None = None
    advisory: StrictBool = False


class Row(Shared):
    min: Any = None
    typ: Any = None
    max: Any = None
    title: str | None = None
    note: str | None = None
    not_checked: str | None = None
    at: dict[Literal["vdd", "vled"], Volts] = {}
    start: str | None = Field(None, alias="from")
    end: str | None = Field(None, alias="to")
    bandwidth: Annotated[float, positive("Hz")] | None = None
    angle: Annotated[float, positive("deg")] | None = None
    hold: Annotated[float, positive("s")] | None = None


class Conflict(Table):
    conflict: str
    reading: str
    explains: list[str] = []  # the findings of `panel lint` that this accounts for


class OutOfScope(Table):
    rows: str
    section: str
    kind: Annotated[Literal["mechanical", "environmental", "lifetime", "informative"], LOWER]
    reason: str


class Edid(Table):
    section: str
    data: Annotated[bytes, BeforeValidator(_hex)] = Field(alias="bytes")


class TouchDevice(Table):
    address: Annotated[StrictInt, Field(ge=0x08, le=0x77)]
    descriptor_register: Annotated[StrictInt, Field(ge=0, le=0xFFFF)]
    vendor: Annotated[StrictInt, Field(ge=0, le=0xFFFF)]


class Header(Table):
    """All of the file but its tables of limits."""

    model: str
    revision: str
    interface: Annotated[Literal["edp", "lvds"], LOWER]
    lamp: Annotated[Literal["led", "ccfl"], LOWER]
    worst_pattern: Word
    draft: StrictBool = False
    sim_unit: str | None = None
    active_area: tuple[Length, Length] | None = None
    pixel_pitch: Length | None = None
    pixels_per_clock: Annotated[StrictInt, Field(ge=1, le=8)] = 1
    logic_level: Volts = 3.3
    warm_up: Annotated[float, positive("s")] = 1800.0
    touch_device: TouchDevice | None = None
    edid: Edid
    conflicts: list[Conflict] = []
    out_of_scope: list[OutOfScope] = []
