"""What a list of transactions shows: the EDID as it was read, the panel's DPCD registers, and link training."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal
from weakref import WeakKeyDictionary

from harness.analysis.events import DDC
from harness.analysis.record import Record
from harness.buses import aux_edges, aux_frames, aux_transactions, ddc
from harness.buses.transaction import Transaction
from harness.errors import Unseen

_EEPROM, _SEGMENT, _BLOCK = 0x50, 0x30, 128
_HEADER = bytes.fromhex("00ffffffffffff00")
_PATTERN = 0x102
_LONGEST_TRAINING = 0.3  # seconds. A pattern that comes later belongs to another power-up


@dataclass(frozen=True)
class Training:
    start: Transaction  # the first write of a pattern that the panel acknowledged
    end: Transaction | None  # the write that ends the patterns
    from_the_first: bool  # it starts with pattern 1. If not, its true start was missed


@dataclass(frozen=True)
class Traffic:
    bus: Literal["aux", "ddc"]
    transactions: Sequence[Transaction]

    @property
    def damaged(self) -> list[float]:
        return [each.time for each in self.transactions if each.space == "damaged"]

    @cached_property
    def edids(self) -> list[bytes]:
        """As many whole blocks as were read. A byte that reads differently a second time gives one more EDID."""
        images: list[dict[int, int]] = [{}]
        fresh: set[int] = set()  # places that have been read since the last image began
        for place, data in self._eeprom_reads():
            read = {place // 256 * 256 + (place + n) % 256: byte for n, byte in enumerate(data)}
            if any(images[-1][at] != byte for at, byte in read.items() if at in fresh):
                images.append(dict(images[-1]))
                fresh.clear()
            images[-1] |= read
            fresh |= read.keys()
        found = []
        for image in images:
            length = next(n for n in range(len(image) + 1) if n not in image) // _BLOCK * _BLOCK
            found += [bytes(image[n] for n in range(length))] * bool(length)
        return list(dict.fromkeys(found))

    @cached_property
    def registers(self) -> dict[int, int]:
        """The last that the panel gave for each."""
        reads = (each for each in self.transactions if (each.space, each.operation) == ("dpcd", "read"))
        return {at: byte for each in reads for at, byte in enumerate(each.taken, each.address)}

    @cached_property
    def trainings(self) -> list[Training]:
        found: list[Training] = []
        for each in self.transactions:
            if (each.space, each.operation) == ("dpcd", "write") and 0 <= _PATTERN - each.address < len(
                each.taken
            ):
                pattern, open_one = each.taken[_PATTERN - each.address] & 0x0F, found and not found[-1].end
                if open_one and not pattern:
                    found[-1] = Training(found[-1].start, each, found[-1].from_the_first)
                elif pattern and not (open_one and each.time - found[-1].start.time < _LONGEST_TRAINING):
                    found.append(Training(each, None, pattern == 1))
        return found

    def _eeprom_reads(self) -> list[tuple[int, bytes]]:
        """Where in the EEPROM each read began. After anything that was not understood, that is unknown."""
        reads: list[tuple[int, bytes]] = []
        offset: int | None = None
        segment: int | None = 0
        for each in self.transactions:
            ours = each.space == "i2c" and each.address in (_EEPROM, _SEGMENT)
            if each.space == "damaged" or (ours and each.answer == "none" and each.length):
                offset = None
                segment = None if each.space == "damaged" and segment else segment
            elif ours and each.operation == "write" and each.taken:
                if each.address == _SEGMENT:
                    segment = each.taken[0]
                else:
                    offset = (each.taken[0] + len(each.taken) - 1) % 256
            elif ours and each.operation == "read" and each.address == _EEPROM and each.taken:
                if offset is None and each.taken.startswith(_HEADER):
                    offset = 0
                if offset is not None and segment is not None:
                    reads.append((256 * segment + offset, each.taken))
                offset = None if offset is None else (offset + len(each.taken)) % 256
            if each.space == "i2c" and each.stops and each.answer != "defer":
                segment = 0
        return reads


_HEARD: WeakKeyDictionary[Record, Traffic] = WeakKeyDictionary()


def traffic_in(capture: Record) -> Traffic:
    """Several checks ask for the same capture's."""
    if capture not in _HEARD:
        _HEARD[capture] = _decoded(capture)
    return _HEARD[capture]


def _decoded(capture: Record) -> Traffic:
    waves = capture.waves
    legs = [waves[name] for name in ("aux_p", "aux_n") if name in waves] or [
        waves[name] for name in waves if name == "aux"
    ]
    if legs:
        frames = aux_frames.frames(aux_edges.edges(legs), legs[0].start, legs[0].end)
        return Traffic("aux", aux_transactions.transactions(frames, legs[0].start))
    if not waves.keys() >= set(DDC):
        raise Unseen("it holds neither AUX, nor both scl and sda")
    return Traffic("ddc", ddc.transactions(*(waves[name] for name in DDC)))
