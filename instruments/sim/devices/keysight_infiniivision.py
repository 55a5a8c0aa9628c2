"""A Keysight InfiniiVision on its raw socket. The slot's model sets its channels, rates and memory."""

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from instruments.sim.frontend import Channel, Frontend, Shot, Sweep, sample_interval
from instruments.sim.scpi import Call, ScpiDevice, ScpiError
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_BYTES_A_SECOND = 4e6
_MEGAHERTZ = {"00": 70, "01": 100, "02": 200, "03": 350, "05": 500, "10": 1000, "15": 1500}
_OUT_OF_RANGE = ScpiError(-222, "Data out of range")


@dataclass(frozen=True)
class _Model:
    bandwidth: float
    rate: float  # this and the memory are halved when both channels of a pair are on
    memory: int
    coarsest: float = 5.0  # volts a division at 1X
    reach: float = 50.0  # of the offset, above 200 mV a division
    impedances: tuple[str, ...] = ("ONEMeg",)


def _model(name: str) -> _Model:
    found = re.search(r"([2-4])(\d\d)\d([A-Z]?)", name)
    if not found:
        return _Model(70e6, 2e9, 2_000_000 if "120" in name else 1_000_000, coarsest=10, reach=100)
    series, bandwidth = found[1], _MEGAHERTZ.get(found[2], 100) * 1e6
    if series == "2":
        return _Model(bandwidth, 2e9, 1_000_000)
    first = series == "3" and found[3] == "A"
    rate = 4e9 if first and bandwidth < 1e9 else 5e9
    return _Model(bandwidth, rate, 2_000_000 if first else 4_000_000, impedances=("ONEMeg", "FIFTy"))


def _show(value: float) -> str:
    """With a sign, and an exponent that is a multiple of three: +280E-03."""
    exponent = 3 * math.floor(math.log10(abs(value)) / 3 + 1e-9) if value else 0
    return f"{value / 10.0**exponent:+.9g}E{exponent:+03d}"


def _bit(state: bool) -> str:
    return str(int(state))


