"""One request and its answer, on AUX or on DDC."""

from dataclasses import dataclass
from typing import Literal

Answer = Literal["ack", "nack", "defer", "none"]
Operation = Literal["read", "write", "status"]


@dataclass(frozen=True)
class Transaction:
    time: float  # of the request's first bit
    end: float
    # What the address is in. Of a damaged one, only the time is known.
    space: Literal["dpcd", "i2c", "damaged"]
    operation: Operation = "read"
    address: int = 0
    length: int = 0  # that was asked for
    data: bytes = b""  # written, or read
    answer: Answer = "none"
    stops: bool = True  # an I2C stop follows
    accepted: int | None = None  # of a write: how many bytes the panel took, where it says so

    @property
    def taken(self) -> bytes:
        """The bytes that were really written or read."""
        return self.data[: self.accepted] if self.answer == "ack" else b""
