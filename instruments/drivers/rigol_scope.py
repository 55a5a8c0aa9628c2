"""The commands that Rigol's scope families have in common."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from instruments.drivers.single_shot import Download, Phase, SingleShotScope
from instruments.drivers.steps import Horizontal, Vertical, depth
from instruments.errors import BenchError
from instruments.links.exchange import number
from instruments.roles import Input, Trigger

_CHUNK = 250_000  # points
_PHASES: dict[str, Phase] = {"RUN": "filling", "AUTO": "filling", "WAIT": "waiting", "TD": "triggered"}


class RigolScope(SingleShotScope):
    EXAMPLE_RESOURCE = "TCPIP::scope.invalid::5555::SOCKET"
    FORMAT: ClassVar[str]  # "BYTE" or "WORD"
    TOP_RATE: ClassVar[float]  # with one channel

    _depth = 0
    _has_run = False

    def _depths(self, share: int) -> Sequence[int]:
        """Those on offer when the memory is split `share` ways."""
        raise NotImplementedError

    def _prepare(self) -> None:
        self._keep(":TIM:MODE", "MAIN")
        self._keep(":ACQ:TYPE", "NORM")
        self._keep(":TRIG:SWE", "AUTO")  # :SING leaves it at SING
        self.link.write(":RUN")  # depth can be set only while running

    def _set_input(self, wanted: Input) -> None:
        node, limit = f":CHAN{wanted.channel}", "20M" if wanted.limit_bandwidth else "OFF"
        for setting, word in (("DISP", "1"), ("COUP", "DC"), ("INV", "0"), ("VERN", "0"), ("BWL", limit)):
            self._keep(f"{node}:{setting}", word)
        self.link.set_number(f"{node}:PROB {wanted.ratio:g}", f"{node}:PROB?", wanted.ratio)

    def _set_vertical(self, channel: int, vertical: Vertical) -> float:
        link, node = self.link, f":CHAN{channel}"
        link.set_number(f"{node}:SCAL {vertical.scale:g}", f"{node}:SCAL?", vertical.scale)
        link.write(f"{node}:OFFS {0 - vertical.centre:.6g}")  # mid-screen is minus the offset
        return -link.number(f"{node}:OFFS?")

    def _hide(self, channel: int) -> None:
        self._keep(f":CHAN{channel}:DISP", "0")

    def _set_trigger(self, trigger: Trigger, tolerance: float) -> None:
        self._keep(":TRIG:MODE", "EDGE")
        self._keep(":TRIG:COUP", "DC")
        self._keep(":TRIG:EDGE:SOUR", f"CHAN{trigger.channel}")
        self._keep(":TRIG:EDGE:SLOP", "POS" if trigger.rising else "NEG")
        level = trigger.level
        self.link.set_number(f":TRIG:EDGE:LEV {level:.6g}", ":TRIG:EDGE:LEV?", level, tolerance)

    def _set_horizontal(self, wanted: Horizontal) -> None:
        link, share = self.link, {1: 1, 2: 2}.get(len(self._verticals), 4)
        link.set_number(f":TIM:MAIN:SCAL {wanted.scale:g}", ":TIM:MAIN:SCAL?", wanted.scale)
        self._depth = depth(self._depths(share), min(wanted.points, wanted.width * self.TOP_RATE / share))
        # A depth that does not suit the number of channels is dropped without an error.
        link.write(f":ACQ:MDEP {self._depth}")
        if link.query(":ACQ:MDEP?", lambda reply: 0 if reply == "AUTO" else number(reply)) != self._depth:
            raise BenchError(
                f"{self.name}: it does not take a depth of {self._depth}; are its digital channels on?"
            )
        delay = wanted.centre
        link.set_number(f":TIM:MAIN:OFFS {delay:.9g}", ":TIM:MAIN:OFFS?", delay, wanted.scale / 50)

    def _start(self) -> None:
        # For a while after :SING the status is still the old one. Before a stimulus that must not be WAIT,
        # so the scope is stopped first. A record taken at once can come and go between two polls, so there
        # it must not be STOP, and the scope is left running.
        if self._acquisition.trigger:
            self._stop()
        self._until_running(not self._acquisition.trigger)
        self._has_run = not self._acquisition.trigger
        self._clear()
        self.link.write(":SING")

    def _until_running(self, running: bool) -> None:
        deadline = self.clock.now() + self._longest()
        while (self._status() != "STOP") != running:
            if self.clock.now() > deadline:
                raise BenchError(f"{self.name}: it does not {'run' if running else 'stop'}")
            self._pause()

    def _clear(self) -> None:
        """Drop the old record, in a family that cannot say whether it triggered."""

    def _phase(self) -> Phase:
        status = self._status()
        self._has_run |= status != "STOP"
        return _PHASES.get(status, "complete" if self._has_run else "stopped")

    def _status(self) -> str:
        return self.link.word(":TRIG:STAT?", "STOP", *_PHASES)

    def _force(self) -> None:
        self.link.write(":TFOR")

    def _stop(self) -> None:
        self.link.write(":STOP")

    def _download(self, channel: int) -> Download:
        self._keep(":WAV:SOUR", f"CHAN{channel}")
        self._keep(":WAV:MODE", "RAW")
        self._keep(":WAV:FORM", self.FORMAT)
        # The window outlives the record. From the first point, any end is valid, whatever the old one was.
        self._bound("STAR", 1)
        # In RAW mode neither the step nor the reference is the screen's. Firmware differs on whether the
        # preamble counts the points of the window or of the memory, so that field is not used.
        *_, interval, start, _, step, origin, reference = self.link.query(":WAV:PRE?", self._preamble)
        count = self._needed(start, interval, self._depth)
        kind = np.dtype("u1" if self.FORMAT == "BYTE" else "<u2")
        chunks = (self._chunk(n, min(n + _CHUNK, count), kind.itemsize) for n in range(0, count, _CHUNK))
        codes = np.frombuffer(b"".join(chunks), kind)
        return Download(codes, start, interval, step, -(origin + reference) * step, (0, np.iinfo(kind).max))

    def _chunk(self, first: int, stop: int, size: int) -> bytes:
        self._bound("STOP", stop)
        if first:
            self._bound("STAR", first + 1)
        data = self.link.block(":WAV:DATA?")
        if len(data) != (stop - first) * size:
            raise BenchError(f"{self.name}: asked for {stop - first} points and got {len(data) // size}")
        return data

    def _bound(self, node: str, point: int) -> None:
        self.link.write(f":WAV:{node} {point}")
        if (found := self.link.number(f":WAV:{node}?")) != point:  # a refused bound keeps its old value
            raise BenchError(f"{self.name}: sent :WAV:{node} {point}, but it reads {found:.0f}")

    def _preamble(self, reply: str) -> list[float]:
        fields = [number(field) for field in reply.split(",")]
        if len(fields) != 10 or fields[:2] != [("BYTE", "WORD").index(self.FORMAT), 2]:
            raise ValueError(f"{reply[:120]!r} is not the preamble of a RAW record in {self.FORMAT} format")
        if fields[4] <= 0 or fields[7] <= 0:
            raise BenchError(f"{self.name}: it holds no record")
        return fields
