"""A Tektronix 2, 4, 5 or 6 Series, or an MDO3000 or MDO4000, as the slot's model says."""

import math
import re

import numpy as np

from instruments.sim.frontend import Channel, Frontend, Shot, Sweep
from instruments.sim.scpi import Call, ScpiDevice, ScpiError
from instruments.sim.wiring import Slot
from instruments.sim.world import World

_BYTES_A_SECOND = 4e6
_CODES_A_DIVISION = 6400  # of two bytes
_LENGTHS = (1e3, 1e4, 1e5, 1e6, 5e6, 1e7)  # of an MDO
_RATES = [float(f"{m}e{e}") for e in range(10) for m in (1.25, 1.5625, 2.5, 3.125, 6.25)]  # of the others
_SCALES = [float(f"{m}e{e}") for e in range(-9, 3) for m in (1, 2, 4)]
_STATUS = {"filling": "ARMed", "waiting": "REAdy", "triggered": "TRIGger", "stopped": "SAVe"}
_COMMAND_ERROR, _EXECUTION_ERROR = 32, 16


def _real(value: float) -> str:
    """With an exponent that is a multiple of three: 200.0000E-3."""
    exponent = 3 * math.floor(math.log10(abs(value)) / 3 + 1e-9) if value else 0
    return f"{value / 10.0**exponent:.7f}" + f"E{exponent:+d}" * bool(exponent)


def _bit(state: bool) -> str:
    return str(int(state))


def _nearest(call: Call, low: float, high: float) -> float:
    """A value that is out of range moves to the nearest legal one, with no complaint."""
    return min(max(call.number(-math.inf, math.inf), low), high)


