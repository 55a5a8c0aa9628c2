"""What Rigol's scope families do alike on their raw socket, documented quirks included."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from instruments.sim.frontend import Channel, Frontend, Sweep, nearest_step, sample_interval
from instruments.sim.scpi import Call, ScpiDevice, ScpiError
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_STALE = 0.3  # seconds after :SING for which the status is still the old one
_FILING = 0.06  # seconds after a record ends, in which it reads as empty
_BYTES_A_SECOND = 1e6
_STATUS = {"filling": "RUN", "waiting": "WAIT", "triggered": "TD", "stopped": "STOP"}


def bit(state: bool) -> str:
    return str(int(state))


@dataclass(frozen=True)
class Coding:
    step: float  # volts a code
    reference: int
    top: int = 255
    grain: int = 1  # codes in one step of the converter


class RigolScope(ScpiDevice):
    DIVISIONS: ClassVar[int]
    SCREENS: ClassVar[int] = 1  # that a record lasts, at least
    TOP_RATE: ClassVar[float]
    FINEST: ClassVar[float]  # volts a division at 1X
    RECORDING: ClassVar[str]  # the header that switches its waveform recording
    LEVEL_RANGE: ClassVar[float]  # divisions either side of mid-screen

    def __init__(self, world: World, slot: Slot, model: str, firmware: str, front: Frontend) -> None:
        super().__init__(world, slot, f"RIGOL TECHNOLOGIES,{model},{{serial}},{firmware}")
        self.front = front
        front.keep_channels(model)
        self.running, self._stale = True, (0.0, "")
        self.time_scale, self.delay, self.time_mode, self.acquire = 1e-6, 0.0, "MAIN", "NORM"
        self.sweep_mode, self.trigger_mode, self.trigger_coupling = "AUTO", "EDGE", "DC"
        self.source, self.mode, self.format, self.first, self.last = (
            1,
            "NORM",
            "BYTE",
            1,
            100 * self.DIVISIONS,
        )
        self.counts_window = False  # the preamble's points are those of the window, not of the memory
        self.zoom = self.recording = False
        self._add_channels()
        self._add_acquisition()
        self._add_waveform()

    def show(self, value: float) -> str:
        raise NotImplementedError

    def reach(self, scale: float) -> float:
        """The largest offset, at 1X."""
        raise NotImplementedError

    def points(self) -> int:
        raise NotImplementedError

    def coding(self, scale: float) -> Coding:
        """In the present mode and format."""
        raise NotImplementedError

    def block_limit(self) -> float:
        return float("inf")

    def share(self) -> int:
        used = {n for n, channel in self.front.channels.items() if channel.on} | {self.front.source}
        return {1: 1, 2: 2}.get(len(used), 4)

    def sweep(self) -> Sweep:
        points = self.points()
        seconds = self.DIVISIONS * self.time_scale * self.SCREENS / (10 if self.zoom else 1)
        interval = sample_interval(points, seconds, self.TOP_RATE / self.share())
        return Sweep(self.delay - points * interval / 2, interval, points)

    def single(self) -> None:
        if self.recording:
            raise ScpiError(-200, "Execution error")
        self._stale = (self.world.clock.now() + _STALE, self.status())
        self.running, self.sweep_mode = False, "SING"
        self.front.arm(self.sweep(), _STALE + 0.02)

    def status(self) -> str:
        if self.running:
            return "AUTO" if self.sweep_mode == "AUTO" else "WAIT"
        return self._stale[1] if self.world.clock.now() < self._stale[0] else _STATUS[self.front.state()]

    def from_memory(self) -> bool:
        return self.mode == "RAW" or (self.mode == "MAX" and not self.running)

    def preamble(self) -> list[str]:
        self.front.state()
        sweep = self._screen()
        if self.from_memory():
            sweep = self.front.shot.sweep if self.front.shot and not self._filing() else Sweep(0, 0, 0)
        coding, origin = self._scaling()
        points = self.last - self.first + 1 if self.counts_window else sweep.points
        kinds = [("BYTE", "WORD").index(self.format), ("NORM", "MAX", "RAW").index(self.mode)]
        times = [self.show(sweep.interval), self.show(sweep.start), 0]
        volts = [self.show(coding.step), origin, coding.reference]
        return [str(field) for field in (*kinds, points, 1, *times, *volts)]

    def _filing(self) -> bool:
        shot, now = self.front.shot, self.world.clock.now()
        ended = shot.trigger + shot.sweep.start + shot.sweep.interval * shot.sweep.points if shot else 0.0
        return self.sweep_mode == "SING" and not self.running and now < ended + _FILING

    def _keyword(self, header: str, name: str, *keywords: str) -> None:
        self.stored(header, lambda _: self, name, lambda c: c.choice(*keywords))

    def _channel(self, call: Call) -> Channel:
        if call.suffix not in self.front.channels:
            raise ScpiError(-113, "Undefined header; keyword cannot be found")
        return self.front.channels[call.suffix]

    def _named_channel(self, call: Call) -> int:
        return int(call.choice(*(f"CHANnel{n}" for n in self.front.channels))[-1])

    def _reach(self, channel: Channel) -> float:
        return self.reach(channel.scale / channel.probe) * channel.probe

    def _add_channels(self) -> None:
        def probe(call: Call) -> None:
            self._channel(call).set_probe(nearest_step(call.number(0.01, 1000)))

        def scale(call: Call) -> None:
            channel = self._channel(call)
            wanted = call.number(self.FINEST * channel.probe, 10 * channel.probe)
            channel.scale = wanted if channel.fine else nearest_step(wanted / channel.probe) * channel.probe
            channel.centre = min(max(channel.centre, -self._reach(channel)), self._reach(channel))

        def centre(call: Call) -> float:
            reach = self._reach(self._channel(call))
            return -call.number(-reach, reach)

        for node, name in (("DISPlay", "on"), ("INVert", "inverted"), ("VERNier", "fine")):
            self.stored(f":CHANnel#:{node}", self._channel, name, Call.flag, bit)
        self.stored(":CHANnel#:COUPling", self._channel, "coupling", lambda c: c.choice("AC", "DC", "GND"))
        self.stored(
            ":CHANnel#:BWLimit",
            self._channel,
            "limited",
            lambda c: c.choice("20M", "OFF") == "20M",
            lambda limited: "20M" if limited else "OFF",
        )
        self.on(":CHANnel#:PROBe", probe, lambda c: self.show(self._channel(c).probe))
        self.on(":CHANnel#:SCALe", scale, lambda c: self.show(self._channel(c).scale))
        self.stored(":CHANnel#:OFFSet", self._channel, "centre", centre, lambda volts: self.show(0 - volts))

    def _add_acquisition(self) -> None:
        front = self.front

        def delay(call: Call) -> float:
            return call.number(-self.DIVISIONS / 2 * self.time_scale, max(10 * self.time_scale, 1.0))

        def level(call: Call) -> float:
            channel = front.channels[front.source]
            reach = self.LEVEL_RANGE * channel.scale
            return call.number(channel.centre - reach, channel.centre + reach)

        def time_scale(call: Call) -> float:
            return nearest_step(call.number(5e-9, 50))

        self.stored(":TIMebase[:MAIN]:SCALe", lambda _: self, "time_scale", time_scale, self.show)
        self.stored(":TIMebase[:MAIN]:OFFSet", lambda _: self, "delay", delay, self.show)
        self._keyword(":TIMebase:MODE", "time_mode", "MAIN", "XY", "ROLL")
        self._keyword(":ACQuire:TYPE", "acquire", "NORMal", "AVERages", "PEAK", "HRESolution")
        self._keyword(":TRIGger:MODE", "trigger_mode", "EDGE")
        self._keyword(":TRIGger:COUPling", "trigger_coupling", "DC", "AC", "LFReject", "HFReject")
        self._keyword(":TRIGger:SWEep", "sweep_mode", "AUTO", "NORMal", "SINGle")
        self.stored(
            ":TRIGger:HOLDoff", lambda _: front, "hold_off", lambda c: c.number(1.6e-8, 10), self.show
        )
        self.stored(":TRIGger:NREJect", lambda _: front, "noise_reject", Call.flag, bit)
        self.stored(":TIMebase:DELay:ENABle", lambda _: self, "zoom", Call.flag, bit)
        self.stored(self.RECORDING, lambda _: self, "recording", Call.flag, bit)
        self.on(":ACQuire:SRATe", get=lambda _: self.show(1 / self.sweep().interval))
        self.stored(":TRIGger:EDGE:SOURce", lambda _: front, "source", self._named_channel, "CHAN{}".format)
        self.stored(":TRIGger:EDGE:LEVel", lambda _: front.channels[front.source], "level", level, self.show)
        self.stored(
            ":TRIGger:EDGE:SLOPe",
            lambda _: front,
            "rising",
            lambda c: c.choice("POSitive", "NEGative") == "POS",
            lambda rising: "POS" if rising else "NEG",
        )
        self.on(":TRIGger:STATus", get=lambda _: self.status())
        self.on(":RUN", lambda _: self._run_freely())
        self.on(":STOP", lambda _: self._stop())
        self.on(":SINGle", lambda _: self.single())
        self.on(":TFORce", lambda _: front.force())

    def _add_waveform(self) -> None:
        def bound(call: Call) -> int:
            shot = self.front.shot
            try:
                return int(
                    call.number(1, (shot.sweep if shot and self.from_memory() else self._screen()).points)
                )
            except ScpiError:
                raise ScpiError(-220, "Parameter error") from None

        self.stored(":WAVeform:SOURce", lambda _: self, "source", self._named_channel, "CHAN{}".format)
        self._keyword(":WAVeform:MODE", "mode", "NORMal", "MAXimum", "RAW")
        self._keyword(":WAVeform:FORMat", "format", "BYTE", "WORD")
        self.stored(":WAVeform:STARt", lambda _: self, "first", bound)
        self.stored(":WAVeform:STOP", lambda _: self, "last", bound)
        self.on(":WAVeform:PREamble", get=lambda _: ",".join(self.preamble()))
        for n, name in enumerate(
            ("XINCrement", "XORigin", "XREFerence", "YINCrement", "YORigin", "YREFerence"), 4
        ):
            self.on(f":WAVeform:{name}", get=lambda _, n=n: self.preamble()[n])  # type: ignore[misc]
        self.on(":WAVeform:DATA", get=lambda _: self._data())

    def _run_freely(self) -> None:
        self.front.stop()
        self.running = True

    def _stop(self) -> None:
        if self.running and self.sweep_mode == "AUTO":
            self.front.freeze(self.sweep())
        self.front.stop()
        self.running, self._stale = False, (0.0, "")

    def _screen(self) -> Sweep:
        start = self.delay - self.DIVISIONS / 2 * self.time_scale
        return Sweep(start, self.time_scale / 100, 100 * self.DIVISIONS)

    def _scaling(self) -> tuple[Coding, int]:
        """The coding, and its origin."""
        shot = self.front.shot
        channel = (shot.channels if shot and not self.running else self.front.channels)[self.source]
        coding = self.coding(channel.scale)
        return coding, round(-channel.centre / coding.step)

    def _data(self) -> bytes:
        if self.running and not self.from_memory():
            self.front.freeze(self.sweep())
        shot, count = self.front.shot, self.last - self.first + 1
        if (
            not shot
            or (self.running and self.mode == "RAW")
            or not 0 < count <= self.block_limit()
            or self._filing()
        ):
            return b"#9000000000"
        served = shot.sweep if self.from_memory() else self._screen()
        points = np.arange(self.first - 1, min(self.last, served.points), dtype=np.int64)
        if not self.from_memory():
            places = (served.start + served.interval * points - shot.sweep.start) / shot.sweep.interval
            points = np.clip(np.rint(places), 0, shot.sweep.points - 1).astype(np.int64)
        coding, origin = self._scaling()
        levels = (
            self.front.volts(self.source, points) / coding.step + origin + coding.reference
        ) / coding.grain
        codes = np.clip(np.rint(levels) * coding.grain, 0, coding.top)
        if not shot.channels[self.source].on:
            codes = self.rng.integers(0, coding.top + 1, len(codes))
        data: bytes = codes.astype("u1" if self.format == "BYTE" else "<u2").tobytes()
        self.busy += 0.02 + len(data) / _BYTES_A_SECOND
        return b"#9%09d" % len(data) + data
