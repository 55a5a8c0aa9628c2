"""The commands that Rigol's scope families have in common."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from instruments.drivers.single_shot import Download, EmptyRecord, Phase, SingleShotScope
from instruments.drivers.steps import Horizontal, Vertical
from instruments.errors import BenchError
from instruments.links.exchange import number
from instruments.roles import Input, Trigger

_CHUNK = 250_000  # points
_PHASES: dict[str, Phase] = {"RUN": "filling", "AUTO": "filling", "WAIT": "waiting", "TD": "triggered"}


class RigolScope(SingleShotScope):
    EXAMPLE_RESOURCE = "TCPIP::scope.invalid::5555::SOCKET"
    FORMAT: ClassVar[str]  # "BYTE" or "WORD"
    TOP_RATE: ClassVar[float]  # with one channel

    STALE = 0.32

    _depth, _rate = 0, 1.0
    _has_run = _running = False
    _pieces: list[tuple[int, int]]  # of the record in hand, as they are read
    _first_time, _count = 0.0, 0

    def _depths(self, share: int) -> Sequence[int]:
        """Those on offer when the memory is split `share` ways."""
        raise NotImplementedError

    def _leftovers(self) -> Sequence[str]:
        return (":TRIG:HOLD 1.6e-8", ":TRIG:NREJ 0", ":TIM:DEL:ENAB 0")

    def _prepare(self) -> None:
        self._once(":TIM:MODE", "MAIN")
        self._keep(":ACQ:TYPE", "NORM")
        self._running, self._pieces = False, []

    def _run(self) -> None:
        if not self._running:
            self.link.write(":TRIG:SWE AUTO")  # :SING leaves it at SING
            self.link.write(":RUN")
            self._running = True

    def _set_input(self, wanted: Input) -> None:
        node, limit = f":CHAN{wanted.channel}", "20M" if wanted.limit_bandwidth else "OFF"
        for setting, word in (("DISP", "1"), ("COUP", "DC"), ("INV", "0")):
            self._keep(f"{node}:{setting}", word)
        self._once(f"{node}:VERN", "0")
        (self._once if wanted.limit_bandwidth else self._keep)(f"{node}:BWL", limit)

    def _set_vertical(self, channel: int, vertical: Vertical) -> float:
        link, node = self.link, f":CHAN{channel}"
        # A change of the probe's ratio changes the scale too, so the scale speaks for both.
        wanted = (vertical.ratio, vertical.scale)
        if link.known.get(node) != wanted or not math.isclose(
            link.number(f"{node}:SCAL?"), vertical.scale, rel_tol=1e-4
        ):
            self._keep_number(f"{node}:PROB", vertical.ratio)
            link.set_number(f"{node}:SCAL {vertical.scale:g}", f"{node}:SCAL?", vertical.scale)
            link.known[node] = wanted
        # Mid-screen is minus the offset.
        return -self._try_number(f"{node}:OFFS", 0 - vertical.centre, vertical.scale / 100)

    def _hide(self, channel: int) -> None:
        """A channel that is on may stay on, unless the record needs its share of the rate or the memory."""
        wanted = self._horizontal
        modest = wanted.points <= min(self._depths(4)[-1], wanted.width * self.TOP_RATE / 4) / 2
        if not (modest and self._is_on(channel)):
            self._once(f":CHAN{channel}:DISP", "0")

    def _is_on(self, channel: int) -> bool:
        return self.link.known.get(f":CHAN{channel}:DISP") == "1"

    def _set_trigger(self, trigger: Trigger, tolerance: float) -> None:
        source = str(self.link.known.get(":TRIG:EDGE:SOUR", "0"))
        # For a forced record, any source that is on.
        if tolerance == math.inf and self._is_on(int(source[-1])):
            self.link.known.pop(":TRIG:EDGE:LEV", None)
            return
        self._once(":TRIG:MODE", "EDGE")
        self._once(":TRIG:COUP", "DC")
        self._once(":TRIG:EDGE:SOUR", f"CHAN{trigger.channel}")
        self._once(":TRIG:EDGE:SLOP", "POS" if trigger.rising else "NEG")
        channel = (trigger.channel, self._verticals[trigger.channel])
        self._once_number(":TRIG:EDGE:LEV", trigger.level, tolerance, given=channel)

    def _set_horizontal(self, wanted: Horizontal) -> None:
        share = {1: 1, 2: 2}.get(sum(map(self._is_on, range(1, 5))), 4)
        self._once_number(":TIM:MAIN:SCAL", wanted.scale)
        self._choose_depth(wanted, share)
        self._length = self._depth / self._rate
        self._once_number(":TIM:MAIN:OFFS", wanted.centre, wanted.scale / 50, given=wanted.scale)

    def _choose_depth(self, wanted: Horizontal, share: int) -> None:
        """The record can be twice as long as the screen, so only the rate shows whether a depth is enough."""
        link, depths = self.link, self._depths(share)
        points = min(wanted.points, wanted.width * self.TOP_RATE / share)
        for depth in [each for each in depths if each >= points] or depths[-1:]:
            # A depth that does not suit the number of channels is dropped without an error.
            if link.known.get("depth") != (depth, share):
                self._run()  # depth can be set only while running
                link.write(f":ACQ:MDEP {depth}")
                if link.query(":ACQ:MDEP?", lambda reply: 0 if reply == "AUTO" else number(reply)) != depth:
                    raise BenchError(
                        f"{self.name}: it does not take a depth of {depth}; are its digital channels on?"
                    )
                link.known["depth"] = (depth, share)
            if (rate := f"rate at {wanted.scale} {depth} {share}") not in link.known:
                self._run()  # stopped, it gives the rate of its last record
                link.known[rate] = link.query(":ACQ:SRAT?", _rate)
            self._depth, self._rate = depth, link.known[rate]
            if self._rate * wanted.width >= points * (1 - 1e-9):
                return

    def _start(self) -> None:
        # For a while after :SING the status is still the old one. Before a stimulus that must not be WAIT,
        # so the scope is stopped first. A record taken at once can come and go between two polls, so there
        # it must not be STOP, and the scope is left running.
        if self._acquisition.trigger:
            self._stop()
        else:
            self._run()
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
        self._once(":WAV:SOUR", f"CHAN{channel}")
        self._once(":WAV:MODE", "RAW")
        self._once(":WAV:FORM", self.FORMAT)
        if not self._pieces:
            self._bound("STAR", 1)  # the window outlives a record, and the preamble's times may follow it
        # In RAW mode neither the step nor the reference is the screen's. Firmware differs on whether the
        # preamble counts the points of the window or of the memory, so that field is not used.
        *_, interval, start, _, step, origin, reference = self.link.query(":WAV:PRE?", self._preamble)
        if not self._pieces:
            self._plan_pieces(start, interval)
        kind = np.dtype("u1" if self.FORMAT == "BYTE" else "<u2")
        data = {piece: self._chunk(*piece, kind.itemsize) for piece in self._pieces}
        self._pieces.reverse()  # so that the next channel starts with the window that is set now
        codes = np.frombuffer(b"".join(data[piece] for piece in sorted(data)), kind)[: self._count]
        shift = -(origin + reference) * step
        return Download(codes, self._first_time, interval, step, shift, (0, np.iinfo(kind).max))

    def _plan_pieces(self, start: float, interval: float) -> None:
        # What lies to the left of the screen is not read, where there is much of it.
        spare = math.floor((self._horizontal.centre - self._horizontal.width / 2 - start) / interval)
        first = spare if spare > _CHUNK / 5 else 0
        self._first_time = start + first * interval
        self._count = self._needed(self._first_time, interval, self._depth - first)
        # All of a small record is read, which spares a setting.
        stop = self._depth if self._depth <= _CHUNK / 5 else first + self._count
        self._pieces = [(n, min(n + _CHUNK, stop)) for n in range(first, stop, _CHUNK)]

    def _chunk(self, first: int, stop: int, size: int) -> bytes:
        """The window's start never passes its end."""
        if self.link.known.get(":WAV:STAR", (math.inf,))[0] > first + 1:
            self._bound("STAR", first + 1 if ":WAV:STAR" in self.link.known else 1)
        self._bound("STOP", stop)
        self._bound("STAR", first + 1)
        data = self.link.block(":WAV:DATA?")
        if len(data) != (stop - first) * size:
            self.link.known.pop(":WAV:STAR", None)
            self.link.known.pop(":WAV:STOP", None)
            wrong = BenchError if data else EmptyRecord
            raise wrong(f"{self.name}: asked for {stop - first} points and got {len(data) // size}")
        return data

    def _bound(self, node: str, point: int) -> None:
        link, node = self.link, f":WAV:{node}"
        state = (point, self._depth * (point > 1))  # a smaller depth may have moved it
        if link.known.get(node) != state:
            link.write(f"{node} {point}")
            if (found := link.number(f"{node}?")) != point:  # a refused bound keeps its old value
                raise BenchError(f"{self.name}: sent {node} {point}, but it reads {found:.0f}")
            link.known[node] = state

    def _preamble(self, reply: str) -> list[float]:
        fields = [number(field) for field in reply.split(",")]
        if len(fields) != 10 or fields[:2] != [("BYTE", "WORD").index(self.FORMAT), 2]:
            raise ValueError(f"{reply[:120]!r} is not the preamble of a RAW record in {self.FORMAT} format")
        if fields[4] <= 0 or fields[7] <= 0:
            raise EmptyRecord(f"{self.name}: it holds no record")
        return fields


def _rate(reply: str) -> float:
    if (rate := number(reply)) <= 0:
        raise ValueError(f"{reply!r} is no sample rate")
    return rate
