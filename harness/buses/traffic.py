"""What a list of transactions shows: the EDID as it was read, the panel's DPCD registers, and link training."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal
from weakref import WeakKeyDictionary

from harness.analysis.capture import Capture
from harness.analysis.events import DDC
from harness.analysis.shape.phases import Phases
from harness.buses import aux_edges, aux_frames, aux_transactions, ddc
from harness.buses.transaction import Transaction
from harness.errors import Unseen

_EEPROM, _SEGMENT, _BLOCK = 0x50, 0x30, 128
_HEADER = bytes.fromhex("00ffffffffffff00")
_PATTERN, _LANE_STATUS, _ALIGNED = 0x102, 0x202, 0x204
_LONGEST_TRAINING = 0.3  # seconds. A pattern that comes later belongs to another power-up


@dataclass(frozen=True)
class Training:
    start: Transaction  # the first write of a pattern that the panel acknowledged
    end: Transaction | None  # the write that ends the patterns
    from_the_first: bool  # it starts with pattern 1. If not, its true start was missed
    failed: bool = False  # after its last pattern, the panel said that the lanes were not aligned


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

    def only_while(self, on: Phases) -> "Traffic":
        """The rest counts as not understood, so that no EDID is pieced together across it."""
        return replace(
            self,
            transactions=[
                each if on.is_on(each.time) else replace(each, space="damaged") for each in self.transactions
            ],
        )

    @cached_property
    def register_reads(self) -> list[dict[int, int]]:
        reads = (each for each in self.transactions if (each.space, each.operation) == ("dpcd", "read"))
        newest_first = dict.fromkeys(reversed([(each.address, each.taken) for each in reads]))
        return [dict(enumerate(data, address)) for address, data in reversed(newest_first)]

    @cached_property
    def registers(self) -> dict[int, int]:
        """The newest value that the panel gave for each."""
        return {address: byte for read in self.register_reads for address, byte in read.items()}

    @cached_property
    def trainings(self) -> list[Training]:
        found: list[Training] = []
        for each in (each for each in self.transactions if each.space == "dpcd"):
            values, running = dict(enumerate(each.taken, each.address)), bool(found and not found[-1].end)
            if each.operation == "read" and _ALIGNED in values and running:
                found[-1] = replace(found[-1], failed=not values[_ALIGNED] & 1)
            elif each.operation == "write" and _PATTERN in values:
                pattern = values[_PATTERN] & 0x0F
                if running and not pattern:
                    found[-1] = replace(found[-1], end=each)
                elif running and each.time - found[-1].start.time < _LONGEST_TRAINING:
                    found[-1] = replace(found[-1], failed=False)
                elif pattern:
                    found.append(Training(each, None, pattern == 1))
        return found

    @cached_property
    def lock_reports(self) -> list[tuple[Transaction, bool]]:
        """Each read of the lanes' status, and whether all that had their clock had symbol lock too."""
        found = []
        for each in (each for each in self.transactions if (each.space, each.operation) == ("dpcd", "read")):
            values = dict(enumerate(each.taken, each.address))
            if _LANE_STATUS in values:
                pairs = (values.get(_LANE_STATUS + n, 0) for n in (0, 1))
                lanes = [lane for pair in pairs for lane in (pair & 7, pair >> 4 & 7) if lane]
                found.append((each, bool(lanes) and all(lane & 4 for lane in lanes)))
        return found

    def _eeprom_reads(self) -> list[tuple[int, bytes]]:
        """Where in the EEPROM each read began. After anything that was not understood, that is unknown."""
        reads: list[tuple[int, bytes]] = []
        offset: int | None = None
        segment: int | None = 0
        deferred = b""
        for each in self.transactions:
            ours = each.space == "i2c" and each.address in (_EEPROM, _SEGMENT)
            if each.space == "damaged" or (ours and each.answer == "none" and each.length):
                offset = None
                segment = None if each.space == "damaged" and segment else segment
            elif (
                ours and each.operation != "read" and (each.data or (each.operation == "status" and deferred))
            ):
                # A write that the panel has put off is carried out when a request for its status is acknowledged.
                deferred = each.data or deferred
                written = deferred[: each.accepted] if each.answer == "ack" else b""
                deferred = b"" if written else deferred
                if each.address == _EEPROM:
                    offset = (written[0] + len(written) - 1) % 256 if written else None
                elif written or each.answer != "nack":
                    segment = written[0] if written else None
            elif ours and each.operation == "read" and each.address == _EEPROM and each.taken:
                if offset is None and each.taken.startswith(_HEADER):
                    offset = 0
                if offset is not None and segment is not None:
                    reads.append((256 * segment + offset, each.taken))
                offset = None if offset is None else (offset + len(each.taken)) % 256
            if each.space == "i2c" and each.stops and each.answer != "defer":
                segment = 0
        return reads


_HEARD: WeakKeyDictionary[Capture, Traffic] = WeakKeyDictionary()


def traffic_in(capture: Capture) -> Traffic:
    """Several checks ask for the same capture's."""
    if capture not in _HEARD:
        _HEARD[capture] = _decoded(capture)
    return _HEARD[capture]


def _decoded(capture: Capture) -> Traffic:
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
