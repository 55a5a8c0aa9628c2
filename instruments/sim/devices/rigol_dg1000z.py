"""A Rigol DG1000Z on its raw socket, with a logic input at the end of each cable."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from instruments.sim.scpi import Call, ScpiDevice, ScpiError
from instruments.sim.timeline import Drive
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_SHAPES = ("SINusoid", "SQUare", "RAMP", "PULSe", "DC")
_LEVEL = "[:SOURce#]:VOLTage[:LEVel][:IMMediate]"
_ANY = (-math.inf, math.inf)


@dataclass
class _Channel:
    """Volts are those of the open circuit. The load setting only scales what is typed and shown."""

    on: bool = False
    load: float = 50.0
    shape: str = "SIN"
    hertz: float = 1000.0
    amplitude: float = 10.0
    offset: float = 0.0
    square_duty: float = 50.0
    pulse_duty: float = 50.0
    polarity: str = "NORM"
    unit: str = "VPP"
    modulation: bool = False
    sweep: bool = False
    burst: bool = False
    summing: bool = False
    mode: str = "NORM"

    @property
    def shown(self) -> float:
        """Volts on the display for each volt of the open circuit."""
        return 1 / (1 + 50 / self.load)

    @property
    def shown_amplitude(self) -> float:
        return self.shown * (1 if self.unit == "VPP" else 0.5)


def _real(value: float) -> str:
    return f"{min(value, 9.9e37):.6E}"


def _on_off(state: bool) -> str:
    return "ON" if state else "OFF"


def _clamped(call: Call, low: float, high: float, n: int = 0) -> float:
    return min(max(call.number(*_ANY, n), low), high)


class Simulated(ScpiDevice):
    def __init__(self, world: World, slot: Slot) -> None:
        super().__init__(world, slot, f"Rigol Technologies,{slot.model or 'DG1062Z'},{{serial}},03.01.12")
        self._gain, self._zero = 1 + self.rng.uniform(-0.002, 0.002), self.rng.uniform(-0.002, 0.002)
        self._reset()
        if world.settings.flag("bench.summing"):
            self._channels[1].summing, self._channels[2].mode = True, "GAT"
        self.on("*RST", lambda _: self._reset())
        self._keep(":OUTPut#[:STATe]", "on", Call.flag, _on_off)
        for header in (":OUTPut#:LOAD", ":OUTPut#:IMPedance"):
            self._keep(header, "load", lambda c: math.inf if c.text()[:3] == "INF" else c.number(1, 1e4))
        self._keep(":OUTPut#:MODE", "mode", lambda c: c.choice("NORMal", "GATed"), str)
        self._keep(":OUTPut#:POLarity", "polarity", lambda c: c.choice("NORMal", "INVerted"), str)
        self._keep("[:SOURce#]:VOLTage:UNIT", "unit", lambda c: c.choice("VPP", "VRMS"), str)
        self._keep("[:SOURce#]:FUNCtion[:SHAPe]", "shape", lambda c: c.choice(*_SHAPES), str)
        self._keep("[:SOURce#]:FREQuency[:FIXed]", "hertz", lambda c: _clamped(c, 1e-6, 25e6))
        self._keep("[:SOURce#]:FUNCtion:SQUare:DCYCle", "square_duty", lambda c: _clamped(c, 0.01, 99.99))
        self._keep("[:SOURce#][:FUNCtion]:PULSe:DCYCle", "pulse_duty", lambda c: _clamped(c, 0.001, 99.999))
        for node, name in (
            ("MOD[:STATe]", "modulation"),
            ("SWEep:STATe", "sweep"),
            ("BURSt[:STATe]", "burst"),
            ("SUM[:STATe]", "summing"),
        ):
            self._keep(f"[:SOURce#]:{node}", name, Call.flag, _on_off)
        for header, name in (
            ("[:SOURce#]:TRACK", "_tracking"),
            (":COUPling:AMPL[:STATe]", "_same_amplitude"),
            (":COUPling:FREQuency[:STATe]", "_same_frequency"),
        ):
            self.stored(header, lambda _: self, name, Call.flag, _on_off)
        self.on(f"{_LEVEL}[:AMPLitude]", self._set_amplitude, lambda c: _real(self._shown(c)[0]))
        self.on(f"{_LEVEL}:OFFSet", self._set_offset, lambda c: _real(self._shown(c)[1]))
        for node, sign in (("HIGH", 1), ("LOW", -1)):
            self.on(f"{_LEVEL}:{node}", partial(self._set_level, sign), partial(self._level, sign))
        for shape in _SHAPES:
            self.on(
                f"[:SOURce#]:APPLy:{shape}", partial(self._apply, shape.rstrip("abcdefghijklmnopqrstuvwxyz"))
            )
        self.on("[:SOURce#]:APPLy", get=self._applied)

    def _reset(self) -> None:
        self._channels = {1: _Channel(), 2: _Channel()}
        self._tracking = self._same_amplitude = self._same_frequency = False

    def _run(self, header: str, rest: str) -> str | bytes | None:
        """The pins follow each command of a chain, so a glitch between two commands shows."""
        reply = super()._run(header, rest)
        first, second = self._channels.values()
        if self._tracking:
            self._channels[2] = second = replace(first, on=second.on)
        second.amplitude = first.amplitude if self._same_amplitude else second.amplitude
        second.hertz = first.hertz if self._same_frequency else second.hertz
        now = self.world.clock.now()
        for n, channel in self._channels.items():
            pin, drive = self.world.generators[self.slot.name, n], self._drive(channel)
            if replace(pin.state(now), origin=0.0) != drive:
                pin.put(now, replace(drive, origin=now if drive.duty else 0.0))
        return reply

    def _drive(self, channel: _Channel) -> Drive:
        if not channel.on or channel.mode == "GAT":
            return Drive()
        middle, half = channel.offset * self._gain + self._zero, channel.amplitude * self._gain / 2
        if channel.summing:  # a sine of 5 V peak to peak rides on it
            return Drive(middle - half - 2.5, middle + half + 2.5, 0.5, channel.hertz)
        if channel.shape == "DC":
            return Drive(middle, middle)
        if channel.burst:  # it rests until a trigger comes
            return Drive(middle - half, middle - half)
        duty = {"SQU": channel.square_duty, "PULS": channel.pulse_duty}.get(channel.shape, 50) / 100
        return Drive(
            middle - half, middle + half, 1 - duty if channel.polarity == "INV" else duty, channel.hertz
        )

    def _keep(
        self, header: str, name: str, parse: Callable[[Call], object], show: Callable[..., str] = _real
    ) -> None:
        self.stored(header, self._of, name, parse, show)

    def _of(self, call: Call) -> _Channel:
        if (call.suffix or 1) not in self._channels:
            raise ScpiError(-114, "Header suffix out of range")
        return self._channels[call.suffix or 1]

    def _shown(self, call: Call) -> tuple[float, float]:
        channel = self._of(call)
        return channel.amplitude * channel.shown_amplitude, channel.offset * channel.shown

    def _set_amplitude(self, call: Call, n: int = 0) -> None:
        channel = self._of(call)
        channel.amplitude = min(max(call.number(*_ANY, n) / channel.shown_amplitude, 0.002), 20)

    def _set_offset(self, call: Call, n: int = 0) -> None:
        channel = self._of(call)
        room = 10 - (0 if channel.shape == "DC" else channel.amplitude / 2)
        channel.offset = min(max(call.number(*_ANY, n) / channel.shown, -room), room)

    def _level(self, sign: int, call: Call) -> str:
        channel = self._of(call)
        return _real((channel.offset + sign * channel.amplitude / 2) * channel.shown)

    def _set_level(self, sign: int, call: Call) -> None:
        channel = self._of(call)
        other = channel.offset - sign * channel.amplitude / 2
        volts = min(max(call.number(*_ANY) / channel.shown, -10), 10)
        channel.amplitude = max(sign * (volts - other), 0.002)  # it stops short of the other level
        channel.offset = other + sign * channel.amplitude / 2

    def _apply(self, shape: str, call: Call) -> None:
        defaults = ("1000", "5", "0")
        call = replace(call, arguments=call.arguments + defaults[len(call.arguments) :])
        channel = self._of(call)
        channel.shape = shape
        if shape != "DC":
            channel.hertz = _clamped(call, 1e-6, 25e6)
            self._set_amplitude(call, 1)
        if shape == "SQU":
            channel.square_duty = 50.0
        self._set_offset(call, 2)

    def _applied(self, call: Call) -> str:
        channel, (amplitude, offset) = self._of(call), map(_real, self._shown(call))
        if channel.shape == "DC":
            return f'"DC,DEF,DEF,{offset},DEF"'
        name = "PULSE" if channel.shape == "PULS" else channel.shape
        return f'"{name},{_real(channel.hertz)},{amplitude},{offset},{_real(0)}"'
