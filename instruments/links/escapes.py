"""A terminal's output as plain text."""

import re

# Colours and cursor moves, window titles, and the short forms.
_ESCAPES = re.compile(rb"\x1b(\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]*(\x07|\x1b\\)|[ -/]*[0-Z\\^-~])")


def without_escapes(data: bytes) -> bytes:
    return _ESCAPES.sub(b"", data).replace(b"\0", b"")  # NUL is a slow terminal's padding
