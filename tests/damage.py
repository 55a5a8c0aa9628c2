"""TOML files with a slip or two in them."""

import re

from hypothesis import strategies as st

_VALUES = (
    '""',
    "0",
    "-1",
    "nan",
    "1e400",
    "true",
    "[]",
    "[1]",
    "{}",
    "2026-01-01",
    '"0 V"',
    '"-5 ms"',
    '"x"',
    '"1e300 A"',
)


@st.composite
def damaged_toml(draw, text):
    for _ in range(draw(st.integers(1, 3))):
        kind = draw(st.sampled_from(["value", "value", "row", "line", "table", "bytes"]))
        pattern = {
            "value": r'(?<== )("[^"\n]*"|[\d.]+)',
            "row": r"(?<== )\{.*\}",
            "line": r"(?m)^\w.*\n",
            "table": r"(?m)^\[.*\n(?:.+\n)*",
            "bytes": r".{3}",
        }[kind]
        found = draw(st.sampled_from(list(re.finditer(pattern, text))))
        new = (
            st.sampled_from(_VALUES)
            if kind in ("value", "row")
            else st.text(max_size=3)
            if kind == "bytes"
            else st.just("")
        )
        text = text[: found.start()] + draw(new) + text[found.end() :]
    return text