class Simulated(ScpiDevice):
    def __init__(self, world: World, slot: Slot) -> None:
        model = slot.model or "MSO54"
        self._mdo = model.startswith("MDO")
        firmware = "CF:91.1CT FV:v1.30" if self._mdo else "CF:91.1CT FV:2.0.3.950"
        super().__init__(world, slot, f"TEKTRONIX,{model},{{serial}},{firmware}")
        count = int(max(re.findall(r"\d+", model), key=len)[-1])
        self.front = Frontend(world, slot, 350e6, noise=0.02, count=max(count, 2), of_reading=True)
        self._senses = not model.startswith("MSO2")  # a 2 Series knows only what it is told of a probe
        terminated = slot.options.get("fifty_ohm", ())
        self.ohms = {n: 50.0 if n in terminated else 1e6 for n in self.front.channels}
        self.positions = dict.fromkeys(self.front.channels, -1.98)  # divisions
        self._offsets = dict.fromkeys(self.front.channels, 0.0)
        self._extra = dict.fromkeys(self.front.channels, 1.0 if self._senses else 10.0)
        self.headers = self.verbose = self.running = self.delayed = True
        self.length, self.rate, self.place, self.width, self.first, self.last = (
            10_000,
            2.5e9,
            50.0,
            1,
            1,
            10_000,
        )
        self.source, self._status, self._readable = 1, 0, 0
        self._words: dict[str, str] = {}
        self._before_single: Shot | None = None
        self._add_system()
        self._add_channels()
        self._add_acquisition()
        self._add_waveform()

    def report(self, error: ScpiError) -> None:
        self._status |= _COMMAND_ERROR if error.code > -200 else _EXECUTION_ERROR
        super().report(ScpiError(abs(error.code), error.text))

    def _run(self, header: str, rest: str) -> str | bytes | None:
        reply = super()._run(header, rest)
        if isinstance(reply, str) and self.headers and not header.startswith(":*"):
            return f"{header.removesuffix('?')} {reply}"
        return reply

    def _say(self, keyword: str) -> str:
        return keyword.upper() if self.verbose else re.sub("[a-z]", "", keyword)

    def _keyword(self, header: str, name: str, *keywords: str) -> None:
        """The first keyword is the one that it was left at."""

        def put(call: Call) -> None:
            short = call.choice(*keywords)
            self._words[name] = next(each for each in keywords if re.sub("[a-z]", "", each) == short)

        self._words[name] = keywords[0]
        self.on(header, put, lambda _: self._say(self._words[name]))

    def _number(self, call: Call) -> int:
        if call.suffix not in self.front.channels:
            raise ScpiError(-113, "Undefined header")
        return call.suffix

    def _channel(self, call: Call) -> Channel:
        return self.front.channels[self._number(call)]

    def _named(self, call: Call) -> int:
        return int(call.choice(*(f"CH{n}" for n in self.front.channels))[2:])

    def _add_system(self) -> None:
        def status(_: Call) -> str:
            found, self._status, self._readable = self._status, 0, len(self.errors)
            return str(found)

        def events(_: Call) -> str:
            found, self.errors[: self._readable] = self.errors[: self._readable], []
            self._readable = 0
            return ",".join(each.lstrip("+") for each in found) or '0,"No events to report - queue empty"'

        def complete(_: Call) -> str | None:
            return "1" if self.running or self.front.state() == "stopped" else None  # it waits for the record

        self.on("*ESR", get=status)
        self.on("*OPC", lambda _: None, complete)
        self.on(":ALLEv", get=events)
        self.stored(":HEADer", lambda _: self, "headers", Call.flag, _bit)
        self.stored(":VERBose", lambda _: self, "verbose", Call.flag, _bit)

    def _add_channels(self) -> None:
        def placed(put: str, values: dict[int, float]) -> None:
            def move(call: Call) -> None:
                n, channel = self._number(call), self._channel(call)
                if put == "SCAle":
                    channel.scale = _nearest(call, 1e-3 * channel.probe, 10 * channel.probe)
                else:
                    values[n] = _nearest(call, -5, 5) if put == "POSition" else call.number(-1e6, 1e6)
                scale = channel.scale / channel.probe
                reach = channel.probe * (1 if scale < 0.064 else 10 if scale < 1 else 100)
                self._offsets[n] = min(max(self._offsets[n], -reach), reach)
                channel.centre = self._offsets[n] - self.positions[n] * channel.scale

            self.on(f":CH#:{put}", move, lambda c: _real(values.get(self._number(c), self._channel(c).scale)))

        def attenuate(call: Call) -> None:
            n, factor = self._number(call), call.number(1e-10, 1e10)
            self._channel(call).set_probe(self._channel(call).probe / self._extra[n] * factor)
            self._extra[n] = factor

        def terminate(call: Call) -> None:
            self.ohms[self._number(call)] = 50.0 if call.number(50, 1e6) < 1e3 else 1e6

        def gain(call: Call) -> str:
            return _real(self._extra[self._number(call)] / self._channel(call).probe)

        for node, values in (("SCAle", {}), ("OFFSet", self._offsets), ("POSition", self.positions)):
            placed(node, values)
        self.stored(":SELect:CH#", self._channel, "on", Call.flag, _bit)
        self.stored(":CH#:INVert", self._channel, "inverted", Call.flag, _bit)
        self.stored(":CH#:COUPling", self._channel, "coupling", lambda c: c.choice("AC", "DC"))
        self.stored(
            ":CH#:BANdwidth",
            self._channel,
            "limited",
            lambda c: not c.text().startswith("FUL") and c.number(0, 1e11) < 1e8,
            lambda limited: _real(20e6 if limited else 350e6),
        )
        self.on(":CH#:TERmination", terminate, lambda c: _real(self.ohms[self._number(c)]))
        if self._mdo:
            self.on(":CH#:PRObe:GAIN", lambda c: self._channel(c).set_probe(1 / c.number(1e-6, 1e6)), gain)
        else:
            self.on(":CH#:PROBEFunc:EXTAtten", attenuate, lambda c: _real(self._extra[self._number(c)]))
        if self._senses and not self._mdo:
            self.on(":CH#:PRObe:GAIN", get=gain)

    def _add_acquisition(self) -> None:
        front = self.front

        def couple(call: Call) -> None:
            front.noise_reject = call.choice("DC", "NOISErej", "HFRej", "LFRej") != "DC"

        def force(call: Call) -> None:
            call.choice("FORCe")
            front.force()

        self._add_horizontal()
        self._keyword(":ACQuire:MODe", "mode", "SAMple", "PEAKdetect", "HIRes", "AVErage", "ENVelope")
        self._keyword(":ACQuire:STOPAfter", "stop", "RUNSTop", "SEQuence")
        self._keyword(":TRIGger:A:TYPe", "type", "EDGe" if self._mdo else "EDGE", "LOGIc")
        self._keyword(":TRIGger:A:MODe", "sweep", "AUTO", "NORMal")
        for header in (":ACQuire:FASTAcq:STATE", *([":ZOOm:MODe"] if self._mdo else _OF_THE_SERIES)):
            self._keyword(header, header, "0", "1", "OFF", "ON")
        self.on(":ACQuire:STATE", self._start_or_stop, lambda _: _bit(self._state() != "SAVe"))
        self.on(":ACQuire:NUMACq", get=lambda _: _bit(self._shot() not in (None, self._before_single)))
        self.on(":TRIGger", force)
        self.on(":TRIGger:STATE", get=lambda _: self._say(self._state()))
        self.on(
            ":TRIGger:A:EDGE:COUPling",
            couple,
            lambda _: self._say("NOISErej" if front.noise_reject else "DC"),
        )
        self.stored(
            ":TRIGger:A:HOLDoff:TIMe", lambda _: front, "hold_off", lambda c: _nearest(c, 0, 10), _real
        )
        self.stored(":TRIGger:A:EDGE:SOUrce", lambda _: front, "source", self._named, "CH{}".format)
        self.stored(
            ":TRIGger:A:EDGE:SLOpe",
            lambda _: front,
            "rising",
            lambda c: c.choice("RISe", "FALL") == "RIS",
            lambda rising: self._say("RISe" if rising else "FALL"),
        )
        self.stored(":TRIGger:A:LEVel:CH#", self._channel, "level", self._level, _real)

    def _level(self, call: Call) -> float:
        channel = self._channel(call)
        return _nearest(call, channel.centre - 5 * channel.scale, channel.centre + 5 * channel.scale)

    def _add_horizontal(self) -> None:
        def scale(call: Call) -> None:
            seconds = 10 * min(_SCALES, key=lambda step: abs(math.log(step / _nearest(call, 1e-9, 400))))
            self.rate = min(self.length / seconds, 2.5e9)

        def length(call: Call) -> None:
            wanted, seconds = _nearest(call, 1e3, 62.5e6), self.length / self.rate
            if self._mdo:
                self.length = int(min(_LENGTHS, key=lambda each: abs(math.log(each / wanted))))
                self.rate = min(self.length / seconds, 2.5e9)
            elif self._words["horizontal"] == "MANual":  # the scale then moves
                self.length = int(wanted)

        def rate(call: Call) -> None:
            self.rate = min(_RATES, key=lambda each: abs(math.log(each / _nearest(call, 1, 6.25e9))))

        self.stored(":HORizontal:DELay:MODe", lambda _: self, "delayed", Call.flag, _bit)
        self.stored(
            ":HORizontal:POSition", lambda _: self, "place", lambda c: round(_nearest(c, 0, 100)), _real
        )
        self.on(":HORizontal:SCAle", scale, lambda _: _real(self.length / self.rate / 10))
        self.on(":HORizontal:RECOrdlength", length, lambda _: str(self.length))
        self.on(":HORizontal:SAMPLERate", None if self._mdo else rate, lambda _: _real(self.rate))
        if not self._mdo:
            self._keyword(":HORizontal:MODe", "horizontal", "AUTO", "MANual")

    def _add_waveform(self) -> None:
        for node, name in (("WIDth", "width"), ("STARt", "first"), ("STOP", "last")):
            most = 2 if name == "width" else 1e9
            self.stored(f":DATa:{node}", lambda _: self, name, lambda c, most=most: int(_nearest(c, 1, most)))  # type: ignore[misc]
        self.stored(":DATa:SOUrce", lambda _: self, "source", self._named, "CH{}".format)
        self.on(
            ":DATa:SOUrce:AVAILable",
            get=lambda _: ",".join(f"CH{n}" for n, c in self.front.channels.items() if c.on),
        )
        self._keyword(":DATa:ENCdg", "encoding", "ASCIi", "RIBinary", "SRIbinary")
        for field in ("XINcr", "XZEro", "PT_Off", "YMUlt", "YOFf", "YZEro", "NR_Pt"):
            self.on(f":WFMOutpre:{field}", get=lambda _, field=field: self._preamble()[field])  # type: ignore[misc]
        self.on(":CURVe", get=lambda _: self._curve())

    def _sweep(self) -> Sweep:
        before = round(self.length * (50 if self.delayed else self.place) / 100)
        # The trigger falls between samples.
        return Sweep((0.3 - before) / self.rate, 1 / self.rate, self.length)

    def _start_or_stop(self, call: Call) -> None:
        if self.running:
            self.front.freeze(self._sweep())
        self.front.stop()
        wanted = call.choice("ON", "RUN", "1", "OFF", "STOP", "0") in ("ON", "RUN", "1")
        self.running = wanted and self._words["stop"] != "SEQuence"
        if wanted and not self.running:
            self._before_single = self.front.shot
            self.front.arm(self._sweep())

    def _state(self) -> str:
        return "AUTO" if self.running else _STATUS[self.front.state()]

    def _shot(self) -> Shot | None:
        if self.running:
            self.front.freeze(self._sweep())
        self.front.state()
        return self.front.shot

    def _record(self) -> tuple[Sweep, Channel, range]:
        shot = self._shot()
        if not (shot and shot.channels[self.source].on):
            raise ScpiError(-2244, "Source waveform is not active")  # and no reply
        return (
            shot.sweep,
            shot.channels[self.source],
            range(self.first - 1, min(self.last, shot.sweep.points)),
        )

    def _scaling(self, channel: Channel) -> tuple[float, float]:
        """The volts of a code, and the code of the channel's offset."""
        codes = _CODES_A_DIVISION / (1 if self.width == 2 else 256)
        return channel.scale / codes, self.positions[self.source] * codes * self._mdo

    def _preamble(self) -> dict[str, str]:
        sweep, channel, served = self._record()
        step, level = self._scaling(channel)
        start = sweep.start + served.start * sweep.interval
        index = 0 if self._mdo else math.ceil(-start / sweep.interval)
        return {
            "XINcr": _real(sweep.interval),
            "XZEro": _real(start + index * sweep.interval),
            "PT_Off": str(index),
            "YMUlt": _real(step),
            "YOFf": _real(level),
            "YZEro": _real(channel.centre + level * step),
            "NR_Pt": str(len(served)),
        }

    def _curve(self) -> str | bytes:
        _, channel, served = self._record()
        volts = self.front.volts(self.source, np.arange(served.start, served.stop, dtype=np.int64))
        grain = 1 if self.width == 1 else 256 if self._mdo else 16  # codes in one step of the converter
        top = 128 * 256 ** (self.width - 1) // grain - 1
        codes = (
            np.clip(np.rint((volts - channel.centre) / self._scaling(channel)[0] / grain), -top, top) * grain
        )
        self.busy += 0.02 + len(codes) * self.width / _BYTES_A_SECOND
        if self._words["encoding"] == "ASCIi":
            return ",".join(map(str, codes.astype(int)))
        data: bytes = codes.astype(
            f"{'>' if self._words['encoding'] == 'RIBinary' else '<'}i{self.width}"
        ).tobytes()
        return b":CURVE " * self.headers + b"#%d%d" % (len(str(len(data))), len(data)) + data


_OF_THE_SERIES = (
    ":HORizontal:FASTframe:STATE",
    ":DISplay:WAVEView#:ZOOM:ZOOM#:STATe",
    ":ACQuire:SEQuence:NUMSEQuence",
)
