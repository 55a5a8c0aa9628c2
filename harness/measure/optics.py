"""The `colorimeter` fixture: light from a warm panel, at points where an operator puts the probe."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

from harness.analysis.steady.flash import summarise_flashes
from harness.analysis.steady.summary import Summary
from harness.bench.session import Session
from harness.conditions import Conditions
from harness.errors import NotCovered
from harness.measure.display import Display
from harness.measure.scope import Oscilloscope
from harness.reading import Reading
from harness.specs.limit import Limit, changes_to
from instruments.roles import Colorimeter, Colour, Request

Point = tuple[float, float]  # shares of the active area, from its top left corner
CENTRE = (0.5, 0.5)
_FIVE = (CENTRE, (0.25, 0.25), (0.75, 0.25), (0.25, 0.75), (0.75, 0.75))
_NINE = tuple((x, y) for y in (0.1, 0.5, 0.9) for x in (0.1, 0.5, 0.9))
_BESIDE_THE_WINDOW = ((0.5, 1 / 6), (1 / 6, 0.5), (5 / 6, 0.5), (0.5, 5 / 6))
_INSET = 0.010  # metres from the edge to the outer eight points
_NTSC_AREA = 0.1582
_SIDES = {"left": "to the left", "right": "to the right", "up": "upward", "down": "downward"}


@dataclass(frozen=True)
class _Spot:
    colour: Colour
    conditions: Conditions


@dataclass(frozen=True)
class _Flashes:
    summary: Summary
    conditions: Conditions


class Optics:
    def __init__(self, session: Session, scope: Oscilloscope, display: Display) -> None:
        self._session, self._scope, self._display = session, scope, display
        self._warm_in_cycle: int | None = None
        self._zeroed = False
        self._aim: tuple[Point, str, float] | None = None

    def luminance(self, points: Sequence[Point] = ()) -> Reading:
        """The mean of these points, or else of the usual five."""
        found = [self._luminance("white", point) for point in points or _FIVE]
        return reduce(add, found).times(Reading(1 / len(found)), "cd/m2")

    def centre_luminance(self) -> Reading:
        return self.luminance([CENTRE])

    def uniformity(self, count: int, points: Sequence[Point] = (), unit: str = "") -> Reading:
        """The brightest point over the dimmest; or, as a "ratio", the dimmest over the brightest."""
        points = points or (_NINE if count == len(_NINE) else self._points()[:count])
        found = [self._luminance("white", point, relative=True) for point in points]
        brightest, dimmest = (pick(found, key=lambda each: each.value or 0) for pick in (max, min))
        ratio = dimmest.over(brightest, unit) if unit else brightest.over(dimmest, "")
        doubt = next((each.doubt for each in (ratio, *found) if each.doubt), None)
        return replace(ratio, doubt=doubt, conditions=reduce(add, found).conditions)

    def contrast(self, limit: Limit) -> Reading:
        """At the centre, from the angle that the limit names, if any."""
        side, angle = (limit.name.removeprefix("view_"), limit.angle) if limit.angle else ("centre", 0.0)
        white, black = (self._luminance(pattern, CENTRE, side, angle) for pattern in ("white", "black"))
        return white.over(black, "").noting(f"at {angle:g} degrees") if angle else white.over(black, "")

    def chromaticity(self, colour: str, axis: str) -> Reading:
        spot = self._measure(colour, CENTRE)
        found = spot.colour.x if axis == "x" else spot.colour.y
        return Reading(found.value, found.uncertainty, doubt=spot.colour.warning, conditions=spot.conditions)

    def gamut(self) -> Reading:
        spots = [self._measure(colour, CENTRE) for colour in ("red", "green", "blue")]
        red, green, blue = seen = [spot.colour for spot in spots]
        area = uncertainty = 0.0
        for a, b, c in ((red, green, blue), (green, blue, red), (blue, red, green)):
            area += a.x.value * (b.y.value - c.y.value) / 2
            uncertainty += (
                a.x.uncertainty * abs(b.y.value - c.y.value) + a.y.uncertainty * abs(b.x.value - c.x.value)
            ) / 2
        doubt = next((each.warning for each in seen if each.warning), None)
        stamp = reduce(Conditions.shared_with, (spot.conditions for spot in spots))
        return Reading(
            abs(area) / _NTSC_AREA, uncertainty / _NTSC_AREA, "ratio", doubt=doubt, conditions=stamp
        )

    def crosstalk(self) -> list[Reading]:
        """How much a black window changes the gray beside it, on each of its four sides."""
        readings = []
        for point in _BESIDE_THE_WINDOW:
            plain, beside = (
                self._luminance(pattern, point, relative=True) for pattern in ("gray", "crosstalk")
            )
            change = (beside - plain).over(plain, "ratio")
            readings.append(replace(change, value=change.value and abs(change.value)))
        return readings

    def response_time(self, to: str | None = None) -> Reading:
        """Of the change to "white" or to "black"; or else of both together."""
        evidence = self._scope.evidence
        under = Conditions(
            volts=self._session.guard.volts, bandwidth=evidence.bandwidth_for(["light"]) or None
        )
        flashes = evidence.once("flashes", self._flashes, under)
        rise, fall, figure = flashes.summary.rise, flashes.summary.fall, flashes.summary.figure
        if not (rise and fall):
            found = Reading(None, unit="s", fault="the light does not follow the flashing pattern")
        elif to:
            found = replace(rise if to == "white" else fall, note=f"the change to {to}")
        else:
            found = rise + fall
        return replace(found, figure=figure, conditions=flashes.conditions)

    def _flashes(self) -> _Flashes:
        self._scope.place("light")  # first, since the panel goes off for that
        self._warm_up()
        self._session.ask(Request("Put the photodiode on the centre of the screen.", "prepare"))
        self._aim = None
        self._display.show("flash")
        capture = self._scope.capture("light", seconds=1.0, points=100_000, zoom=1)
        return _Flashes(summarise_flashes(capture.waves["light"]), self._warmed(capture.conditions))

    def _warmed(self, stamp: Conditions) -> Conditions:
        warm = self._warm_in_cycle == self._session.guard.power_cycles
        return replace(stamp, warm_up=self._session.panel.warm_up if warm else None)

    def response(self, limit: Limit) -> Reading:
        """The rise or the fall, as the row means it."""
        return self.response_time(changes_to(limit))

    def _points(self) -> list[Point]:
        width, height = self._area()
        across, down = ((_INSET / size, 0.5, 1 - _INSET / size) for size in (width, height))
        return [*_FIVE, *((x, y) for y in down for x in across if (x, y) != CENTRE)]

    def _area(self) -> tuple[float, float]:
        if self._session.panel.active_area is None:
            raise NotCovered("the panel file gives no active_area, so the points cannot be placed")
        return self._session.panel.active_area

    def _luminance(
        self, pattern: str, point: Point, side: str = "centre", angle: float = 0, relative: bool = False
    ) -> Reading:
        spot = self._measure(pattern, point, side, angle)
        seen = spot.colour
        uncertainty = seen.repeatability if relative else seen.luminance.uncertainty
        return Reading(
            seen.luminance.value, uncertainty, "cd/m2", doubt=seen.warning, conditions=spot.conditions
        )

    def _measure(self, pattern: str, point: Point, side: str = "centre", angle: float = 0) -> _Spot:
        def take() -> _Spot:
            if not (names := self._session.bench.named("colorimeter")):
                raise NotCovered("needs a colorimeter")
            probe: Colorimeter = self._session.reader(names[0])
            self._warm_up()
            if not self._zeroed:
                probe.zero()
                self._zeroed = True
            if self._aim != (point, side, angle):
                values: dict[str, float | str] = {
                    "x": point[0],
                    "y": point[1],
                    "direction": side,
                    "degrees": angle,
                }
                self._session.ask(Request(self._directions(point, side, angle), "aim", values))
                self._aim = point, side, angle
            self._display.show(pattern)
            stamp = replace(self._session.guard.conditions, points=(point,), side=side, angle=angle)
            return _Spot(probe.measure(), self._warmed(stamp))

        volts = self._session.guard.volts
        under = Conditions(volts=volts, pattern=pattern, points=(point,), side=side, angle=angle)
        return self._scope.evidence.once("colour", take, under)

    def _warm_up(self) -> None:
        session = self._session
        if not session.attended:
            raise NotCovered("needs an operator")
        self._display.full_duty()
        if self._warm_in_cycle != session.guard.power_cycles:
            minutes = session.panel.warm_up / 60
            session.ask(
                Request(f"Darken the room. The panel then warms up for {minutes:g} minutes.", "prepare")
            )
            self._display.show("white")
            self._display.wait(session.panel.warm_up)
            self._warm_in_cycle = session.guard.power_cycles

    def _directions(self, point: Point, side: str, angle: float) -> str:
        width, height = self._area()
        rows = [[" "] * 33 for _ in range(9)]
        for (x, y), mark in [*((other, ".") for other in self._points()), (point, "X")]:
            rows[round(8 * y)][round(32 * x)] = mark
        border = f"+{'-' * 33}+"
        place = (
            f"{1e3 * width * point[0]:.0f} mm from the left and {1e3 * height * point[1]:.0f} mm from the top"
        )
        tilt = f"{angle:g} degrees {_SIDES[side]} from the normal" if angle else "square to the screen"
        picture = "\n".join((border, *(f"|{''.join(row)}|" for row in rows), border))
        return f"Aim the colorimeter at X, {place} of the active area, {tilt}.\n{picture}"
