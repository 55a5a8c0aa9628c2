"""A Keysight 34461A on its raw socket, in or across an LED string."""

from dataclasses import dataclass
from functools import partial

from instruments.sim.scpi import Call, ScpiDevice
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_MAINS = 50.0
_OVER_RANGE = 1.2


@dataclass
class _Function:
    name: str
    ranges: tuple[float, ...]
    gain: float
    zero: float  # as a share of the range
    span: float = 0.0
    auto: bool = True
    cycles: float = 10.0


def _real(value: float) -> str:
    return f"{value:+.8E}"


class Simulated(ScpiDevice):
    NO_ERROR = '+0,"No error"'

    def __init__(self, world: World, slot: Slot) -> None:
        firmware = "A.03.03-03.15-03.03-00.52-04-03"
        super().__init__(world, slot, f"Keysight Technologies,{slot.model or '34461A'},{{serial}},{firmware}")
        error = partial(self.rng.uniform, -1, 1)
        volts = _Function("VOLT", (0.1, 1, 10, 100, 1000), 1 + 3e-5 * error(), 3e-6 * error())
        amperes = _Function("CURR", (1e-4, 1e-3, 1e-2, 0.1, 1, 3), 1 + 4e-4 * error(), 3e-5 * error())
        self._add("VOLTage", volts)
        self._add("CURRent", amperes)
        self._configure(amperes, Call(None, ()))
        self._configure(volts, Call(None, ()))
        self.on("*RST", partial(self._configure, volts))
        self.on("[:SENSe]:FUNCtion[:ON]", get=lambda _: f'"{self._function.name}"')
        self.on(":CONFigure", get=lambda _: self._configured())
        self.on(":READ", get=lambda _: self._read())

    def _add(self, node: str, function: _Function) -> None:
        def measure(call: Call) -> str:
            self._configure(function, call)
            return self._read()

        sense = f"[:SENSe]:{node}[:DC]"
        self.on(f":CONFigure:{node}[:DC]", partial(self._configure, function))
        self.on(f":MEASure:{node}[:DC]", get=measure)
        self.on(f"{sense}:RANGe", partial(self._set_range, function), lambda _: _real(function.span))
        self.stored(f"{sense}:RANGe:AUTO", lambda _: function, "auto", Call.flag, lambda on: str(int(on)))
        self.stored(f"{sense}:NPLCycles", lambda _: function, "cycles", lambda c: c.number(0.02, 100), _real)

    def _configure(self, function: _Function, call: Call) -> None:
        if call.arguments and call.text() not in ("AUTO", "DEF"):
            self._set_range(function, call)
        else:
            function.span, function.auto = function.ranges[-1], True
        self._function, function.cycles = function, 10.0

    def _set_range(self, function: _Function, call: Call) -> None:
        wanted = call.number(0, function.ranges[-1])
        function.span, function.auto = min(each for each in function.ranges if each >= wanted), False

    def _configured(self) -> str:
        function = self._function
        return f'"{function.name} {_real(function.span)},{_real(function.span * 3e-7)}"'

    def _read(self) -> str:
        function, true = self._function, self._true()
        self.busy += 2 * function.cycles / _MAINS  # as long again for the auto-zero
        if function.auto:
            fitting = (each for each in function.ranges if abs(true) <= _OVER_RANGE * each)
            function.span = next(fitting, function.ranges[-1])
        if abs(true) > _OVER_RANGE * function.span:
            return _real(9.9e37)
        return _real(true * function.gain + function.span * (function.zero + self.rng.uniform(-1e-6, 1e-6)))

    def _true(self) -> float:
        drive = self.world.brightness(self.world.clock.now())
        name, share = (
            ("string_current", drive) if self._function.name == "CURR" else ("string_voltage", drive > 0)
        )
        return self.world.settings[f"panel.{name}"] * share if name in self.slot.meters else 0.0
