"""AUX frames as requests and replies. Nothing on the wire says who sent a frame: its form and its time do."""

from collections.abc import Sequence
from dataclasses import replace

from harness.buses.aux_frames import Frame
from harness.buses.transaction import Answer, Operation, Transaction

_ANSWERS: dict[int, Answer] = {0x00: "ack", 0x10: "nack", 0x20: "defer", 0x40: "nack", 0x80: "defer"}
_OPERATIONS: tuple[Operation, ...] = ("write", "read", "status")
_PROMPT = (
    360e-6  # seconds to a reply's first data bit. The panel must begin within 300 us; the source waits 400 us
)
_LATE = 1.1e-3  # a panel that was asleep


def transactions(frames: Sequence[Frame], start: float) -> list[Transaction]:
    found: list[Transaction] = []
    waiting = False
    for frame in frames:
        request = _request(frame)
        gap = frame.time - found[-1].end if found else frame.time - start
        replied = _replied(found[-1], frame) if waiting and gap < _LATE else None
        if replied and (gap < _PROMPT or not request):
            found[-1], waiting = replied, False
        elif request:
            found.append(request)
            waiting = True
        elif found or gap > _PROMPT:  # before that, it answers a request that the capture lacks
            found.append(Transaction(frame.time, frame.end, "damaged"))
            waiting = False
    return found


def _request(frame: Frame) -> Transaction | None:
    data = frame.data
    if not data or len(data) < 3 or frame.from_source is False:
        return None
    command, address = data[0] >> 4, int.from_bytes(data[:3]) & 0xFFFFF
    native, length = command in (8, 9), data[3] + 1 if len(data) > 3 else 0
    if not (length <= 16 and (length if native else command < 8 and command & 3 < 3 and address < 0x80)):
        return None
    operation = _OPERATIONS[command & 3]
    if len(data[4:]) != (length if operation == "write" else 0):
        return None
    stops = native or not command & 4
    return Transaction(
        frame.time, frame.end, "dpcd" if native else "i2c", operation, address, length, data[4:], stops=stops
    )


def _replied(request: Transaction, frame: Frame) -> Transaction | None:
    if not frame.data or frame.from_source or not (answer := _ANSWERS.get(frame.data[0])):
        return None
    rest, done = frame.data[1:], replace(request, end=frame.end, answer=answer)
    if request.operation == "read" and answer == "ack":
        return replace(done, data=rest) if len(rest) <= request.length else None
    if answer != "ack":  # some panels fill a refusal up with zeros
        return done if len(rest) <= 1 or not any(rest) else None
    # A byte after the reply to an I2C write counts what was written.
    return (
        replace(done, accepted=rest[0] if rest and request.space == "i2c" else None)
        if len(rest) <= 1
        else None
    )
