"""The limit on a file's count of numbers, which is applied before any of them is read."""

from pathlib import Path

import numpy as np

_SAMPLES, _SAMPLE_BYTES = 256, 1 << 14
_CHUNK = 1 << 18


def has_more_lines(path: Path, most: int) -> bool:
    """Empty lines do not count. Samples from all over the file settle it, unless it is near the limit."""
    size = path.stat().st_size
    if size < 2 * most:
        return False
    with path.open("rb") as file:
        if size > _SAMPLES * _SAMPLE_BYTES:
            seen = 0
            for n in range(_SAMPLES):
                file.seek((size - _SAMPLE_BYTES) * n // (_SAMPLES - 1))
                seen += _lines(file.read(_SAMPLE_BYTES))
            share = seen * size / (_SAMPLES * _SAMPLE_BYTES) / most
            if abs(share - 1) > 0.02:
                return share > 1
            file.seek(0)
        count, last = 0, b""
        while chunk := file.read(_CHUNK):
            count, last = count + _lines(last + chunk), chunk[-4:].rstrip(b"\0")[-1:]
    return count > most


def _lines(data: bytes) -> int:
    # Without its zeros, UTF-16 has the line ends of ASCII.
    characters = np.frombuffer(data.replace(b"\0", b""), np.uint8)
    ends = (characters == ord("\n")) | (characters == ord("\r"))
    return int(np.count_nonzero(ends[1:] > ends[:-1]))
