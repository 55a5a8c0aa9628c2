"""Keysight and Agilent InfiniiVision oscilloscopes: the 1000, 2000, 3000 and 4000 X-Series."""

import re
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from instruments.driver import Connection
from instruments.drivers.single_shot import Download, EmptyRecord, Phase, SingleShotScope
from instruments.drivers.steps import Horizontal, Vertical, steps
from instruments.errors import BenchError
from instruments.links.exchange import number
from instruments.roles import Input, Trigger

_RUNNING = 8  # in the operation register


class KeysightInfiniiVision(SingleShotScope):
    MODELS = r"(DSO|MSO|EDU)-?X ?[1-4]\d\d[24]"
    EXAMPLE_RESOURCE = "TCPIP::scope.invalid::5025::SOCKET"
    OPTIONS: ClassVar = {"fifty_ohm": []}  # the channels whose probes need a 50 ohm input
    BANDWIDTH = 50e6
    ACCURACY: ClassVar = {  # of the 1000 X-Series, the least accurate
        "gain": "3 %",
        "offset": "2 mV",
        "offset_divisions": "0.1",
        "offset_gain": "1 %",
        "timebase": "75 ppm",
    }
    ASSUMED = tuple(ACCURACY)
    DIVISIONS = 10
    TIME_STEPS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
    REACH = ((0.2, 2), (10, 50))

    _armed = _triggered = _forced = False

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        if any(type(each) is not int or not 1 <= each <= 4 for each in self.options["fifty_ohm"]):
            raise ValueError("fifty_ohm: should be a list of channels, such as [3, 4]")

    def _gain(self) -> float:
        better = (
            re.search(r"X ?[34]\d{3}", self.link.identity().model) and "gain" not in self.connection.accuracy
        )
        return 0.02 if better else super()._gain()

    def _leftovers(self) -> Sequence[str]:
        return (":TRIG:HOLD 60e-9", ":TRIG:NREJ 0", ":TRIG:HFR 0")

    def _ratio(self, wanted: Input) -> float:
        return wanted.ratio  # it takes any

    def _prepare(self) -> None:
        self._stop()
        self._keep(":ACQ:TYPE", "NORM")
        self._once(":TIM:MODE", "MAIN")  # which also ends a zoom
        self._once(":TIM:REF", "CENT")
        self._once(":ACQ:MODE", "RTIM")
        self._once(":TRIG:SWE", "NORM")

    def _set_input(self, wanted: Input) -> None:
        node, limit = f":CHAN{wanted.channel}", str(int(wanted.limit_bandwidth))
        if wanted.channel not in self.options["fifty_ohm"]:
            self._keep(f"{node}:IMP", "ONEM")
        elif self.link.word(f"{node}:IMP?", "ONEM", "FIFT") != "FIFT":
            # An active probe selects 50 ohm itself. Selecting it here could put that load on a panel's rail.
            raise BenchError(
                f"{self.name}: channel {wanted.channel} is not at 50 ohm; is its probe plugged in?"
            )
        for setting, word in (("DISP", "1"), ("COUP", "DC"), ("INV", "0"), ("BWL", limit)):
            self._keep(f"{node}:{setting}", word)
        self._keep_number(f"{node}:PROB", wanted.ratio)  # asked first: a probe that the scope senses fixes it

    def _set_vertical(self, channel: int, vertical: Vertical) -> float:
        self._keep_number(f":CHAN{channel}:SCAL", vertical.scale)
        # Unlike a Rigol's, the offset is mid-screen.
        return self._try_number(f":CHAN{channel}:OFFS", vertical.centre, vertical.scale / 100)

    def _hide(self, channel: int) -> None:
        self._once(f":CHAN{channel}:DISP", "0")

    def _set_trigger(self, trigger: Trigger, tolerance: float) -> None:
        self._once(":TRIG:MODE", "EDGE")
        self._once(":TRIG:EDGE:SOUR", f"CHAN{trigger.channel}")  # first: each source has a level of its own
        self._once(":TRIG:EDGE:COUP", "DC")
        self._once(":TRIG:EDGE:REJ", "OFF")
        self._once(":TRIG:EDGE:SLOP", "POS" if trigger.rising else "NEG")
        channel = (trigger.channel, self._verticals[trigger.channel])
        self._once_number(":TRIG:EDGE:LEV", trigger.level, tolerance, given=channel)

    def _set_horizontal(self, wanted: Horizontal) -> None:
        self._once_number(":TIM:SCAL", wanted.scale)
        self._once_number(":TIM:POS", wanted.centre, wanted.scale / 50, given=wanted.scale)

    def _start(self) -> None:
        self.link.word("*OPC?", "1", "+1")  # the stop has taken effect
        for latch in (":AER?", ":TER?"):  # they may still be set from the last record
            self._latched(latch)
        self._armed = self._triggered = self._forced = False
        self.link.write(":SING")  # not :DIG, which takes no more commands until it has triggered

    def _phase(self) -> Phase:
        self._armed = self._armed or self._latched(":AER?")
        if not self._armed:
            return "filling"
        running = int(self.link.number(":OPER:COND?")) & _RUNNING
        self._triggered = self._triggered or self._latched(":TER?")
        if running:  # the trigger's latch is set while the record is still filling
            return "triggered" if self._triggered else "waiting"
        return "complete" if self._triggered or self._forced else "stopped"

    def _latched(self, query: str) -> bool:
        return bool(self.link.query(query, number, repeat=False))  # reading clears it

    def _force(self) -> None:
        self.link.write(":TRIG:FORC")
        self._forced = True

    def _stop(self) -> None:
        self.link.write(":STOP")

    def _download(self, channel: int) -> Download:
        self._once(":WAV:SOUR", f"CHAN{channel}")
        self._once(":WAV:FORM", "BYTE")
        self._once(":WAV:UNS", "1")
        self._once(":WAV:POIN:MODE", "RAW")  # before the count, which it resets
        self._choose_points(channel)
        self._check("choosing the record")  # a query that fails gets no reply, only an entry in the queue
        _, _, points, _, interval, start, first, step, origin, reference = self.link.query(
            ":WAV:PRE?", _preamble
        )
        codes = np.frombuffer(self.link.block(":WAV:DATA?"), np.uint8)
        if len(codes) != points:
            raise BenchError(
                f"{self.name}: its preamble counts {points:.0f} points, and it sent {len(codes)}"
            )
        # 0 is a hole, 1 is clipped low and 255 is clipped high.
        return Download(codes, start - first * interval, interval, step, origin - reference * step, (1, 255))

    def _choose_points(self, channel: int) -> None:
        """The depth cannot be set. The scope thins its record out, often to fewer points than asked."""
        link, wanted = self.link, self._horizontal.points
        held = link.number(":ACQ:POIN?")
        for asked in steps(max(min(wanted, held), 1000)):
            link.write(f":WAV:POIN {asked:.0f}")
            if not (offered := link.number(":WAV:POIN?")):
                raise EmptyRecord(f"{self.name}: it holds no record of channel {channel}")
            if offered >= wanted or asked >= held:
                return


def _preamble(reply: str) -> list[float]:
    """A DSO-X 2022A sometimes answers only +0, and answers properly when the link asks again."""
    fields = [number(field) for field in reply.split(",")]
    if len(fields) != 10 or fields[:2] != [0, 0] or fields[4] <= 0 or fields[7] <= 0:
        raise ValueError(f"{reply[:120]!r} is not the preamble of a normal record in bytes")
    return fields
