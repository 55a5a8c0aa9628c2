"""A capture's text, a block of whole lines at a time, and the refusal of what is not text."""

import io
import re
from collections.abc import Generator
from pathlib import Path

from harness.files import encoding_of

MOST_BYTES = 4 << 30
# Small enough that a block and its numbers stay in the processor's cache.
BLOCK = 1 << 18

_ADVICE = "save the waveform as CSV"
_BINARY_FORMS = {
    b"PK\x03\x04": f"a zip archive, such as a workbook; {_ADVICE}",
    b"\xd0\xcf\x11\xe0": f"an Excel workbook; {_ADVICE}",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"\x89PNG": f"an image; {_ADVICE}",
    b"\xff\xd8\xff": f"an image; {_ADVICE}",
    b"%PDF": f"a PDF; {_ADVICE}",
    b"\x00\xff\xff\xff\xff\xff\xff\x00": "an EDID dump; use `panelhil edid`",
}


def blocks(path: Path) -> Generator[tuple[str, float], None, None]:
    """Text with LF line ends, and the fraction of the file read. Only the last block can lack its LF."""
    size = path.stat().st_size
    if not path.is_file():
        raise ValueError("not a regular file")
    if size == 0:
        raise ValueError("the file is empty")
    if size > MOST_BYTES:
        raise ValueError(
            f"{size:,} bytes is over the limit of {MOST_BYTES >> 30} GiB; save a shorter capture"
        )
    with path.open("rb") as file:
        encoding = _encoding(file.read(1 << 16))
        file.seek(0)
        with io.TextIOWrapper(file, encoding, errors="replace") as text:
            while block := text.read(BLOCK):
                rest = text.readline(BLOCK)
                if len(rest) == BLOCK:
                    raise ValueError(f"a line is longer than {BLOCK:,} characters: not a table of samples")
                yield block + rest, file.tell() / size


def _encoding(start: bytes) -> str:
    for signature, form in _BINARY_FORMS.items():
        if start.startswith(signature):
            raise ValueError(f"this is {form}")
    encoding = encoding_of(start)
    text = start[:4096].decode(encoding, errors="replace")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text)) > len(text) // 50:
        raise ValueError(f"this is a binary file; {_ADVICE}")
    # Windows software writes its own superset of Latin-1.
    return "cp1252" if encoding == "latin-1" else encoding
