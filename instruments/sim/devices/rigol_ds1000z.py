"""A Rigol DS1000Z on its raw socket, with the documented quirks switched on."""

import numpy as np

from instruments.sim.frontend import Channel, Frontend, Sweep
from instruments.sim.scpi import Call, ScpiDevice, ScpiError
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_STALE = 0.3  # seconds after :SING for which the status is still the old STOP
_RAW_STEP, _RAW_REFERENCE = 1.033203 / 25, 122  # in RAW mode, neither scale/25 nor 127
_STEPS = [float(f"{m}e{e}") for e in range(-9, 5) for m in (1, 2, 5)]
_RATES = [float(f"{m}e{e}") for e in range(10) for m in (1, 1.25, 2, 2.5, 5)]
_BYTES_A_SECOND = 1e6


def _nearest_step(value: float) -> float:
    return min(_STEPS, key=lambda step: abs(np.log(step / value)))


def _bit(state: bool) -> str:
    return str(int(state))


class Simulated(ScpiDevice):
    def __init__(self, world: World, slot: Slot) -> None:
        super().__init__(world, slot, f"RIGOL TECHNOLOGIES,{slot.model or 'DS1054Z'},{{serial}},00.04.04.SP1")
        self.front = Frontend(world, slot, 50e6)
        self.running, self.stale_until = True, 0.0
        self.time_scale, self.delay, self.time_mode, self.acquire = 1e-6, 0.0, "MAIN", "NORM"
        self.depth: int | None = None
        self.sweep_mode, self.trigger_mode, self.trigger_coupling = "AUTO", "EDGE", "DC"
        self.source, self.mode, self.format, self.first, self.last = 1, "NORM", "BYTE", 1, 1200
        self._add_channels()
        self._add_acquisition()
        self._add_waveform()

    def _keyword(self, header: str, name: str, *keywords: str) -> None:
        self.stored(header, lambda _: self, name, lambda c: c.choice(*keywords))

    def _channel(self, call: Call) -> Channel:
        if call.suffix not in self.front.channels:
            raise ScpiError(-113, "Undefined header; keyword cannot be found")
        return self.front.channels[call.suffix]

    @staticmethod
    def _named_channel(call: Call) -> int:
        return int(call.choice(*(f"CHANnel{n}" for n in range(1, 5)))[-1])

    def _add_channels(self) -> None:
        def probe(call: Call) -> None:
            channel, ratio = self._channel(call), _nearest_step(call.number(0.01, 1000))
            channel.scale *= ratio / channel.probe
            channel.centre *= ratio / channel.probe
            channel.probe = ratio

        def scale(call: Call) -> float:
            channel = self._channel(call)
            wanted = call.number(1e-3 * channel.probe, 10 * channel.probe)
            return wanted if channel.fine else _nearest_step(wanted)

        def centre(call: Call) -> float:
            channel = self._channel(call)
            reach = (2 if channel.scale < 0.4999 * channel.probe else 100) * channel.probe
            return -call.number(-reach, reach)

        for node, name in (("DISPlay", "on"), ("INVert", "inverted"), ("VERNier", "fine")):
            self.stored(f":CHANnel#:{node}", self._channel, name, Call.flag, _bit)
        self.stored(":CHANnel#:COUPling", self._channel, "coupling", lambda c: c.choice("AC", "DC", "GND"))
        self.stored(
            ":CHANnel#:BWLimit",
            self._channel,
            "limited",
            lambda c: c.choice("20M", "OFF") == "20M",
            lambda limited: "20M" if limited else "OFF",
        )
        self.on(":CHANnel#:PROBe", probe, lambda c: f"{self._channel(c).probe:.6e}")
        self.stored(":CHANnel#:SCALe", self._channel, "scale", scale, "{:.6e}".format)
        self.stored(":CHANnel#:OFFSet", self._channel, "centre", centre, lambda volts: f"{0 - volts:.6e}")

    def _add_acquisition(self) -> None:
        front = self.front

        def delay(call: Call) -> float:
            return call.number(-6 * self.time_scale, 10 * self.time_scale if self.time_scale >= 0.2 else 1.0)

        def level(call: Call) -> float:
            channel = front.channels[front.source]
            return call.number(channel.centre - 5 * channel.scale, channel.centre + 5 * channel.scale)

        def time_scale(call: Call) -> float:
            return _nearest_step(call.number(5e-9, 50))

        self.stored(":TIMebase[:MAIN]:SCALe", lambda _: self, "time_scale", time_scale, "{:.7e}".format)
        self.stored(":TIMebase[:MAIN]:OFFSet", lambda _: self, "delay", delay, "{:.7e}".format)
        self._keyword(":TIMebase:MODE", "time_mode", "MAIN", "XY", "ROLL")
        self._keyword(":ACQuire:TYPE", "acquire", "NORMal", "AVERages", "PEAK", "HRESolution")
        self._keyword(":TRIGger:MODE", "trigger_mode", "EDGE")
        self._keyword(":TRIGger:COUPling", "trigger_coupling", "DC", "AC", "LFReject", "HFReject")
        self._keyword(":TRIGger:SWEep", "sweep_mode", "AUTO", "NORMal", "SINGle")
        self.on(":ACQuire:MDEPth", self._set_depth, lambda _: str(self._points()) if self.depth else "AUTO")
        self.on(":ACQuire:SRATe", get=lambda _: f"{1 / self._sweep().interval:.6e}")
        self.stored(":TRIGger:EDGE:SOURce", lambda _: front, "source", self._named_channel, "CHAN{}".format)
        self.stored(":TRIGger:EDGE:LEVel", lambda _: front, "level", level, "{:.6e}".format)
        self.stored(
            ":TRIGger:EDGE:SLOPe",
            lambda _: front,
            "rising",
            lambda c: c.choice("POSitive", "NEGative") == "POS",
            lambda rising: "POS" if rising else "NEG",
        )
        self.on(":TRIGger:STATus", get=lambda _: self._status())
        self.on(":RUN", lambda _: self._run_freely())
        self.on(":STOP", lambda _: self._stop())
        self.on(":SINGle", lambda _: self._single())
        self.on(":TFORce", lambda _: front.force())

    def _add_waveform(self) -> None:
        def bound(call: Call) -> int:
            try:
                return int(call.number(1, self._available()))
            except ScpiError:
                raise ScpiError(-220, "Parameter error") from None

        self.stored(":WAVeform:SOURce", lambda _: self, "source", self._named_channel, "CHAN{}".format)
        self._keyword(":WAVeform:MODE", "mode", "NORMal", "MAXimum", "RAW")
        self._keyword(":WAVeform:FORMat", "format", "BYTE", "WORD")
        self.stored(":WAVeform:STARt", lambda _: self, "first", bound)
        self.stored(":WAVeform:STOP", lambda _: self, "last", bound)
        self.on(":WAVeform:PREamble", get=lambda _: ",".join(self._preamble()))
        for n, name in enumerate(
            ("XINCrement", "XORigin", "XREFerence", "YINCrement", "YORigin", "YREFerence"), 4
        ):
            self.on(f":WAVeform:{name}", get=lambda _, n=n: self._preamble()[n])  # type: ignore[misc]
        self.on(":WAVeform:DATA", get=lambda _: self._data())

    def _share(self) -> int:
        used = {n for n, channel in self.front.channels.items() if channel.on} | {self.front.source}
        return {1: 1, 2: 2}.get(len(used), 4)

    def _points(self) -> int:
        return (self.depth or 12_000) // self._share()

    def _set_depth(self, call: Call) -> None:
        if not self.running:
            raise ScpiError(-200, "Execution error")
        if call.text() == "AUTO":
            self.depth = None
        elif (total := call.number(0, 1e9) * self._share()) in (12e3, 120e3, 1.2e6, 12e6, 24e6):
            self.depth = int(total)  # any other value is dropped without a word

    def _sweep(self) -> Sweep:
        points = self._points()
        fastest = min(points / (12 * self.time_scale), 1e9 / self._share())
        interval = 1 / max(rate for rate in _RATES if rate <= fastest * (1 + 1e-9))
        return Sweep(self.delay - points * interval / 2, interval, points)

    def _run_freely(self) -> None:
        self.front.stop()
        self.running = True

    def _stop(self) -> None:
        if self.running and self.sweep_mode == "AUTO":
            self.front.freeze(self._sweep())
        self.front.stop()
        self.running, self.stale_until = False, 0.0

    def _single(self) -> None:
        self.stale_until = 0.0 if self.running else self.world.clock.now() + _STALE
        self.running, self.sweep_mode = False, "SING"
        self.front.arm(self._sweep(), _STALE + 0.02)

    def _status(self) -> str:
        if self.running:
            return "AUTO" if self.sweep_mode == "AUTO" else "WAIT"
        if self.world.clock.now() < self.stale_until:
            return "STOP"
        return {"filling": "RUN", "waiting": "WAIT", "triggered": "TD", "stopped": "STOP"}[self.front.state()]

    def _from_memory(self) -> bool:
        return self.mode == "RAW" or (self.mode == "MAX" and not self.running)

    def _available(self) -> int:
        return self.front.shot.sweep.points if self._from_memory() and self.front.shot else 1200

    def _scaling(self) -> tuple[float, int, int]:
        """The step, origin and reference of the codes."""
        channel = (self.front.shot.channels if self.front.shot and not self.running else self.front.channels)[
            self.source
        ]
        if self._from_memory():
            step = float(f"{channel.scale * _RAW_STEP:.6e}")
            return step, round(-channel.centre / step), _RAW_REFERENCE
        return channel.scale / 25, round(-channel.centre * 25 / channel.scale), 127

    def _preamble(self) -> list[str]:
        self.front.state()
        sweep = Sweep(self.delay - 6 * self.time_scale, self.time_scale / 100, 1200)
        if self._from_memory():
            sweep = self.front.shot.sweep if self.front.shot else Sweep(0, 0, 0)
        step, origin, reference = self._scaling()
        kinds = [("BYTE", "WORD").index(self.format), ("NORM", "MAX", "RAW").index(self.mode)]
        fields = [
            *kinds,
            sweep.points,
            1,
            f"{sweep.interval:.6e}",
            f"{sweep.start:.6e}",
            0,
            f"{step:.6e}",
            origin,
            reference,
        ]
        return [str(field) for field in fields]

    def _data(self) -> bytes:
        if self.running and not self._from_memory():
            self.front.freeze(self._sweep())
        shot, count = self.front.shot, self.last - self.first + 1
        if (
            not shot
            or (self.running and self.mode == "RAW")
            or not 0 < count <= (250_000 if self.format == "BYTE" else 125_000)
        ):
            return b"#9000000000"
        volts = self.front.volts(self.source)
        if not self._from_memory():
            screen = self.delay + self.time_scale * (np.arange(1200) / 100 - 6)
            volts = volts[
                np.clip((screen - shot.sweep.start) / shot.sweep.interval, 0, len(volts) - 1).astype(int)
            ]
        step, origin, reference = self._scaling()
        codes = np.clip(np.rint(volts[self.first - 1 : self.last] / step + origin + reference), 0, 255)
        if not shot.channels[self.source].on:
            codes = self.rng.integers(0, 256, len(codes))
        data = codes.astype("u1" if self.format == "BYTE" else "<u2").tobytes()
        self.busy += 0.02 + len(data) / _BYTES_A_SECOND
        return b"#9%09d" % len(data) + data
