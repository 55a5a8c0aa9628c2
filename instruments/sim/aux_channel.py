"""What the source and the panel say on AUX at a power-up, and how that looks on one leg."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from instruments.sim.board import LinkStart
from instruments.sim.chips import dpcd_registers
from instruments.sim.world import World
from instruments.waveform import Floats

_PREAMBLE = {True: 26, False: 16}  # zeros, from the source and from the panel
_TURNAROUND, _PAUSE, _TIMEOUT, _POLL = 6e-6, 40e-6, 450e-6, 0.02
_PANELS_SWING, _PANELS_BIAS = 0.7, 0.15  # a share of the source's swing, and volts above its bias


@dataclass(frozen=True)
class _Burst:
    start: float
    half_bit: float
    halves: Floats  # +1 or -1 for each
    from_source: bool

    @property
    def end(self) -> float:
        return self.start + len(self.halves) * self.half_bit


def leg(world: World, sign: int, t: Floats) -> Floats:
    """Volts about the resting level."""
    volts, swing = np.zeros(len(t)), world.settings["source.aux_swing"] / 4
    for number, link in enumerate(world.board.link_starts):
        if t[0] < link.trained + 0.01 and min(link.powered, link.training - 0.05) < t[-1]:
            if link not in world.conversations:
                world.conversations[link] = list(_conversation(world, link, first=not number))
            for burst in world.conversations[link]:
                part = slice(*np.searchsorted(t, [burst.start, burst.end]))
                bits = (
                    sign
                    * burst.halves[
                        np.minimum((t[part] - burst.start) / burst.half_bit, len(burst.halves) - 1).astype(
                            int
                        )
                    ]
                )
                volts[part] = (
                    swing * bits if burst.from_source else _PANELS_SWING * swing * bits + _PANELS_BIAS
                )
    return volts


def _conversation(world: World, link: LinkStart, first: bool) -> Iterator[_Burst]:
    s, registers = world.settings, dpcd_registers(world.settings)

    def read(address: int, count: int) -> tuple[bytes, bytes]:
        values = (registers.get(address + n, 0) & 0xFF for n in range(count))
        return bytes([0x90, address >> 8, address & 0xFF, count - 1]), bytes([0, *values])

    def write(address: int, *values: int) -> tuple[bytes, bytes]:
        return bytes([0x80, address >> 8, address & 0xFF, len(values) - 1, *values]), b"\x00"

    def said(time: float, exchanges: list[tuple[bytes, bytes]]) -> list[_Burst]:
        """`time` is that of the first request's first data bit."""
        bursts: list[_Burst] = []
        time -= (_PREAMBLE[True] + 4) * s["source.aux_bit"]
        for request, reply in exchanges:
            bursts.append(_encoded(time, request, s["source.aux_bit"], True))
            awake = world.running(time, min(s["panel.aux_delay"], s["panel.hpd_delay"]))
            if awake:
                bursts.append(_encoded(bursts[-1].end + _TURNAROUND, reply, s["panel.aux_bit"], False))
            time = bursts[-1].end + (_PAUSE if awake else _TIMEOUT)
        return bursts

    opening = [write(0x600, 1), read(0x000, 16), read(0x700, 3)]
    if first or not s.flag("source.caches_edid"):
        opening += _edid_read(bytes.fromhex(s.text("panel.edid")))
    opening += [write(0x100, 0x0A, 0x80 | int(s["panel.lanes"])), read(0x102, 1)]
    begins = link.training - 0.6e-3 * len(opening)
    for time in np.arange(
        link.powered + 1e-3, begins - 1e-3, _POLL
    ).tolist():  # it does not wait for HPD to ask
        yield from said(time, [read(0x200, 1)])
    yield from said(begins, opening)
    yield from said(link.training, [write(0x102, 0x21, 0, 0, 0, 0)])
    if link.trained - link.training > 1.5e-3:
        locked = (read(0x202, 3)[0], b"\x00\x11\x11\x80")
        aligned = (read(0x202, 3)[0], b"\x00\x77\x77\x81")
        yield from said((link.training + link.trained) / 2 - 3e-4, [locked, write(0x102, 0x22), aligned])
    yield from said(max(link.trained, link.training + 0.2e-3), [write(0x102, 0)])


def _edid_read(edid: bytes) -> list[tuple[bytes, bytes]]:
    """The panel defers one request, and answers another with only half of what was asked."""
    more, steps, place = b"\x50\x00\x50", [], 0
    while place < len(edid):
        if place % 256 == 0:
            steps += [(b"\x40\x00\x30\x00" + bytes([place // 256]), b"\x00")] * bool(place)
            steps += [(b"\x40\x00\x50\x00\x00", b"\x00"), (more + b"\x0f", b"\x80")]
        asked = min(16, 128 - place % 128)
        given = edid[place : place + (8 if place == 32 else asked)]
        steps.append((more + bytes([asked - 1]), b"\x00" + given))
        place += len(given)
    return [*steps, (b"\x10\x00\x50", b"\x00")]


def _encoded(start: float, data: bytes, bit: float, from_source: bool) -> _Burst:
    code = {"0": "-+", "1": "+-"}
    mark = "++++----"
    text = (
        code["0"] * _PREAMBLE[from_source]
        + mark
        + "".join(code[b] for byte in data for b in f"{byte:08b}")
        + mark
    )
    return _Burst(start, bit / 2, np.array([1.0 if half == "+" else -1.0 for half in text]), from_source)
