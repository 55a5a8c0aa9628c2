"""A Keysight E36312A on its raw socket."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from instruments.sim.output import Output, Readout
from instruments.sim.scpi import Call, ScpiDevice, ScpiError
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"


@dataclass
class _Channel:
    output: Output
    readout: Readout
    most: tuple[float, float, float]  # volts, amperes and the OVP level
    errors: tuple[float, float]  # of the voltage and current readback
    wanted: bool = False  # a trip holds the output off, and leaves this as it was
    ocp: bool = False
    ocp_delay: float = 0.05
    ocp_start: str = "SCH"
    rise_delay: float = 0.0
    fall_delay: float = 0.0


def _real(value: float) -> str:
    return f"{value:+.8E}"


def _bit(state: bool) -> str:
    return str(int(state))


class Simulated(ScpiDevice):
    NO_ERROR = '+0,"No error"'

    def __init__(self, world: World, slot: Slot) -> None:
        identity = f"Keysight Technologies,{slot.model or 'E36312A'},{{serial}},2.1.0-1.0.4-1.12"
        super().__init__(world, slot, identity)
        self._reset()
        self.outputs = [channel.output for channel in self._channels.values()]
        self.on("*RST", lambda _: self._reset())
        for header in (":SYSTem:REMote", ":SYSTem:LOCal"):
            self.on(header, lambda _: None)
        self.stored(
            ":INSTrument:NSELect", lambda _: self, "_selected", lambda c: int(c.number(1, 3)), "{:+d}".format
        )
        self.stored(":OUTPut:TRACk[:STATe]", lambda _: self, "_tracking", Call.flag, _bit)
        self.stored(":OUTPut:PAIR", lambda _: self, "_pair", lambda c: c.choice("OFF", "SERies", "PARallel"))
        self.stored(
            ":OUTPut[:STATe]:COUPle:CHANnel", lambda _: self, "_coupled", lambda c: c.choice("ALL", "NONE")
        )
        self.on(":STATus:QUEStionable:INSTrument:ISUMmary#:CONDition", get=self._condition)
        self._each(f"[:SOURce]:VOLTage{_LEVEL}", self._set_volts, lambda ch: _real(ch.output.volts))
        self._each(f"[:SOURce]:CURRent{_LEVEL}", self._set_amperes, lambda ch: _real(ch.output.amperes))
        self._each(":OUTPut[:STATe]", self._switch, lambda ch: _bit(ch.output.on))
        self._each(":MEASure[:SCALar][:VOLTage][:DC]", get=lambda ch: self._measure(ch, 0))
        self._each(":MEASure[:SCALar]:CURRent[:DC]", get=lambda ch: self._measure(ch, 1))
        volts, amperes = "[:SOURce]:VOLTage:PROTection", "[:SOURce]:CURRent:PROTection"
        self._each(f"{volts}[:LEVel]", self._set_ovp, lambda ch: _real(ch.output.over_voltage or 0))
        self._each(f"{volts}:TRIPped", get=lambda ch: _bit("OVP" in ch.output.tripped))
        self._each(f"{amperes}:TRIPped", get=lambda ch: _bit("OCP" in ch.output.tripped))
        self._each(":OUTPut:PROTection:CLEar", self._clear)
        self._keep(f"{amperes}:STATe", "ocp", Call.flag, _bit)
        self._keep(f"{amperes}:DELay[:TIME]", "ocp_delay", lambda c: c.number(0, 3600), _real)
        self._keep(f"{amperes}:DELay:STARt", "ocp_start", lambda c: c.choice("SCHange", "CCTRans"), str)
        self._keep(":OUTPut[:STATe]:DELay:RISE", "rise_delay", lambda c: c.number(0, 3600), _real)
        self._keep(":OUTPut[:STATe]:DELay:FALL", "fall_delay", lambda c: c.number(0, 3600), _real)

    def _reset(self) -> None:
        self._selected, self._tracking, self._pair, self._coupled = 1, False, "OFF", "NONE"
        self._channels: dict[int, _Channel] = {}
        for n, most in ((1, (6.18, 5.15, 6.6)), (2, (25.75, 1.03, 27.5)), (3, (25.75, 1.03, 27.5))):
            output = self.world.output(self.slot.name, n)
            errors = self.rng.uniform(-0.002, 0.002), self.rng.uniform(-0.0015, 0.0015)
            self._channels[n] = _Channel(output, self.world.readout(self.slot.name, n), most, errors)
            output.switch(False)
            output.set_volts(0.0)
            output.set_amperes(round(most[1] / 1.03))
            output.over_voltage = most[2]
            output.tripped.clear()

    def _each(
        self,
        header: str,
        put: Callable[[_Channel, Call], object] | None = None,
        get: Callable[[_Channel], str] | None = None,
    ) -> None:
        """A command that acts on its trailing channel list, or else on the selected channel."""
        self.on(
            header,
            (lambda call: [put(channel, call) for channel in self._listed(call)]) if put else None,
            (lambda call: ",".join(map(get, self._listed(call)))) if get else None,
        )

    def _keep(
        self, header: str, name: str, parse: Callable[[Call], object], show: Callable[[Any], str]
    ) -> None:
        self._each(
            header, lambda ch, call: setattr(ch, name, parse(call)), lambda ch: show(getattr(ch, name))
        )

    def _listed(self, call: Call) -> list[_Channel]:
        last = call.arguments[-1].replace(" ", "") if call.arguments else ""
        if not last.startswith("("):
            return [self._channel(self._selected)]
        if not re.fullmatch(r"\(@\d(:\d)?(,\d(:\d)?)*\)", last):
            raise ScpiError(-171, "Invalid expression")
        spans = last[2:-1].split(",")
        return [self._channel(n) for span in spans for n in range(int(span[0]), int(span[-1]) + 1)]

    def _channel(self, n: int) -> _Channel:
        if n not in self._channels:
            raise ScpiError(-222, "Data out of range")
        channel = self._channels[n]
        if channel.ocp and channel.output.limiting():
            channel.output.trip("OCP")
        return channel

    def _set_volts(self, channel: _Channel, call: Call) -> None:
        volts, pair = round(call.number(0, channel.most[0]), 3), (self._channels[2], self._channels[3])
        for each in pair if self._tracking and channel in pair else (channel,):
            each.output.set_volts(volts)

    def _set_amperes(self, channel: _Channel, call: Call) -> None:
        channel.output.set_amperes(round(call.number(0.001, channel.most[1]), 3))

    def _set_ovp(self, channel: _Channel, call: Call) -> None:
        channel.output.over_voltage = call.number(0.5, channel.most[2])
        channel.output.check_protection()

    def _switch(self, channel: _Channel, call: Call) -> None:
        for each in self._channels.values() if self._coupled == "ALL" else (channel,):
            each.wanted = call.flag()
            each.output.switch(each.wanted and not each.output.tripped)

    def _clear(self, channel: _Channel, _: Call) -> None:
        if channel.output.tripped:
            channel.output.tripped.clear()
            channel.output.switch(channel.wanted)

    def _condition(self, call: Call) -> str:
        output = self._channel(call.suffix or 1).output
        return f"{(1 if output.limiting() else 2) * output.on:+d}"

    def _measure(self, channel: _Channel, which: int) -> str:
        self.busy += 0.04
        # The model finds a trip only when a command comes, but the supply tripped long before this reading.
        value = 0.0 if channel.output.tripped else channel.readout.read()[which]
        return _real(round(value + channel.errors[which], 6))
