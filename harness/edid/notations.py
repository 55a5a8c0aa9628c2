"""Intel HEX, base64 and decimal, written again as plain hex on the same lines."""

import base64
import re

from harness.edid.decode import BLOCK

_INTEL_RECORD = re.compile(r"^[ \t]*:[0-9A-Fa-f]{10,}\s*$", re.MULTILINE)
_DATA, _SEGMENT, _UPPER_ADDRESS = 0, 2, 4
# It starts as a header, or as a blank memory. A line break follows only a line that is long enough to be wrapped.
_BASE64 = re.compile(
    r"(?<![\w+/])(?=AP/{7}w|A{40}|/{40}[/\s]*[8w]=)"
    r"(?:[A-Za-z0-9+/]{32,}+[ \t]*\n[ \t]*(?=[A-Za-z0-9+/]*+=|[A-Za-z0-9+/]{8,}+[ \t]*(?:[\n<\"]|$)))*"
    r"[A-Za-z0-9+/]*+=*"
)
_DECIMAL = re.compile(r"(?<![\w.])0(?:[\s,;]+255){6}(?:[\s,;]+\d{1,3}(?![\w.:]))+")


def as_hex(text: str) -> str:
    """Raises ValueError, naming the line, where the notation is damaged."""
    if _INTEL_RECORD.search(text):
        return _from_intel_hex(text)
    return _DECIMAL.sub(_from_decimal, _BASE64.sub(_from_base64, text))


def _from_intel_hex(text: str) -> str:
    lines = [line.strip() for line in text.split("\n")]
    base, first = 0, None
    for n, line in enumerate(lines):
        if not line.startswith(":"):
            continue
        record = bytes.fromhex(line[1:]) if re.fullmatch(r":(?:[0-9A-Fa-f]{2}){5,}", line) else b""
        if not record or len(record) != record[0] + 5 or sum(record) % 256:
            raise ValueError(f"line {n + 1}: this Intel HEX record has a wrong digit, length or checksum")
        kind, data, lines[n] = record[3], record[4:-1], ""
        if kind in (_SEGMENT, _UPPER_ADDRESS):
            base = int.from_bytes(data) << (4 if kind == _SEGMENT else 16)
        elif kind == _DATA and data:
            address = base + int.from_bytes(record[1:3])
            first = address if first is None else first
            if address < first:
                raise ValueError(
                    f"line {n + 1}: the Intel HEX records are not in the order of their addresses"
                )
            lines[n] = f"{address - first:08x}: {data.hex(' ')}"
    return "\n".join(lines)


def _from_base64(match: re.Match[str]) -> str:
    letters = "".join(match[0].split()).rstrip("=")
    return _in_place(match, base64.b64decode(letters + "==") if len(letters) % 4 != 1 else b"", "base64")


def _from_decimal(match: re.Match[str]) -> str:
    numbers = [int(word) for word in re.findall(r"\d+", match[0])]
    return _in_place(match, bytes(numbers) if max(numbers) < 256 else b"", "decimal")


def _in_place(match: re.Match[str], data: bytes, notation: str) -> str:
    """These notations have no rows, so nothing but its length shows that all of the EDID was found."""
    if not data or len(data) % BLOCK:
        line = match.string.count("\n", 0, match.start()) + 1
        raise ValueError(
            f"line {line}: the {notation} that starts here is not whole blocks of {BLOCK} bytes; "
            "it is cut off or damaged, or other text stands among its lines"
        )
    return data.hex(" ") + "\n" * match[0].count("\n")
