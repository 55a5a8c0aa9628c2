"""A Siglent SDS1000X-E or one of its relatives, with the documented quirks switched on."""

import numpy as np

from instruments.sim.frontend import Channel, Frontend, Sweep, nearest_step, sample_interval
from instruments.sim.siglent_parser import Command, CommandError, SiglentDevice
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_STALE = 0.1  # seconds after arming for which the status is still the old Stop
_BYTES_A_SECOND = 4e6
_SESSIONS = 4  # that a leaking port gives
_AUTO_WAIT = 0.05  # seconds for which auto mode waits for an edge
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

    usb_hangs_above = 8192

    def __init__(self, world: World, slot: Slot) -> None:
        model = slot.model or "SDS1104X-E"
        super().__init__(world, slot, f"Siglent Technologies,{model},{{serial}},8.1.6.1.26")
        self.front = Frontend(world, slot, 200e6 if model.startswith("SDS12") else 100e6, of_reading=True)
        self.front.keep_channels(model)
        self.delay_sign = slot.options.get("delay_sign", -1)  # mid-screen is this times TRDL
        self.delay_sign *= -1 if world.settings.flag("bench.reversed_delay") else 1
        self.roll_key = False  # pressed, it rolls at slow sweeps in any trigger mode
        self.time_scale, self.delay, self.size = 1e-6, 0.0, 3
        self.mode, self.acquire = "AUTO", "SAMPLING"
        self.window = {"SP": 0, "NP": 0, "FP": 0}
        self._kept: dict[tuple[str, int | None], str] = {}
        self._stale_until, self._register, self._counted = 0.0, 0, self.front.shot
        self._untriggered = False
        self._model, self._sessions, self._free_since = model, 0, world.clock.now()
        self._add_channels()
        self._add_trigger()
        self._add_acquisition()

    def admits(self, raw: bool) -> bool:
        self._sessions += raw and self.world.settings.flag("bench.leaking_port")
        return not raw or self._sessions <= _SESSIONS

    def _channel(self, command: Command) -> Channel:
        if command.channel not in self.front.channels:
            raise CommandError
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
            front.on_the_mains = command.word(n=2) == "LINE"
            front.source = front.source if front.on_the_mains else self._named(command, 2)
            front.hold_off *= command.arguments[3:] != ("HT", "OFF")

        def selected(_: Command) -> str:
            source = "LINE" if front.on_the_mains else f"C{front.source}"
            return f"EDGE,SR,{source}," + ("HT,TI,HV,5.00E-01S" if front.hold_off else "HT,OFF")

        def couple(command: Command) -> None:
            front.noise_reject = command.word("DC", "AC", "HFREJ", "LFREJ") != "DC"

        def level(command: Command) -> None:
            channel = self._channel(command)
            reach = 4.5 * channel.scale
            channel.level = command.number(channel.centre - reach, channel.centre + reach)

        self.on("TRCP TRIG_COUPLING", couple, lambda _: "HFREJ" if front.noise_reject else "DC")
        self.on("TRSE TRIG_SELECT", select, selected)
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
        self.on("SAST SAMPLE_STATUS", get=lambda _: self._status())
        self.on("INR", get=lambda _: self._read_register())

    def _add_acquisition(self) -> None:
        def size(command: Command) -> None:
            word, sizes = command.word(), self._sizes()
            if self.mode == "AUTO" and word in sizes:  # or it is dropped without a word
                self.size = sizes.index(word)

        def acquire(command: Command) -> None:
            word = command.word("SAMPLING", "PEAK_DETECT", "AVERAGE", "HIGH_RES")
            self.acquire = word if self.mode == "AUTO" else self.acquire

        def held(command: Command) -> float:
            if self._named(command) != 1 or not self.front.channels[1].on:
                raise CommandError
            return self._held().points

        def delay(command: Command) -> None:
            if not (self._rolling() and self.world.settings.flag("bench.rolling_ignores_delay")):
                self.delay = command.number(-1e4, 1e4)

        def window(command: Command) -> None:
            for n in range(0, len(command.arguments), 2):
                self.window[command.word(*self.window, n=n)] = int(command.number(0, 1e9, n + 1))

        self.on(
            "TDIV TIME_DIV",
            lambda c: setattr(self, "time_scale", nearest_step(c.number(1e-9, 100))),
            lambda _: self.time_scale,
            "S",
        )
        self.on("TRDL TRIG_DELAY", delay, lambda _: self.delay, "S")
        for names in ("XYDS XY_DISPLAY", "HSMD HISTORY_MODE", "SEQ SEQUENCE"):
            self._keyword(names, "OFF", "ON")
        self.on("MSIZ MEMORY_SIZE", size, lambda _: self._sizes()[self.size])
        self.on("ACQW ACQUIRE_WAY", acquire, lambda _: self.acquire)
        self.on("SARA SAMPLE_RATE", get=lambda _: 1 / self._held().interval, unit="Sa/s")
        self.on("SANU SAMPLE_NUM", get=held, unit="pts")
        self.on("WFSU WAVEFORM_SETUP", window, lambda _: ",".join(f"{k},{v}" for k, v in self.window.items()))
        self.on("WF WAVEFORM", get=self._data)

    def _share(self) -> float:
        """How many ways an SDS1104X-E's converter and memory would be split, to give this model's."""
        on = {n for n, channel in self.front.channels.items() if channel.on}
        if self._model.endswith("X-U"):
            return min(max(len(on), 1), 4) + (len(on) == 3)
        return (2 if on >= {1, 2} or on >= {3, 4} else 1) / (2 if self._model.startswith("SDS2") else 1)

    def _sizes(self) -> list[str]:
        thousands = [14 / self._share() * 10**n for n in range(4)]
        return [f"{n:g}K" if n < 1000 else f"{n / 1000:g}M" for n in thousands]

    def _sweep(self) -> Sweep:
        share, width = self._share(), 14 * self.time_scale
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
        taken = self._free_since + _AUTO_WAIT + 14 * self.time_scale
        if self.mode == "AUTO" and not self._rolling() and self.world.clock.now() >= taken:
            self._register |= _NEW_RECORD
        if self.front.shot is not self._counted:
            self._counted = self.front.shot
            self._register |= _NEW_RECORD
        return self.mode

    def _set_mode(self, mode: str) -> None:
        if self._mode() in ("AUTO", "NORM"):
            self.front.freeze(self._sweep())
        self.front.stop()
        self._stale_until = self.world.clock.now() + _STALE * (self.mode == "STOP" and mode == "SINGLE")
        self.mode, self._untriggered, self._free_since = mode, False, self.world.clock.now()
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
            raise CommandError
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
