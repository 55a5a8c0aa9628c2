"""What a measurement needs of a bench. Each need can say what a bench lacks."""

from collections.abc import Iterator
from dataclasses import dataclass

from harness.analysis.events import CURRENT_OF
from harness.bench.config.bench import Bench
from harness.bench.config.panel_on_bench import edid_gap
from harness.bench.config.schema import Probe
from harness.bench.probes.setups import reaches
from harness.specs.panel import Panel
from instruments.units import show

_A_BOARD = "a board that drives the panel"
_GENERATOR = "a generator on PWM and enable (drives)"
_BUSES = {
    "touch": "an I2C adapter on the touch controller (buses.touch)",
    "dpcd": "a source that reads DPCD (buses.dpcd)",
}
_TO_JOIN_ON = ("video", "vdd", "hpd", "vled", "enable")
_OF_A_BOARD = {"video", "training", "idle", "picture", "lvds_p", "lane_p", "lamp_voltage", "lamp_current"}


@dataclass(frozen=True)
class AtHand:
    """A panel on a bench, with or without a person."""

    panel: Panel
    bench: Bench
    attended: bool

    @property
    def probes(self) -> list[Probe]:
        """All that can be used. Only a person can move one."""
        return self.bench.layout.probes if self.attended else self.bench.resting

    @property
    def sees_duty(self) -> bool:
        """Whether full duty can be set or seen. The source's brightest setting may be less."""
        panel, bench = self.panel, self.bench
        if not panel.has_pin("pwm"):
            return bench.can("brightness") and not bench.is_the_source
        can_set = bool(bench.can("pwm") or bench.layout.drives) and "pwm.frequency" in panel.limits
        return can_set or bool(bench.held) or reaches(self.probes, ["pwm"])


class Need:
    shows_in_a_capture = True  # a saved capture and its stamp show whether the need was met

    def lacking(self, have: AtHand) -> Iterator[str]:
        """What must be added to the bench."""
        return iter(())

    def lacking_without_a_board(self, have: AtHand) -> str | None:
        """What a panel alone lacks to have the signal at all. Then nothing else is worth asking for."""
        return None

    def probed(self, have: AtHand) -> list[tuple[str, ...]]:
        """Each is a set of signals that one scope must have at once."""
        return []


@dataclass(frozen=True)
class Probes(Need):
    signals: tuple[str, ...]
    bandwidth: float | None = None
    across_scopes: bool = False  # its two signals may be on two scopes that have a third in common

    def probed(self, have: AtHand) -> list[tuple[str, ...]]:
        """Two scopes that have a signal in common spare a person the moving of a probe."""
        resting = have.bench.resting
        if self.across_scopes and not reaches(resting, self.signals):
            markers = [probe for probe in resting if not probe.activity or probe.signal in self.signals]
            for common in (each for each in _TO_JOIN_ON if each not in have.panel.board.unswitched):
                if all(reaches(markers, (signal, common)) for signal in self.signals):
                    return [(signal, common) for signal in self.signals]
        return [self.signals]

    def lacking(self, have: AtHand) -> Iterator[str]:
        fast = [probe for probe in have.probes if have.bench.bandwidth(probe) >= (self.bandwidth or 0)]
        speed = f" with {show(self.bandwidth, 'Hz')} of bandwidth" if self.bandwidth else ""
        for signals in (each for each in self.probed(have) if not reaches(fast, each)):
            names = " and ".join(signals)
            if reaches(have.probes, signals):
                yield f"a scope and probes{speed} on {names}"
            elif reaches(have.bench.layout.probes, signals):
                yield f"an operator to move probes to {names}"
            elif len(signals) > 1:
                yield f"probes on {names}, on one scope{speed}"
            else:
                sensor = "a shunt or a current probe" if names in CURRENT_OF.values() else "a probe"
                yield f"{sensor} on {names}{speed}"

    def lacking_without_a_board(self, have: AtHand) -> str | None:
        signals = {signal for each in self.probed(have) for signal in each}
        pins = signals & {"pwm", "enable"}
        if signals & {*_OF_A_BOARD, *have.panel.pins} or (pins and "vled" not in have.panel.ranges):
            return _A_BOARD
        if pins and not have.bench.layout.drives:
            return "a supply or a generator on PWM and enable (drives)"
        return "a supply on vled (rails.vled)" if pins and "vled" not in have.bench.supplied else None


class DrivingBoard(Need):
    def lacking_without_a_board(self, have: AtHand) -> str | None:
        return _A_BOARD


class PulsingPwm(Need):
    def lacking_without_a_board(self, have: AtHand) -> str | None:
        return None if "pwm" in have.bench.generated else _GENERATOR


