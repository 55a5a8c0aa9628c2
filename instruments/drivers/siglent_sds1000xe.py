"""Siglent SDS1000X-E oscilloscopes."""

import math
from typing import ClassVar

import numpy as np

from instruments.driver import Connection
from instruments.drivers.single_shot import Download, Phase, SingleShotScope
from instruments.drivers.steps import Horizontal, Vertical, depth
from instruments.errors import BenchError
from instruments.links.exchange import number
from instruments.roles import Input, Trigger

_DEPTHS = {14_000: "14K", 140_000: "140K", 1_400_000: "1.4M", 14_000_000: "14M"}
_SHARED_DEPTHS = {7_000: "7K", 70_000: "70K", 700_000: "700K", 7_000_000: "7M"}  # both channels of a pair on
_PHASES: dict[str, Phase] = {"ARM": "filling", "AUTO": "filling", "READY": "waiting", "TRIG'D": "triggered"}
_NEW_RECORD = 1  # in the INR register


class SiglentSds1000xe(SingleShotScope):
    MODELS = r"SDS1\d\d[24]X-E"
    EXAMPLE_RESOURCE = "TCPIP::scope.invalid::5025::SOCKET"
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
        """There is no queue: two registers each hold their last code. CHDR may still be on."""
        codes = {
            register: self.link.query(
                f"{register}?", lambda reply: number(reply.split(" ")[-1]), repeat=False
            )
            for register in ("CMR", "EXR")
        }
        return [f"{register} {code:g}" for register, code in codes.items() if code]

    def _prepare(self) -> None:
        self._keep("CHDR", "OFF")  # or replies come with a header and a unit
        self._keep("TRMD", "AUTO")  # the depth and the mode can be set only while running
        self._keep("ACQW", "SAMPLING")
        self._keep("XYDS", "OFF")

    def _set_input(self, wanted: Input) -> None:
        link, name, limit = self.link, f"C{wanted.channel}", "ON" if wanted.limit_bandwidth else "OFF"
        for setting, word in (("TRA", "ON"), ("CPL", "D1M"), ("INVS", "OFF")):
            self._keep(f"{name}:{setting}", word)
        if f"{name},{limit}" not in link.text("BWL?"):  # one reply lists every channel
            link.write(f"BWL {name},{limit}")
            if f"{name},{limit}" not in (found := link.text("BWL?")):
                raise BenchError(f"{self.name}: sent BWL {name},{limit}, but BWL? reads {found!r}")
        if link.number(f"{name}:ATTN?") != wanted.ratio:
            link.set_number(f"{name}:ATTN {wanted.ratio:g}", f"{name}:ATTN?", wanted.ratio)  # 10, never 10.0

    def _set_vertical(self, channel: int, vertical: Vertical) -> float:
        self._set(f"C{channel}:VDIV", vertical.scale, "V")
        self.link.write(f"C{channel}:OFST {0 - vertical.centre:.2E}V")  # mid-screen is minus the offset
        return -self.link.number(f"C{channel}:OFST?")

    def _hide(self, channel: int) -> None:
        self._keep(f"C{channel}:TRA", "OFF")

    def _set_trigger(self, trigger: Trigger, tolerance: float) -> None:
        name = f"C{trigger.channel}"
        self._keep("TRSE", f"EDGE,SR,{name},HT,OFF")
        self._keep(f"{name}:TRCP", "DC")
        self._keep(f"{name}:TRSL", "POS" if trigger.rising else "NEG")
        self._set(f"{name}:TRLV", trigger.level, "V", tolerance)

    def _set_horizontal(self, wanted: Horizontal) -> None:
        used, sign = set(self._verticals), self.options["delay_sign"]
        depths = _SHARED_DEPTHS if used >= {1, 2} or used >= {3, 4} else _DEPTHS
        self._keep("MSIZ", depths[depth(list(depths), wanted.points)])
        self._set("TDIV", wanted.scale, "S")
        self._first = (
            sign * self._set("TRDL", sign * wanted.centre, "S", wanted.scale / 50) - wanted.width / 2
        )

    def _set(self, node: str, value: float, unit: str, tolerance: float = 0.0) -> float:
        """Replies have three digits, so only a value of three digits can be read back exactly."""
        text = f"{value:.2E}"
        return self.link.set_number(f"{node} {text}{unit}", f"{node}?", float(text), tolerance)

    def _start(self) -> None:
        self._stop()
        deadline = self.clock.now() + self._longest()
        while self._status() != "STOP":
            if self.clock.now() > deadline:
                raise BenchError(f"{self.name}: it does not stop")
            self._pause()
        self._new_record()  # one from the free run
        self._recorded = False
        self.link.write("TRMD SINGLE")  # with ARM after it, records come without a trigger

    def _phase(self) -> Phase:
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
        self.link.write("FRTR")

    def _stop(self) -> None:
        self.link.write("STOP")

    def _download(self, channel: int) -> Download:
        link, vertical, most = self.link, self._verticals[channel], self.options["block_points"]
        # MSIZ is only a ceiling. SANU? answers for the first channel of a pair alone.
        rate, held = link.number("SARA?"), round(link.number(f"SANU? C{1 if channel < 3 else 3}"))
        if rate <= 0 or not math.isclose(held / rate, self._horizontal.width, rel_tol=0.005):
            raise BenchError(f"{self.name}: {held} points at {rate:g} a second do not fill its screen")
        count = self._needed(self._first, 1 / rate, held)
        data = b"".join(self._chunk(channel, n, min(most, count - n)) for n in range(0, count, most))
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
        window = f"SP,1,NP,{count},FP,{first}"
        self.link.set_word(f"WFSU {window}", "WFSU?", window)
        data = self.link.block(f"C{channel}:WF? DAT2", trailer=b"\n\n")
        if len(data) != count:
            raise BenchError(f"{self.name}: asked for {count} points and got {len(data)}")
        return data
