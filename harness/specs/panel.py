"""A panel, as its file describes it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from harness.edid.compare import byte_differences, identity_differences
from harness.specs.limit import Limit
from harness.specs.quantity import Family
from harness.specs.schema import Conflict, OutOfScope

_ABOVE_TYPICAL = 1.25  # what the guard takes for the maximum, where the datasheet gives only a typical figure
_USUAL_OFF_TIME = 1.0  # seconds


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
    driver_volts: float | None = None  # that the bench gives an LED driver of its own, for bare strings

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
    lamp: str  # "led", "ccfl" or "oled"
    draft: bool  # some of it may still be that of the panel that it was copied from
    sim_unit: str | None
    active_area: tuple[float, float] | None  # metres
    pixel_pitch: float | None
    pixels_per_clock: int
    worst_pattern: str
    logic_level: float  # volts that the bench puts on PWM and enable
    warm_up: float
    touch_device: tuple[int, int, int] | None  # I2C address, descriptor register, vendor
    edid_bytes: bytes  # empty where the file gives none
    limits: Mapping[str, Limit]
    absolute_maximum: Mapping[str, Limit]
    conflicts: tuple[Conflict, ...]
    out_of_scope: tuple[OutOfScope, ...]
    board: Board = field(default_factory=Board)
    # The rows that are judged over whole captures. Most of them stand in `limits` too, for the steady state.
    throughout: tuple[Limit, ...] = ()
    other_edids: tuple[bytes, ...] = ()  # that are accepted too
    pins: tuple[str, ...] = ()  # the further logic pins that the file names
    h_counts: str = "clocks"  # or "pixels": what the horizontal rows of the timing table count
    copied: tuple[str, ...] = ()  # the keys of the head that are still another panel's

    def __getitem__(self, check_id: str) -> Limit:
        if check_id not in self.limits:
            raise LookupError(f"{self.path.name} has no limit {check_id}")
        return self.limits[check_id]

    def __getattr__(self, topic: str) -> Topic:
        if topic.startswith("_") or not any(name.startswith(f"{topic}.") for name in self.limits):
            raise AttributeError(f"the panel has no {topic!r} limits")
        return Topic(self, topic)

    def of_family(self, family: Family) -> list[Limit]:
        return [limit for limit in self.limits.values() if limit.quantity.family is family]

    @property
    def marker(self) -> str:
        return f"panel_{self.name}"

    @property
    def ranges(self) -> dict[str, Limit]:
        """The operating range of each supply rail that the panel has."""
        return dict(sorted((str(limit.quantity.rail), limit) for limit in self.of_family(Family.RANGE)))

    @property
    def rails(self) -> dict[str, Limit]:
        """Those of `ranges` whose working voltage is known, from the datasheet or else from the bench."""
        nominal = self.nominal
        return {rail: limit for rail, limit in self.ranges.items() if rail in nominal}

    @property
    def nominal(self) -> dict[str, float]:
        typical = {rail: limit.typ for rail, limit in self.ranges.items() if limit.typ is not None}
        return typical | ({"vled": v} if (v := self.board.driver_volts) else {}) | self.board.volts

    def draws(self, rail: str) -> list[Limit]:
        """The rows that say what the panel takes from a rail. Those that are not checked count only if all are so."""
        rows = (each for each in self.of_family(Family.DRAW) if each.quantity.rail == rail)
        stated = [each for each in rows if each.max or each.typ]
        return [each for each in stated if not each.not_checked] or stated

    def most_watts(self, rail: str) -> float:
        """The most that the panel should take from a rail. 0 if the file does not say."""
        drawn, volts = self.draws(rail), self.nominal.get(rail, 0.0)

        def watts(limit: Limit, figure: float | None) -> float:
            return (figure or 0.0) * (1.0 if limit.unit == "W" else limit.at.get(rail, volts))

        # The guard limits VDD by its current, and the other rails by their power.
        first = [each for each in drawn if each.max and (each.unit == "A") == (rail == "vdd")]
        stated = max((watts(each, each.max) for each in first or drawn), default=0.0)
        return stated or _ABOVE_TYPICAL * max((watts(each, each.typ) for each in drawn), default=0.0)

    def most_inrush(self, rail: str) -> float | None:
        rows = (limit for limit in self.of_family(Family.INRUSH) if not limit.not_checked)
        return next((limit.max for limit in rows if limit.quantity.rail == rail), None)

    @property
    def has_bare_strings(self) -> bool:
        """Its file limits the LEDs themselves, and nothing that a driver inside the panel would draw."""
        return bool(self.of_family(Family.LED_STRING)) and not any(
            map(is_of_the_led_driver, self.limits.values())
        )

    @property
    def lit_by_vdd(self) -> bool:
        """An OLED with no second supply. What it draws from VDD depends on its brightness."""
        return self.lamp == "oled" and "vled" not in self.ranges

    def has_pin(self, pin: str) -> bool:
        """ "pwm" or "enable". Every backlight has both, and an OLED only those that its file limits."""
        return self.lamp != "oled" or any(pin in limit.signals for limit in self.limits.values())

    @property
    def has_edid(self) -> bool:
        return bool(self.of_family(Family.EDID))

    @property
    def edids(self) -> tuple[bytes, ...]:
        return (self.edid_bytes, *self.other_edids) if self.edid_bytes else ()

    def nearest_edid(self, data: bytes) -> bytes:
        """The one of the accepted EDIDs from which this differs least."""

        def distance(ours: bytes) -> tuple[int, int]:
            return len(identity_differences(data, ours)), len(byte_differences(data, ours))

        return min(self.edids, key=distance) if self.other_edids else self.edid_bytes

    @property
    def fastest_pwm(self) -> float | None:
        return next((limit.max for limit in self.of_family(Family.PWM_FREQUENCY)), None)

    def parts_of(self, limit: Limit) -> list[Limit]:
        """The intervals that a sum adds up. Empty if one of them does not apply: it is then measured whole."""
        parts = [self[part] for part in limit.parts]
        return [] if any(part.not_checked for part in parts) else parts

    @property
    def off_time_limits(self) -> list[Limit]:
        return [limit for limit in self.limits.values() if limit.end and limit.end.following]

    @property
    def states_off_time(self) -> bool:
        """Only a row from VDD's fall to its rise may make the guard wait less than it would with none."""
        rows = (limit for limit in self.off_time_limits if limit.min and not limit.not_checked)
        edges = ([(event.signal, event.kind) for event in limit.events] for limit in rows)
        return [("vdd", "fall"), ("vdd", "rise")] in edges

    @property
    def off_time(self) -> float:
        """How long the harness leaves VDD off: the longest that any table asks for, advisory ones too."""
        least = 0.0 if self.states_off_time else _USUAL_OFF_TIME
        return max([least, *(limit.min or 0.0 for limit in self.off_time_limits)])


def is_of_the_led_driver(limit: Limit) -> bool:
    """It is read from the current that a driver inside the panel takes from VLED."""
    families = (Family.DRAW, Family.DIMMING, Family.THRESHOLD, Family.OFF_CURRENT)
    return limit.family in families and limit.quantity.rail == "vled"