@dataclass(frozen=True)
class Action(Need):
    """Something that the source must be told to do."""

    name: str
    shows_in_a_capture = False

    def lacking(self, have: AtHand) -> Iterator[str]:
        name, bench = self.name, have.bench
        knows_pwm = have.panel.limits.keys() >= {"pwm.frequency", "pwm.duty"}
        if name == "brightness" and bench.is_the_source and not knows_pwm:
            yield f"{_A_BOARD}, since the panel file gives no range for PWM"
        elif bench.can(name) or name in bench.generated:
            return
        elif not bench.is_the_source:
            command = f"a source with {'an' if name[0] in 'aeiou' else 'a'} `{name}` command"
            yield f"{command}, or {_GENERATOR}" if name in ("pwm", "enable") else command
        elif name == "enable":
            yield "enable on an output of its own (drives)"
        else:
            yield _GENERATOR if name in ("brightness", "pwm") else _A_BOARD


@dataclass(frozen=True)
class FullDuty(Need):
    """Any way to have the backlight fully on."""

    or_pulses: bool = False  # a scope that sees the current in each pulse will do as well

    def lacking(self, have: AtHand) -> Iterator[str]:
        if not ((self.or_pulses and "vled" in have.bench.regulated) or "pwm" in have.bench.held):
            yield from Action("brightness").lacking(have)


@dataclass(frozen=True)
class Rail(Need):
    """A rail that the bench feeds, or knows the board to make."""

    name: str
    current: bool = False  # whether that is read
    voltage: bool = False

    def probed(self, have: AtHand) -> list[tuple[str, ...]]:
        on_a_scope = self.current and self.name in have.bench.regulated.keys() & CURRENT_OF
        return [(CURRENT_OF[self.name],)] if on_a_scope else []

    def lacking(self, have: AtHand) -> Iterator[str]:
        rail, panel, bench = self.name, have.panel, have.bench
        for signals in self.probed(have):
            yield from Probes(signals).lacking(have)
        if rail == "vled" and rail in bench.feeds.keys() & panel.ranges.keys() - panel.rails.keys():
            key = "voltage" if rail in bench.regulated else "led_driver"
            why = "since it has no typical"
            yield f"a voltage for the LED driver that the datasheet allows, {why} (rails.vled.{key})"
        if rail not in bench.feeds or (rail in bench.regulated and self.current and rail not in CURRENT_OF):
            yield f"a supply on {rail} (rails.{rail})"
        elif rail in bench.regulated and self.current and "vdd" in panel.board.always_on:
            yield "a VDD that goes off, so that the current probe can be zeroed"
        elif rail in bench.regulated and self.voltage:
            yield from Probes((rail,)).lacking(have)


class SwitchedVdd(Need):
    """A bench triggers on HPD, which rises only with VDD."""

    def lacking(self, have: AtHand) -> Iterator[str]:
        if "vdd" in have.panel.board.always_on:
            yield "a VDD that goes off, so that HPD rises"


@dataclass(frozen=True)
class FastRise(Need):
    """What it takes for a rail to draw its inrush at all."""

    rail: str
    amperes: float | None
    shows_in_a_capture = False

    def lacking(self, have: AtHand) -> Iterator[str]:
        if have.bench.is_the_source:
            yield "a source with a load switch, since a supply alone rises too slowly to draw any"
        feed = have.bench.supplied.get(self.rail)
        if feed and self.amperes and have.bench.idle[feed.instrument].rating(feed.channel)[1] <= self.amperes:
            yield f"a {self.rail.upper()} supply that can give more than {show(self.amperes, 'A')}"


@dataclass(frozen=True)
class Bus(Need):
    name: str

    def lacking(self, have: AtHand) -> Iterator[str]:
        if self.name == "edid":
            yield from filter(None, [edid_gap(have.panel, have.bench)])
        elif self.name not in have.bench.layout.buses:
            yield _BUSES[self.name]


@dataclass(frozen=True)
class StringMeter(Need):
    key: str  # of the bench file's [meters]

    def lacking(self, have: AtHand) -> Iterator[str]:
        if not getattr(have.bench.layout.meters, self.key):
            counted = self.key == "leds_in_string"
            what = "the number of LEDs in the string" if counted else "a meter on the LED string"
            yield f"{what} (meters.{self.key})"


@dataclass(frozen=True)
class Generator(Need):
    pin: str

    def lacking(self, have: AtHand) -> Iterator[str]:
        if self.pin not in have.bench.generated:
            yield _GENERATOR


@dataclass(frozen=True)
class Instrument(Need):
    role: str

    def lacking(self, have: AtHand) -> Iterator[str]:
        if not have.bench.named(self.role):
            yield f"a {self.role}"


class Goniometer(Need):
    def lacking(self, have: AtHand) -> Iterator[str]:
        if not have.bench.layout.goniometer:
            yield "a goniometer"


class Person(Need):
    def lacking(self, have: AtHand) -> Iterator[str]:
        if not have.attended:
            yield "an operator"


def backlight(panel: Panel) -> Need:
    """What it takes to have the panel give light."""
    return Rail("vled") if "vled" in panel.ranges else DrivingBoard()
