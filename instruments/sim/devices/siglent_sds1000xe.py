"""A Siglent SDS1000X-E on its raw socket, with the documented quirks switched on."""

import numpy as np

from instruments.sim.frontend import Channel, Frontend, Sweep, nearest_step, sample_interval
from instruments.sim.siglent_parser import (
    INVALID_PARAMETER,
    UNKNOWN_HEADER,
    Command,
    CommandError,
    SiglentDevice,
)
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_STALE = 0.1  # seconds after arming for which the status is still the old Stop
_BYTES_A_SECOND = 4e6
_SIZES = (("14K", "140K", "1.4M", "14M"), ("7K", "70K", "700K", "7M"))  # the second with a whole pair on
_COUPLINGS = {"D1M": "DC", "A1M": "AC", "GND": "GND"}
_STATUS = {"filling": "Arm", "waiting": "Ready", "triggered": "Trig'd", "stopped": "Stop"}
_NEW_RECORD, _READY = 1, 8192


def _switch(state: bool) -> str:
    return "ON" if state else "OFF"


def _reach(channel: Channel) -> float:
    scale = channel.scale / channel.probe
    return channel.probe * (2 if scale <= 0.1001 else 20 if scale <= 1.001 else 200)


class Simulated(SiglentDevice):
    """Some firmware greets each client. This does not, since PyMeasure would take that for a reply."""

    def __init__(self, world: World, slot: Slot) -> None:
        model = slot.model or "SDS1104X-E"
        super().__init__(world, slot, f"Siglent Technologies,{model},{{serial}},8.1.6.1.26")
        self.front = Frontend(world, slot, 200e6 if model.startswith("SDS12") else 100e6)
        self.front.keep_channels(model)
        self.delay_sign = slot.options.get("delay_sign", -1)  # mid-screen is this times TRDL
        self.delay_sign *= -1 if world.settings.text("bench.reversed_delay") == "yes" else 1
        self.roll_key = False  # pressed, it rolls at slow sweeps in any trigger mode
        self.time_scale, self.delay, self.size = 1e-6, 0.0, 3
        self.mode, self.acquire = "AUTO", "SAMPLING"
        self.window = {"SP": 0, "NP": 0, "FP": 0}
        self._kept: dict[tuple[str, int | None], str] = {}
        self._stale_until, self._register, self._counted = 0.0, 0, self.front.shot
        self._untriggered = False
        self._add_channels()
        self._add_trigger()
        self._add_acquisition()

    def _channel(self, command: Command) -> Channel:
        if command.channel not in self.front.channels:
            raise CommandError(UNKNOWN_HEADER)
        return self.front.channels[command.channel]

    def _named(self, command: Command, n: int = 0) -> int:
        return int(command.word(*(f"C{number}" for number in self.front.channels), n=n)[1])

    def _keyword(self, names: str, *words: str) -> None:
        """A setting that is only kept. The first word is the one at power-on."""
        self.on(
            names,
            lambda c: self._kept.update({(names, c.channel): c.word(*words)}),
            lambda c: self._kept.get((names, c.channel), words[0]),
        )

    def _flag(self, names: str, name: str) -> None:
        self.on(
            names,
            lambda c: setattr(self._channel(c), name, c.word("ON", "OFF") == "ON"),
            lambda c: _switch(getattr(self._channel(c), name)),
        )

    def _add_channels(self) -> None:
        channels = self.front.channels

        def probe(command: Command) -> None:
            ratios = (f"{m * 10.0**e:g}" for e in range(-1, 4) for m in (1, 2, 5))
            self._channel(command).set_probe(float(command.word(*ratios, "10000")))  # 10.0 is refused

        def scale(command: Command) -> None:
            channel = self._channel(command)
            channel.scale = command.number(5e-4 * channel.probe, 10 * channel.probe)
            channel.centre = min(max(channel.centre, -_reach(channel)), _reach(channel))

        def offset(command: Command) -> None:
            channel = self._channel(command)
            channel.centre = -command.number(-_reach(channel), _reach(channel))

        def limit(command: Command) -> None:
            for n in range(0, len(command.arguments), 2):
                channels[self._named(command, n)].limited = command.word("ON", "OFF", n=n + 1) == "ON"

        def limits(command: Command) -> str:
            if command.channel:
                return _switch(self._channel(command).limited)
            return ",".join(f"C{n},{_switch(channel.limited)}" for n, channel in channels.items())

        self._flag("TRA TRACE", "on")
        self._flag("INVS INVERTSET", "inverted")
        self._keyword("UNIT", "V", "A")
        self.on("ATTN ATTENUATION", probe, lambda c: f"{self._channel(c).probe:g}")
        self.on("VDIV VOLT_DIV", scale, lambda c: self._channel(c).scale, "V")
        self.on("OFST OFFSET", offset, lambda c: 0 - self._channel(c).centre, "V")
        self.on("BWL BANDWIDTH_LIMIT", limit, limits)
        self.on(
            "CPL COUPLING",
            lambda c: setattr(self._channel(c), "coupling", _COUPLINGS[c.word(*_COUPLINGS)]),
            lambda c: next(word for word, kind in _COUPLINGS.items() if kind == self._channel(c).coupling),
        )

    def _add_trigger(self) -> None:
        front = self.front

        def select(command: Command) -> None:
            command.word("EDGE")
            command.word("SR", n=1)
            front.source = self._named(command, 2)

        def level(command: Command) -> None:
            channel = self._channel(command)
            reach = 4.5 * channel.scale
            channel.level = command.number(channel.centre - reach, channel.centre + reach)

        self._keyword("TRCP TRIG_COUPLING", "DC", "AC", "HFREJ", "LFREJ")
        self.on("TRSE TRIG_SELECT", select, lambda _: f"EDGE,SR,C{front.source},HT,OFF")
        self.on("TRLV TRIG_LEVEL", level, lambda c: self._channel(c).level, "V")
        self.on(
            "TRSL TRIG_SLOPE",
            lambda c: setattr(front, "rising", c.word("POS", "NEG") == "POS"),
            lambda _: "POS" if front.rising else "NEG",
        )
        self.on(
            "TRMD TRIG_MODE",
            lambda c: self._set_mode(c.word("AUTO", "NORM", "SINGLE", "STOP")),
            lambda _: self._mode(),
        )
        self.on("STOP", lambda _: self._set_mode("STOP"))
        self.on("ARM ARM_ACQUISITION", lambda _: self._arm())
        self.on("FRTR FORCE_TRIGGER", lambda _: front.force())
        self.on("SAST SAMPLE_STATUS", get=lambda _: self._status())
        self.on("INR", get=lambda _: self._read_register())

    def _add_acquisition(self) -> None:
        def size(command: Command) -> None:
            word, sizes = command.word(*_SIZES[0], *_SIZES[1]), _SIZES[self._paired()]
            if self.mode == "AUTO" and word in sizes:  # or it is dropped without a word
                self.size = sizes.index(word)

        def acquire(command: Command) -> None:
            word = command.word("SAMPLING", "PEAK_DETECT", "AVERAGE", "HIGH_RES")
            self.acquire = word if self.mode == "AUTO" else self.acquire

        def held(command: Command) -> float:
            command.word("C1", "C3")
            return self._held().points

        def window(command: Command) -> None:
            for n in range(0, len(command.arguments), 2):
                self.window[command.word(*self.window, n=n)] = int(command.number(0, 1e9, n + 1))

        self.on(
            "TDIV TIME_DIV",
            lambda c: setattr(self, "time_scale", nearest_step(c.number(1e-9, 100))),
            lambda _: self.time_scale,
            "S",
        )
        self.on(
            "TRDL TRIG_DELAY",
            lambda c: setattr(self, "delay", c.number(-1e4, 1e4)),
            lambda _: self.delay,
            "S",
        )
        self._keyword("XYDS XY_DISPLAY", "OFF", "ON")
        self.on("MSIZ MEMORY_SIZE", size, lambda _: _SIZES[self._paired()][self.size])
        self.on("ACQW ACQUIRE_WAY", acquire, lambda _: self.acquire)
        self.on("SARA SAMPLE_RATE", get=lambda _: 1 / self._held().interval, unit="Sa/s")
        self.on("SANU SAMPLE_NUM", get=held, unit="pts")
        self.on("WFSU WAVEFORM_SETUP", window, lambda _: ",".join(f"{k},{v}" for k, v in self.window.items()))
        self.on("WF WAVEFORM", get=self._data)

    def _paired(self) -> bool:
        on = {n for n, channel in self.front.channels.items() if channel.on}
        return on >= {1, 2} or on >= {3, 4}

    def _sweep(self) -> Sweep:
        share, width = 2 if self._paired() else 1, 14 * self.time_scale
        interval = sample_interval(14_000 * 10**self.size / share, width, 1e9 / share)
        return Sweep(self.delay_sign * self.delay - width / 2, interval, round(width / interval))

    def _held(self) -> Sweep:
        return self.front.shot.sweep if self._mode() == "STOP" and self.front.shot else self._sweep()

    def _rolling(self) -> bool:
        return self.time_scale >= 0.05 and (self.mode == "AUTO" or (self.roll_key and self.mode != "STOP"))

    def _mode(self) -> str:
        """Also brings the single shot and the register up to date."""
        if self.mode == "SINGLE" and not self._rolling():
            if self._untriggered:
                self.front.force()
            state = self.front.state()
            self._register |= _READY * (state != "filling")
            self.mode = "STOP" if state == "stopped" else self.mode
        if self.front.shot is not self._counted:
            self._counted = self.front.shot
            self._register |= _NEW_RECORD
        return self.mode

    def _set_mode(self, mode: str) -> None:
        if self._mode() in ("AUTO", "NORM"):
            self.front.freeze(self._sweep())
        self.front.stop()
        self._stale_until = self.world.clock.now() + _STALE * (self.mode == "STOP" and mode == "SINGLE")
        self.mode, self._untriggered = mode, False
        if mode == "SINGLE":
            self.front.arm(self._sweep(), _STALE + 0.02)

    def _arm(self) -> None:
        """On a scope that is already armed, it takes a record without a trigger."""
        if self._mode() == "SINGLE":
            self._untriggered = True
        else:
            self._set_mode("SINGLE")

    def _status(self) -> str:
        mode = self._mode()
        if self.world.clock.now() < self._stale_until:
            return "Stop"
        if self._rolling():
            return "Roll"
        return {"AUTO": "Auto", "NORM": "Ready"}.get(mode) or _STATUS[self.front.state()]

    def _read_register(self) -> str:
        self._mode()
        value, self._register = self._register, 0
        return str(value)

    def _data(self, command: Command) -> bytes:
        self._channel(command)
        if command.word() != "DAT2" or not command.channel:
            raise CommandError(INVALID_PARAMETER)
        if self._mode() in ("AUTO", "NORM"):
            self.front.freeze(self._sweep())
        data, shot = b"", self.front.shot
        if shot and (channel := shot.channels[command.channel]).on:
            served = range(self.window["FP"], shot.sweep.points, self.window["SP"] or 1)[
                : self.window["NP"] or None
            ]
            points = np.arange(served.start, served.stop, served.step, dtype=np.int64)
            divisions = (self.front.volts(command.channel, points) - channel.centre) / channel.scale
            data = np.clip(np.rint(25 * divisions), -128, 127).astype(np.int8).tobytes()
        self.busy += 0.02 + len(data) / _BYTES_A_SECOND
        return b"DAT2,#9%09d" % len(data) + data + b"\n"  # two line feeds in all
