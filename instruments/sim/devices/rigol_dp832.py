"""A Rigol DP832 on its raw socket."""

from dataclasses import dataclass, field

from instruments.sim.output import Output, Readout
from instruments.sim.scpi import Call, ScpiDevice, ScpiError
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_KINDS = {"OVP": "VOLTage", "OCP": "CURRent"}


@dataclass
class _Channel:
    output: Output
    readout: Readout
    most_volts: float
    errors: tuple[float, float]  # of the voltage and current readback
    levels: dict[str, float] = field(default_factory=dict)
    armed: dict[str, bool] = field(default_factory=dict)
    tracking: bool = False


def _on_off(state: bool) -> str:
    return "ON" if state else "OFF"


class Simulated(ScpiDevice):
    LATENCY = 0.005

    def __init__(self, world: World, slot: Slot) -> None:
        super().__init__(world, slot, f"RIGOL TECHNOLOGIES,{slot.model or 'DP832'},{{serial}},00.01.14")
        self._channels = {
            n: _Channel(
                world.output(slot.name, n),
                world.readout(slot.name, n),
                most,
                (self.rng.uniform(-0.007, 0.007), self.rng.uniform(-0.003, 0.003)),
            )
            for n, most in ((1, 32.0), (2, 32.0), (3, 5.3))
        }
        self.outputs = [channel.output for channel in self._channels.values()]
        self._reset()
        self.on("*RST", lambda _: self._reset())
        self.on("*OPT", get=lambda _: "0,0,0,DP8-LAN,0,0")
        for header in (":SYSTem:REMote", ":SYSTem:LOCal"):
            self.on(header, lambda _: None)
        self.stored(":SYSTem:BEEPer[:STATe]", lambda _: self, "_beeper", Call.flag, _on_off)
        self.stored(":SYSTem:OTP", lambda _: self, "_over_temperature", Call.flag, _on_off)
        self.stored(":INSTrument:NSELect", lambda _: self, "_selected", lambda c: int(c.number(1, 3)))
        self.on(":APPLy", self._apply, self._applied)
        level = "[:LEVel][:IMMediate][:AMPLitude]"
        self.on(f"[:SOURce#]:VOLTage{level}", self._set_volts, lambda c: f"{self._of(c).output.volts:.3f}")
        self.on(
            f"[:SOURce#]:CURRent{level}", self._set_amperes, lambda c: f"{self._of(c).output.amperes:.3f}"
        )
        self.on(":OUTPut[:STATe]", self._switch, lambda c: _on_off(self._of(c).output.on))
        self.stored(":OUTPut:TRACk", self._of, "tracking", lambda c: c.flag(-1), _on_off)
        for header in (":OUTPut:MODE", ":OUTPut:CVCC"):
            self.on(header, get=lambda c: "CC" if self._of(c).readout.limiting() else "CV")
        self.on(":MEASure[:VOLTage][:DC]", get=lambda c: self._measure(c)[0])
        self.on(":MEASure:CURRent[:DC]", get=lambda c: self._measure(c)[1])
        self.on(":MEASure:POWEr[:DC]", get=lambda c: self._measure(c)[2])
        self.on(":MEASure:ALL[:DC]", get=lambda c: ",".join(self._measure(c)))
        for kind in _KINDS:
            self._add_protection(kind)

    def _reset(self) -> None:
        self._selected, self._beeper, self._over_temperature = 1, True, True
        self.errors.clear()
        for n, channel in self._channels.items():
            channel.levels, channel.armed = (
                {"OVP": 5.5 if n == 3 else 33.0, "OCP": 3.3},
                dict.fromkeys(_KINDS, False),
            )
            channel.tracking = False
            channel.output.switch(False)
            channel.output.set_volts(0.0)
            channel.output.set_amperes(3.0)

    def _of(self, call: Call) -> _Channel:
        named = call.arguments[0].upper() if call.arguments else ""
        n = int(named[2]) if named in ("CH1", "CH2", "CH3") else call.suffix or self._selected
        if n not in self._channels or (named.startswith("CH") and named != f"CH{n}"):
            raise ScpiError(-220, "Parameter error")
        channel = self._channels[n]
        early = self.world.settings.flag("bench.early_trips")
        channel.output.over_voltage, channel.output.over_current = (
            (0.995 * level - 0.5 if early else level + 0.2) if channel.armed[kind] else None
            for kind, level in channel.levels.items()
        )
        channel.output.check_protection()
        return channel

    def _set_volts(self, call: Call, n: int = 0) -> None:
        channel, pair = self._of(call), (self._channels[1], self._channels[2])
        volts = round(call.number(0, channel.most_volts, n), 2)
        for each in pair if channel.tracking and channel in pair else (channel,):
            each.output.set_volts(volts)

    def _set_amperes(self, call: Call, n: int = 0) -> None:
        self._of(call).output.set_amperes(round(call.number(0, 3.2, n), 3))

    def _switch(self, call: Call) -> None:
        self._of(call).output.switch(call.flag(-1))

    def _apply(self, call: Call) -> None:
        self._selected = int(call.choice("CH1", "CH2", "CH3")[2])
        for n, put in list(enumerate((self._set_volts, self._set_amperes), 1))[: len(call.arguments) - 1]:
            put(call, n)

    def _applied(self, call: Call) -> str:
        channel = self._of(call)
        label = f"{call.text()}:{30 if channel.most_volts > 6 else 5}V/3A," if call.arguments else ""
        return f"{label}{channel.output.volts:.3f},{channel.output.amperes:.4f}"

    def _measure(self, call: Call) -> tuple[str, str, str]:
        channel = self._of(call)
        self.busy += 0.03
        true = channel.readout.read()
        volts, amperes = (
            round(max(value + error * channel.output.on, 0), digits)
            for value, error, digits in zip(true, channel.errors, (2, 3), strict=True)
        )
        return f"{volts:.4f}", f"{amperes:.4f}", f"{volts * amperes:.3f}"

    def _add_protection(self, kind: str) -> None:
        def set_level(call: Call) -> None:
            most = 3.3 if kind == "OCP" else 33 if self._of(call).most_volts > 6 else 5.5
            self._of(call).levels[kind] = call.number(0.001, most, -1)

        def arm(call: Call) -> None:
            self._of(call).armed[kind] = call.flag(-1)

        def clear_and_restart(call: Call) -> None:
            output = self._of(call).output
            if kind in output.tripped:
                output.tripped.discard(kind)
                output.switch(True)

        short, long = f":OUTPut:{kind}", f"[:SOURce#]:{_KINDS[kind]}:PROTection"
        for header in (f"{short}:VALue", f"{long}[:LEVel]"):
            self.on(header, set_level, lambda c: f"{self._of(c).levels[kind]:.3f}")
        for header in (f"{short}[:STATe]", f"{long}:STATe"):
            self.on(header, arm, lambda c: _on_off(self._of(c).armed[kind]))
        for header in (f"{short}:QUEStion", f"{short}:ALARm", f"{long}:TRIPped"):
            self.on(header, get=lambda c: "YES" if kind in self._of(c).output.tripped else "NO")
        self.on(f"{short}:CLEAR", lambda c: self._of(c).output.tripped.discard(kind))
        self.on(f"{long}:CLEar", clear_and_restart)
