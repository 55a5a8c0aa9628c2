"""Digilent WaveForms: `#` comments above a plain table. The rate in the comments is rounded, and unused."""

from harness.captures.dialects import plain
from harness.captures.head import Head
from harness.captures.layout import Layout


def layout(head: Head) -> Layout | None:
    if not head.mentions("digilent waveforms"):
        return None
    for tool in ("network analyzer", "spectrum analyzer", "impedance analyzer"):
        if head.mentions(f"digilent waveforms {tool}"):
            raise ValueError(f"this is an export of the {tool.title()}, not a waveform; use the Scope's")
    return plain.layout(head, "digilent")
