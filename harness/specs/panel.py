"""A panel, as its file describes it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from harness.specs.limit import Limit
from harness.specs.schema import Conflict, OutOfScope


class Topic:
    """Lets a test case write `panel.power.idd` for `panel["power.idd"]`."""

    def __init__(self, panel: "Panel", name: str) -> None:
        self._panel, self._name = panel, name
        self.worst_pattern = panel.worst_pattern

    def __getattr__(self, row: str) -> Limit:
        if row.startswith("_"):
            raise AttributeError(row)
        return self._panel[f"{self._name}.{row}"]


@dataclass(frozen=True)
class Board:
    """What is known of whatever drives the panel, where that changes how the panel's rows are judged."""

    volts: dict[str, float] = field(default_factory=dict)  # of the rails that it makes itself
    always_on: tuple[str, ...] = ()
    power_cut: bool = False  # it stops only when it loses its DC input
    aux: tuple[str, ...] = ()  # the signals on which its traffic with the panel is overheard
    overheard: tuple[str, ...] = ()  # what is taken from that: any of "training", "edid" and "dpcd"
    marks_video: bool = True
    shows_patterns: bool = True

    @property
    def unswitched(self) -> set[str]:
        """The signals that have no edges: the rails that are always on, and what the panel raises with VDD."""
        return {*self.always_on, *(("hpd", "black") if "vdd" in self.always_on else ())}


@dataclass(frozen=True)
class Panel:
    name: str
    path: Path
    model: str
    revision: str
    interface: str  # "edp" or "lvds"
    lamp: str  # "led" or "ccfl"
    draft: bool  # its limits are still those of the panel that it was copied from
    sim_unit: str | None
    active_area: tuple[float, float] | None  # metres
    pixel_pitch: float | None
    pixels_per_clock: int
    worst_pattern: str
    logic_level: float  # volts that the bench puts on PWM and enable
    warm_up: float
    touch_device: tuple[int, int, int] | None  # I2C address, descriptor register, vendor
    edid_bytes: bytes
    limits: Mapping[str, Limit]
    absolute_maximum: Mapping[str, Limit]
    conflicts: tuple[Conflict, ...]
    out_of_scope: tuple[OutOfScope, ...]
    board: Board = field(default_factory=Board)
    # The rows that are judged over whole records. Most of them stand in `limits` too, for the steady state.
    throughout: tuple[Limit, ...] = ()

    def __getitem__(self, check_id: str) -> Limit:
        if check_id not in self.limits:
            raise LookupError(f"{self.path.name} has no limit {check_id}")
        return self.limits[check_id]

    def __getattr__(self, topic: str) -> Topic:
        if topic.startswith("_") or not any(name.startswith(f"{topic}.") for name in self.limits):
            raise AttributeError(f"the panel has no {topic!r} limits")
        return Topic(self, topic)

    @property
    def marker(self) -> str:
        return f"panel_{self.name}"

    @property
    def rails(self) -> dict[str, Limit]:
        """The operating range of each supply rail that the panel has."""
        return dict(sorted((rail, limit) for limit in self.limits.values() if (rail := limit.kind.range_of)))

    @property
    def nominal(self) -> dict[str, float]:
        typical = {rail: limit.typ for rail, limit in self.rails.items() if limit.typ is not None}
        return typical | self.board.volts

    @property
    def fastest_pwm(self) -> float | None:
        return next((limit.max for limit in self.limits.values() if limit.kind.pwm_range), None)

    def parts_of(self, limit: Limit) -> list[Limit]:
        """The intervals that a sum adds up. None where one of them does not apply: it is then measured whole."""
        parts = [self[part] for part in limit.parts]
        return [] if any(part.not_checked for part in parts) else parts

    @property
    def off_time_limits(self) -> list[Limit]:
        return [limit for limit in self.limits.values() if limit.end and limit.end.following]

    @property
    def off_time(self) -> float:
        """How long the harness leaves VDD off: the longest that any table asks for, advisory ones too."""
        return max((limit.min or 0.0 for limit in self.off_time_limits), default=0.0) or 1.0
