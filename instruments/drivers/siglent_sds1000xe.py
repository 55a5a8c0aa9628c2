"""Siglent SDS1000X-E, SDS1000X-U and SDS2000X-E oscilloscopes, and Teledyne's T3DSO1000."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from instruments.driver import Connection
from instruments.drivers.single_shot import Download, EmptyRecord, Phase, SingleShotScope
from instruments.drivers.steps import Horizontal, Vertical, depth
from instruments.errors import BenchError
from instruments.links.exchange import number
from instruments.roles import Input, Trigger

_DEPTHS = {14_000: "14K", 140_000: "140K", 1_400_000: "1.4M", 14_000_000: "14M"}
_SHARED_DEPTHS = {7_000: "7K", 70_000: "70K", 700_000: "700K", 7_000_000: "7M"}  # both channels of a pair on
_QUARTER_DEPTHS = {3_500: "3.5K", 35_000: "35K", 350_000: "350K", 3_500_000: "3.5M"}
_DOUBLE_DEPTHS = {28_000: "28K", 280_000: "280K", 2_800_000: "2.8M", 28_000_000: "28M"}
_PHASES: dict[str, Phase] = {"ARM": "filling", "AUTO": "filling", "READY": "waiting", "TRIG'D": "triggered"}
_NEW_RECORD = 1  # in the INR register
_ROLLING = 0.05  # seconds a division, from which it rolls in auto mode
_FAST = 1e-3


class SiglentSds1000xe(SingleShotScope):
    MODELS = r"SDS[12]\d\d[24]X-E|SDS1\d\d4X-U|T3DSO1\d\d[24]"
    EXAMPLE_RESOURCE = "TCPIP::scope.invalid::INSTR"  # its port 5025 may run out of sessions
    OPTIONS: ClassVar = {
        "delay_sign": -1,  # mid-screen is this times TRDL after the trigger; the sources disagree
        "block_points": 1_000_000,  # the most that are asked for at a time
    }
    BANDWIDTH = 100e6
    ACCURACY: ClassVar = {
        "gain": "3 %",
        "offset": "2 mV",
        "offset_divisions": "0.12",
        "offset_gain": "1 %",
        "timebase": "50 ppm",
    }
    ASSUMED = tuple(ACCURACY)
    PAUSE = 0.02
    READ_SIZE = 8192  # old firmware hangs on a larger request over USB
    GAIN_OF_FULL_SCALE = False
    DIVISIONS = 14
    REACH = ((0.1, 2), (1, 20), (10, 200))
    FULL_ACCURACY = 0.005

    _first = 0.0  # the time of the first point
    _recorded = False

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        if self.options["delay_sign"] not in (-1, 1):
            raise ValueError("delay_sign: should be -1 or 1")
        if self.options["block_points"] < 1000:
            raise ValueError("block_points: should be at least 1000")

    def _errors(self) -> list[str]:
        """Read-backs are the only check: CMR? stays at 0, and commands that work set the error bit of *ESR?."""
        return []

    def _log_failure(self) -> None:
        self.link.query("*ESR?", str, repeat=False)

    def _leftovers(self) -> Sequence[str]:
        return ("CHDR OFF", "HSMD OFF", "SEQ OFF")  # the hold-off goes with TRSE, and noise reject with TRCP

    def _prepare(self) -> None:
        self._once("CHDR", "OFF")  # or replies come with a header and a unit
        self._once("XYDS", "OFF")
        self._while_running("ACQW", "SAMPLING")

    def _while_running(self, node: str, word: str) -> None:
        """The depth and the mode can be set only in auto mode, and that must not be rolling."""
        if self.link.text(f"{node}?").upper() != word:
            self._set("TDIV", _FAST, "S")
            self._keep("TRMD", "AUTO")
            self.link.set_word(f"{node} {word}", f"{node}?", word)

    def _set_input(self, wanted: Input) -> None:
        link, name, limit = self.link, f"C{wanted.channel}", "ON" if wanted.limit_bandwidth else "OFF"
        for setting, word in (("TRA", "ON"), ("CPL", "D1M"), ("INVS", "OFF")):
            self._keep(f"{name}:{setting}", word)
        if f"{name},{limit}" not in link.text("BWL?"):  # one reply lists every channel
            link.write(f"BWL {name},{limit}")
            if f"{name},{limit}" not in (found := link.text("BWL?")):
                raise BenchError(f"{self.name}: sent BWL {name},{limit}, but BWL? reads {found!r}")
        self._keep_number(f"{name}:ATTN", wanted.ratio)  # 10, never 10.0

    def _set_vertical(self, channel: int, vertical: Vertical) -> float:
        self._set(f"C{channel}:VDIV", vertical.scale, "V")
        offset = f"{0 - vertical.centre:.2E}"  # mid-screen is minus the offset
        if (found := self.link.number(f"C{channel}:OFST?")) != float(offset):
            self.link.write(f"C{channel}:OFST {offset}V")
            found = self.link.number(f"C{channel}:OFST?")
        return -found

    def _hide(self, channel: int) -> None:
        self._once(f"C{channel}:TRA", "OFF")

    @property
    def _free_running(self) -> bool:
        """It cannot be forced to trigger, so a record that is wanted at once is taken in auto mode."""
        return not self._acquisition.trigger and self._horizontal.scale < _ROLLING

    def _choose_trigger(self) -> None:
        if self._acquisition.trigger or self._free_running:
            super()._choose_trigger()
        else:  # auto mode would roll, and the mains gives an edge every 20 ms
            self._once("TRSE", "EDGE,SR,LINE,HT,OFF", "EDGE,SR,LINE")

    def _set_trigger(self, trigger: Trigger, tolerance: float) -> None:
        name = f"C{trigger.channel}"
        self._once("TRSE", f"EDGE,SR,{name},HT,OFF")
        self._once(f"{name}:TRCP", "DC")
        self._keep(f"{name}:TRSL", "POS" if trigger.rising else "NEG")
        if tolerance < math.inf:
            self._set(f"{name}:TRLV", trigger.level, "V", tolerance)

    def _set_horizontal(self, wanted: Horizontal) -> None:
        used, sign = set(self._verticals), self.options["delay_sign"]
        depths = _SHARED_DEPTHS if used >= {1, 2} or used >= {3, 4} else _DEPTHS
        if self.link.identity().model.upper().endswith("X-U"):  # one converter serves all four channels
            depths = {1: _DEPTHS, 2: _SHARED_DEPTHS}.get(len(used), _QUARTER_DEPTHS)
        elif self.link.identity().model.upper().startswith("SDS2"):
            depths = _DEPTHS if depths is _SHARED_DEPTHS else _DOUBLE_DEPTHS
        self._while_running("MSIZ", depths[depth(list(depths), wanted.points)])
        self._until_stopped()  # while it rolls, it may ignore a delay
        self._set("TDIV", wanted.scale, "S")
        delay = self._set("TRDL", sign * wanted.centre, "S", wanted.scale / 50)
        self._first = sign * delay - wanted.width / 2

    def _set(self, node: str, value: float, unit: str, tolerance: float = 0.0) -> float:
        """Replies have three digits, so only a value of three digits can be read back exactly."""
        text = f"{value:.2E}"
        if (found := self.link.number(f"{node}?")) == float(text):
            return found
        return self.link.set_number(f"{node} {text}{unit}", f"{node}?", float(text), tolerance)

    def _until_stopped(self) -> None:
        self._stop()
        deadline = self.clock.now() + self._longest()
        while self._status() != "STOP":
            if self.clock.now() > deadline:
                raise BenchError(f"{self.name}: it does not stop")
            self._pause()

    def _start(self) -> None:
        self._new_record()  # an older one
        self._recorded = False
        # With ARM after SINGLE, records come without a trigger.
        self.link.write("TRMD AUTO" if self._free_running else "TRMD SINGLE")

    def _phase(self) -> Phase:
        if self._free_running and not self._recorded:
            if not self._new_record():
                return "triggered"
            self._until_stopped()
            self._recorded = True
        status = self._status()
        if status == "ROLL":
            raise BenchError(f"{self.name}: it is rolling, and cannot trigger; switch its Roll key off")
        if status == "STOP":  # which also lingers from the record before
            self._recorded = self._recorded or self._new_record()
        return _PHASES.get(status, "complete" if self._recorded else "stopped")

    def _status(self) -> str:
        return self.link.word("SAST?", "STOP", "ROLL", *_PHASES)

    def _new_record(self) -> bool:
        return bool(int(self.link.query("INR?", number, repeat=False)) & _NEW_RECORD)  # reading clears it

    def _force(self) -> None:
        self.clock.sleep(0.025)  # by then the mains has triggered it

    def _stop(self) -> None:
        self.link.write("STOP")

    def _download(self, channel: int) -> Download:
        link, vertical, most = self.link, self._verticals[channel], self.options["block_points"]
        # MSIZ is only a ceiling, and SANU? gets no reply for a channel that is off.
        if (rate := link.number("SARA?")) <= 0:
            raise EmptyRecord(f"{self.name}: it holds no record")
        held = round(rate * self._horizontal.width)
        data = b"".join(self._chunk(channel, n, most if n + most < held else 0) for n in range(0, held, most))
        if not math.isclose(len(data), held, rel_tol=0.005):
            wrong = BenchError if data else EmptyRecord
            raise wrong(f"{self.name}: {len(data)} points at {rate:g} a second do not fill its screen")
        data = data[: self._needed(self._first, 1 / rate, held)]
        # There is no preamble, so the settings are the scaling, and a knob may have been turned since.
        asked = (f"C{channel}:VDIV?", f"C{channel}:OFST?", "TDIV?", "TRDL?")
        delay = self.options["delay_sign"] * (self._first + self._horizontal.width / 2)
        for query, value in zip(
            asked, (vertical.scale, -vertical.centre, self._horizontal.scale, delay), strict=True
        ):
            if not math.isclose(link.number(query), value, rel_tol=1e-4, abs_tol=1e-12):
                raise BenchError(f"{self.name}: {query} has changed since the record was taken")
        # Two's complement: the guides' "subtract 255" is one code out.
        codes = np.frombuffer(data, np.int8)
        return Download(codes, self._first, 1 / rate, vertical.scale / 25, vertical.centre, (-128, 127))

    def _chunk(self, channel: int, first: int, count: int) -> bytes:
        """A count of 0 is all the rest."""
        self._once("WFSU", f"SP,1,NP,{count},FP,{first}")
        return self.link.block(f"C{channel}:WF? DAT2", trailer=b"\n\n")