class Simulated(ScpiDevice):
    NO_ERROR = '+0,"No error"'
    QUEUE = 30

    def __init__(self, world: World, slot: Slot) -> None:
        name = slot.model or "DSOX1204G"
        maker = "AGILENT" if re.search(r"X [23]\d{3}A", name) else "KEYSIGHT"
        super().__init__(world, slot, f"{maker} TECHNOLOGIES,{name},{{serial}},02.12.2021071625")
        self.model = _model(name)
        self.front = Frontend(world, slot, self.model.bandwidth, 0.55 if re.search(r"[34]\d{3}", name) else 1)
        self.front.keep_channels(name)
        terminated = slot.options.get("fifty_ohm", ())
        self.impedances = {n: "FIFT" if n in terminated else "ONEM" for n in self.front.channels}
        self.running, self._single = True, False  # whether the record is a single shot's
        self._armed = self._triggered = True  # latches, set by the free run
        self._to_latch: set[str] = set()
        self.time_scale, self.position = 1e-4, 0.0
        self.modes: dict[str, str] = {}
        self.source, self.unsigned, self.asked = 1, True, 1000
        self._stutters = "2022A" in name  # its first preamble is only +0
        self._add_channels()
        self._add_acquisition()
        self._add_waveform()

    def _keyword(self, header: str, name: str, *keywords: str) -> None:
        """The first keyword is the one at power-on."""
        self.modes[name] = re.sub("[a-z]", "", keywords[0])
        self.on(header, lambda c: self.modes.update({name: c.choice(*keywords)}), lambda _: self.modes[name])

    def _number(self, call: Call) -> int:
        if call.suffix not in self.front.channels:
            raise ScpiError(-114, "Header suffix out of range")
        return call.suffix

    def _channel(self, call: Call) -> Channel:
        return self.front.channels[self._number(call)]

    def _named_channel(self, call: Call) -> int:
        return int(call.choice(*(f"CHANnel{n}" for n in self.front.channels))[-1])

    def _nearest(self, call: Call, low: float, high: float) -> float:
        """An illegal value moves to the nearest legal one."""
        value = call.number(-math.inf, math.inf)
        legal = min(max(value, low), high)
        if not math.isclose(legal, value):
            self.report(_OUT_OF_RANGE)
        return legal

    def _reach(self, channel: Channel) -> float:
        return channel.probe * (2 if channel.scale <= 0.2001 * channel.probe else self.model.reach)

    def _add_channels(self) -> None:
        def scale(call: Call, divisions: int) -> None:
            channel = self._channel(call)
            whole = divisions * channel.probe
            channel.scale = self._nearest(call, 1e-3 * whole, self.model.coarsest * whole) / divisions
            channel.centre = min(max(channel.centre, -self._reach(channel)), self._reach(channel))

        def centre(call: Call) -> float:
            reach = self._reach(self._channel(call))
            return self._nearest(call, -reach, reach)

        for node, name in (("DISPlay", "on"), ("INVert", "inverted"), ("BWLimit", "limited")):
            self.stored(f":CHANnel#:{node}", self._channel, name, Call.flag, _bit)
        self.stored(":CHANnel#:COUPling", self._channel, "coupling", lambda c: c.choice("AC", "DC"))
        self.stored(":CHANnel#:OFFSet", self._channel, "centre", centre, _show)
        self.on(":CHANnel#:SCALe", lambda c: scale(c, 1), lambda c: _show(self._channel(c).scale))
        self.on(":CHANnel#:RANGe", lambda c: scale(c, 8), lambda c: _show(8 * self._channel(c).scale))
        self.on(
            ":CHANnel#:PROBe",
            lambda c: self._channel(c).set_probe(c.number(0.1, 10000)),
            lambda c: _show(self._channel(c).probe),
        )
        self.on(
            ":CHANnel#:IMPedance",
            lambda c: self.impedances.update({self._number(c): c.choice(*self.model.impedances)}),
            lambda c: self.impedances[self._number(c)],
        )

    def _add_acquisition(self) -> None:
        front = self.front

        def level(call: Call) -> float:
            channel = front.channels[front.source]
            return self._nearest(call, channel.centre - 6 * channel.scale, channel.centre + 6 * channel.scale)

        self.stored(":TIMebase:SCALe", lambda _: self, "time_scale", lambda c: c.number(5e-10, 50), _show)
        self.stored(
            ":TIMebase:RANGe",
            lambda _: self,
            "time_scale",
            lambda c: c.number(5e-9, 500) / 10,
            lambda scale: _show(10 * scale),
        )
        self.stored(":TIMebase:POSition", lambda _: self, "position", lambda c: c.number(-500, 500), _show)
        self._keyword(":TIMebase:MODE", "time", "MAIN", "WINDow", "XY", "ROLL")
        self._keyword(":TIMebase:REFerence", "reference", "CENTer", "LEFT", "RIGHt")
        self._keyword(":ACQuire:MODE", "acquire", "RTIMe", "SEGMented")
        self._keyword(":ACQuire:TYPE", "type", "NORMal", "AVERage", "HRESolution", "PEAK")
        self._keyword(":TRIGger:MODE", "trigger", "EDGE", "GLITch", "PATTern")
        self._keyword(":TRIGger:SWEep", "sweep", "AUTO", "NORMal")
        self._keyword(":TRIGger[:EDGE]:COUPling", "coupling", "DC", "AC", "LFReject")
        self._keyword(":TRIGger[:EDGE]:REJect", "reject", "OFF", "LFReject", "HFReject")
        self.stored(":TRIGger[:EDGE]:SOURce", lambda _: front, "source", self._named_channel, "CHAN{}".format)
        self.stored(":TRIGger[:EDGE]:LEVel", lambda _: front.channels[front.source], "level", level, _show)
        self.stored(
            ":TRIGger[:EDGE]:SLOPe",
            lambda _: front,
            "rising",
            lambda c: c.choice("POSitive", "NEGative") == "POS",
            lambda rising: "POS" if rising else "NEG",
        )
        self.stored(":TRIGger:HOLDoff", lambda _: front, "hold_off", lambda c: c.number(6e-8, 10), _show)
        self.stored(":TRIGger:NREJect", lambda _: front, "noise_reject", Call.flag, _bit)
        self._keyword(":TRIGger:HFReject", "high frequency reject", "0", "1")
        self.on(":ACQuire:POINts", get=lambda _: f"{self._held().points:+d}")
        self.on(":ACQuire:SRATe", get=lambda _: _show(1 / self._held().interval))
        self.on(":TRIGger:FORCe", lambda _: front.force())
        self.on(":RUN", lambda _: self._run_freely())
        self.on(":STOP", lambda _: self._stop())
        self.on(":SINGle", lambda _: self._start_single())
        self.on(":AER", get=lambda _: self._read_latch("_armed"))
        self.on(":TER", get=lambda _: self._read_latch("_triggered"))
        self.on(":OPERegister:CONDition", get=lambda _: f"{8 * self._busy() + 32 * self._armed:+d}")

    def _add_waveform(self) -> None:
        def source(call: Call) -> int:
            number = self._named_channel(call)
            self.front.channels[number].on = True  # choosing a channel switches it on
            return number

        def points_mode(call: Call) -> None:
            self.modes["points"], self.asked = call.choice("NORMal", "MAXimum", "RAW"), 1000

        def points(call: Call) -> None:
            self.asked = int(call.number(100, 1e9))
            if call.text().startswith("MAX"):
                self.modes["points"] = "MAX"

        self.modes["points"] = "NORM"
        self.stored(":WAVeform:SOURce", lambda _: self, "source", source, "CHAN{}".format)
        self.stored(":WAVeform:UNSigned", lambda _: self, "unsigned", Call.flag, _bit)
        self._keyword(":WAVeform:FORMat", "format", "BYTE", "WORD", "ASCii")
        self._keyword(":WAVeform:BYTeorder", "order", "MSBFirst", "LSBFirst")
        self.on(":WAVeform:POINts:MODE", points_mode, lambda _: self.modes["points"])
        self.on(":WAVeform:POINts", points, lambda _: f"{len(self._served()):+d}")
        self.on(":WAVeform:PREamble", get=lambda _: self._preamble())
        self.on(":WAVeform:DATA", get=lambda _: self._data())

    def _sweep(self) -> Sweep:
        on = {n for n, channel in self.front.channels.items() if channel.on}
        share = 2 if on >= {1, 2} or on >= {3, 4} else 1
        width = 10 * self.time_scale
        memory = self.model.memory / share / (1 if self._single else 2)
        interval = sample_interval(memory, width, self.model.rate / share)
        lead = {"LEFT": 0.1, "CENT": 0.5, "RIGH": 0.9}[self.modes["reference"]]
        return Sweep(self.position - lead * width, interval, max(round(width / interval), 1))

    def _held(self) -> Sweep:
        self._busy()
        return self.front.shot.sweep if self.front.shot and not self.running else self._sweep()

    def _busy(self) -> bool:
        """Also brings the latches up to date."""
        state = self.front.state()
        if state != "filling" and "armed" in self._to_latch:
            self._to_latch.remove("armed")
            self._armed = True
        if state in ("triggered", "stopped") and "triggered" in self._to_latch:
            self._to_latch.remove("triggered")
            self._triggered = True
        return self.running or state != "stopped"

    def _read_latch(self, name: str) -> str:
        self._busy()
        state = getattr(self, name)
        setattr(self, name, False)
        return f"{state:+d}"

    def _run_freely(self) -> None:
        self._stop()
        self.running, self._single = True, False
        self._armed = self._triggered = True

    def _stop(self) -> None:
        self._busy()
        if self.running:
            self.front.freeze(self._sweep())
        self.front.stop()
        self.running, self._to_latch = False, set()

    def _start_single(self) -> None:
        self._busy()
        self.running, self._single, self._to_latch = False, True, {"armed", "triggered"}
        self.front.shot = None
        self.front.arm(self._sweep())

    def _shot(self) -> Shot | None:
        if self.running:
            self.front.freeze(self._sweep())
        self._busy()
        shot = self.front.shot
        raw = self._single and self.modes["time"] == "MAIN" and self.modes["type"] != "AVER"
        return (
            shot
            if shot and shot.channels[self.source].on and (raw or self.modes["points"] != "RAW")
            else None
        )

    def _served(self) -> range:
        """Every nth point, so often fewer than were asked for."""
        if not (shot := self._shot()):
            return range(0)
        most = min(self.asked, 62_500) if self.modes["points"] == "NORM" or self.running else self.asked
        return range(0, shot.sweep.points, math.ceil(shot.sweep.points / most))

    def _record(self) -> tuple[Sweep, range, Channel]:
        served, shot = self._served(), self.front.shot
        if not (served and shot):
            raise ScpiError(109, "No Data For Operation")  # and no reply
        return shot.sweep, served, shot.channels[self.source]

    def _preamble(self) -> str:
        sweep, served, channel = self._record()
        if self._stutters:
            self._stutters = False
            return "+0"
        kind = {"BYTE": 0, "WORD": 1, "ASC": 4}[self.modes["format"]]
        acquired = ("NORM", "PEAK", "AVER", "HRES").index(self.modes["type"])
        fraction = 256 if kind else 1
        return (
            f"{kind:+d},{acquired:+d},{len(served):+d},+1,"
            f"{sweep.interval * served.step:+.8E},{sweep.start:+.8E},+0,"
            f"{8 * channel.scale / 199 / fraction:+.8E},{channel.centre:+.8E},"
            f"{128 * fraction * self.unsigned:+d}"
        )

    def _data(self) -> bytes:
        _, served, channel = self._record()
        volts = self.front.volts(self.source, np.arange(0, served.stop, served.step, dtype=np.int64))
        step = 8 * channel.scale / 199
        levels = np.clip(np.rint((volts - channel.centre) / step), -127, 127)  # one lower would be a hole
        if self.modes["format"] == "ASC":
            data = ",".join(f"{value: .5e}" for value in levels * step + channel.centre).encode()
        else:
            data = self._binary(levels.astype(np.int32))
        self.busy += 0.02 + len(data) / _BYTES_A_SECOND
        return b"#8%08d" % len(data) + data

    def _binary(self, levels: NDArray[np.int32]) -> bytes:
        codes = levels + 128 * self.unsigned
        if self.modes["format"] == "BYTE":
            return codes.astype("u1").tobytes()
        return (codes * 256).astype(">u2" if self.modes["order"] == "MSBF" else "<u2").tobytes()
