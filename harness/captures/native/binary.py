"""Fields and arrays from a binary file. No count in a file is trusted beyond the file's own size."""

import os
import struct
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

AS_CSV = "save the waveform as CSV"


def fields(file: BinaryIO, at: int, layout: str, what: str) -> tuple[Any, ...]:
    """Little-endian, in the notation of `struct`."""
    size = struct.calcsize(f"<{layout}")
    _seek(file, at, size, what)
    return struct.unpack(f"<{layout}", file.read(size))


def numbers(file: BinaryIO, at: int, kind: str, count: int, what: str) -> NDArray[Any]:
    """In this computer's byte order, whichever the file has."""
    stored = np.dtype(kind)
    _seek(file, at, count * stored.itemsize, what)
    found = np.fromfile(file, stored, count)
    return found if stored.isnative else found.byteswap(inplace=True).view(stored.newbyteorder())


def _seek(file: BinaryIO, at: int, size: int, what: str) -> None:
    length = os.fstat(file.fileno()).st_size
    if not 0 <= at <= at + size <= length:
        raise ValueError(
            f"{what}: {size:,} bytes are due at byte {at:,}, in a file of {length:,}; it is cut short or damaged"
        )
    file.seek(at)
