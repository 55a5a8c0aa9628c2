"""The rails' voltages at the panel's connector, which cables and switches make lower than the supply's."""

from dataclasses import replace

from harness.bench.config.panel_on_bench import highest_voltage
from harness.bench.power.states import State
from harness.bench.session import Session
from harness.conditions import Conditions
from harness.errors import NotCovered
from harness.measure.display import Display
from harness.measure.scope import Oscilloscope
from harness.measure.supplies import readback
from harness.reading import Reading
from instruments.errors import BenchError
from instruments.units import show

_NEAR = 0.02  # a connector within this share of a condition, or within the scope's uncertainty, is at it
_REGULATION = 0.05  # how far a board's own rail may lie from its stated voltage
_STEP = 1.08  # by which a set-point is raised, to see whether the rail follows
_MOST_LOST = 0.4  # of the set-point; a probe that reads lower is not on the rail


class NotFollowing(BenchError):
    """A rail does not do what its supply is told, or what the bench file says of it."""


class Connector:
    def __init__(self, session: Session, scope: Oscilloscope, display: Display) -> None:
        self._session, self._scope, self._display = session, scope, display
        self._guard, self._panel, self._bench = session.guard, session.panel, session.bench
        # How the bench is set up to reach each voltage. What is then measured there is in the store.
        self._loaded: set[str] = set()  # supplies from which a current was seen
        self._drops: dict[str, float | NotFollowing] = {}
        self._reached: dict[tuple[str, float], tuple[float, Reading]] = {}  # the set-point, and what it gives

    def voltage(self, rail: str) -> Reading:
        """From the probe where there is one, else the supply's readback."""
        if rail in self._bench.regulated:
            earlier = None if self._probed(rail) else self._remembered(rail)
            seen = earlier.under(None) if earlier else self._level(rail)
            dead = (seen.value or 0) < _MOST_LOST * self._guard.volts[rail]
            return replace(seen, doubt=f"the {rail} probe shows no working voltage") if dead else seen
        if not (self._probed(rail) and self._guard.state is State.LIT):
            return self._readback(rail, "V")
        self._drop(rail)
        seen, supplied = self._level(rail), self._readback(rail, "V")
        value, most = seen.value or 0.0, (supplied.value or 0.0) + supplied.uncertainty
        # The scope is far less accurate than the supply, but the connector can never have more than the supply.
        low, high = value - seen.uncertainty, min(value + seen.uncertainty, most)
        if low > high or value < (1 - _MOST_LOST) * most:
            raise _not_following(rail, seen, supplied.value or 0.0)
        return Reading(
            (low + high) / 2,
            max((high - low) / 2, supplied.uncertainty),
            "V",
            doubt=seen.doubt or supplied.doubt,
            conditions=seen.conditions,
        )

    def apply(self, rail: str, volts: float) -> Reading | None:
        """Have this voltage at the connector. Returns what a probe read there, with the panel lit."""
        if rail in self._bench.regulated:
            return self._confirm(rail, volts)
        if (rail, volts) not in self._reached and not self._probed(rail):
            self._apply_unseen(rail, volts)
            return None
        if (rail, volts) not in self._reached:
            self._load(rail)
            self._drop(rail)  # which may find that the typical voltage needs no trim
        if (rail, volts) not in self._reached:
            self._reached[rail, volts] = self._trim(rail, volts)
        set_point, seen = self._reached[rail, volts]
        if _missing(seen, volts):
            raise NotCovered(
                f"needs less drop on {rail}: the connector gets {_shown(seen)}, and the supply is not set above "
                f"{set_point:g} V. Use thicker cables, or the supply's sense leads"
            )
        self._guard.set_voltage(rail, volts, set_point)
        return seen

    def remember(self) -> None:
        """Read the board's own rails, before a probe leaves one of them for a shunt."""
        for rail in filter(self._probed, sorted(self._bench.regulated.keys() & self._panel.rails.keys())):
            self._own_voltage(rail)

    def _confirm(self, rail: str, volts: float) -> Reading | None:
        if not (self._probed(rail) or self._remembered(rail)):
            return None
        seen = self._own_voltage(rail)
        if abs((seen.value or 0) - volts) > _REGULATION * volts + seen.uncertainty:
            span = self._panel.rails[rail]
            legal = (span.min or 0) <= (seen.value or 0) <= (span.max or 0)
            advice = (
                f"if it is meant to, state that as rails.{rail}.voltage"
                if legal
                else "that is outside the panel's range"
            )
            raise NotFollowing(
                f"the board gives {_shown(seen)} on {rail}, and this row is for {volts:g} V; {advice}"
            )
        return seen

    def _remembered(self, rail: str) -> Reading | None:
        return self._scope.evidence.find(("under full load", rail), Conditions())

    def _own_voltage(self, rail: str) -> Reading:
        def take() -> Reading:
            self._load(rail)
            seen = self._level(rail)
            if rail == "vled" and self._probed("pwm"):
                self._display.brightest_duty()  # read now, before the PWM probe is moved to a shunt
            return seen

        return self._scope.evidence.once(("under full load", rail), take, Conditions())

    def _apply_unseen(self, rail: str, volts: float) -> None:
        """With no probe, only a current shows that the supply feeds anything."""
        self._guard.set_voltage(rail, volts)
        # A backlight that draws nothing may be dead, which is for its own row to say.
        if rail not in self._loaded and (rail == "vdd" or volts != self._panel.nominal[rail]):
            self._load(rail)
            current = self._readback(rail, "A")
            if (current.value or 0) <= current.uncertainty:
                raise NotFollowing(
                    f"nothing draws from the {rail} supply, so {volts:g} V may not reach the panel"
                )
            self._loaded.add(rail)

    def _trim(self, rail: str, volts: float) -> tuple[float, Reading]:
        """The set-point never leaves the panel's range: when the load goes, the connector gets all of it."""
        highest = highest_voltage(self._panel, self._bench, rail)
        set_point = min(round(volts + self._drop(rail), 2), highest)
        seen = self._at(rail, volts, set_point)
        if _missing(seen, volts) and volts <= (better := round(set_point + _missing(seen, volts), 2)):
            set_point = min(better, highest)
            seen = self._at(rail, volts, set_point)
        if _missing(seen, volts) < 0 or (_missing(seen, volts) and set_point < highest):
            raise _not_following(rail, seen, set_point)
        if set_point != volts:
            self._session.note(
                "ranging", f"{rail}: {set_point:g} V at the supply gives {_shown(seen)} at the connector"
            )
        return set_point, seen

    def _drop(self, rail: str) -> float:
        """What is clearly lost on the way at the typical voltage. Raises if the rail does not follow its supply."""
        if rail not in self._drops:
            before, typical = self._guard.set_points[rail], self._panel.nominal[rail]
            volts, highest = self._guard.volts[rail], highest_voltage(self._panel, self._bench, rail)
            room = round(_STEP * typical, 2) <= highest
            other = round(
                _STEP * typical if room else max(typical / _STEP, self._panel.rails[rail].min or 0), 2
            )
            moved, seen = (self._at(rail, each, each) for each in (other, typical))
            self._guard.set_voltage(rail, volts, before)
            step = (moved.value or 0) - (seen.value or 0)
            self._drops[rail] = max(_missing(seen, typical), 0.0)
            # A rail that lies above its supply would leave the panel's range at the highest corner.
            raised = _missing(seen, typical) < 0
            if raised or abs(step - (other - typical)) > max(abs(other - typical) / 2, 0.05):
                self._drops[rail] = _not_following(
                    rail, moved, other, f", and {_shown(seen)} at {typical:g} V"
                )
            elif not _missing(seen, typical):
                self._reached[rail, typical] = (typical, seen)
        if isinstance(drop := self._drops[rail], NotFollowing):
            raise drop
        return drop

    def _at(self, rail: str, volts: float, set_point: float) -> Reading:
        self._guard.set_voltage(rail, volts, set_point)
        return self._level(rail)

    def _level(self, rail: str) -> Reading:
        return replace(self._scope.level(rail), figure=None)

    def _readback(self, rail: str, unit: str) -> Reading:
        return readback(self._guard, self._scope.evidence, rail, unit)

    def _load(self, rail: str) -> None:
        """The drop is largest under the heaviest load."""
        self._display.on()
        if rail == "vdd":
            self._display.load(self._panel.worst_pattern)
        elif self._bench.can("brightness"):
            self._display.set_brightness(1.0)

    def _probed(self, signal: str) -> bool:
        return self._session.probes.on(signal) is not None


def _missing(seen: Reading, volts: float) -> float:
    """How much the connector lacks of this voltage, or 0 where it cannot be told from it."""
    short = volts - (seen.value or 0.0)
    return short if abs(short) > max(seen.uncertainty, _NEAR * volts) else 0.0


def _shown(seen: Reading) -> str:
    return show(seen.value or 0.0, "V", seen.uncertainty)


def _not_following(rail: str, seen: Reading, supplied: float, more: str = "") -> NotFollowing:
    return NotFollowing(
        f"{rail} does not follow its supply: the probe reads {_shown(seen)} with the supply at {supplied:.4g} V{more}. "
        f'Check the probe and the cable; if the board makes {rail} itself, write from = "source" in rails.{rail}'
    )
