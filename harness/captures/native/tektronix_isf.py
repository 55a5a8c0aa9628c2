"""Tektronix's `.isf`: the scope's reply to `WAVFrm?`, which is a preamble in text and then a block of codes."""

import re
from pathlib import Path

from harness.captures.file import CaptureFile
from harness.captures.native.binary import AS_CSV, numbers
from harness.captures.native.channels import analog, assumptions, envelope, printable, unit_of
from harness.captures.options import ReadOptions
from instruments.waveform import Waveform

_LONGEST_PREAMBLE = 4096
# A scope may shorten each key to its capitals.
_FORMS = {
    "ENCdg": ("BIN", "BINARY"),
    "BN_Fmt": ("RI",),
    "BYT_Nr": ("1", "2"),
    "BYT_Or": ("MSB",),
    "PT_Fmt": ("Y", "ENV"),
}


class _Preamble:
    def __init__(self, text: bytes) -> None:
        pairs = re.findall(rb'(\w+) +(?:"([^"]*)"|([^;"]*));', text + b";")
        self._values = {key.decode().upper(): printable(quoted or bare) for key, quoted, bare in pairs}

    def text(self, key: str) -> str:
        return self._values.get(key.upper()) or self._values.get(re.sub("[a-z]", "", key), "")

    def number(self, key: str) -> float:
        try:
            return float(self.text(key))
        except ValueError:
            raise ValueError(f"its preamble has no number for {key.upper()}") from None


def recognises(path: Path, start: bytes) -> bool:
    return start.startswith((b":WFMP", b":WFMO"))


def read(path: Path, options: ReadOptions) -> CaptureFile:
    with path.open("rb") as file:
        start = file.read(_LONGEST_PREAMBLE)
        curve = re.search(rb":CURVE? #([1-9])([0-9]+)", start)
        if not curve:
            raise ValueError(f"no block of codes (:CURVE #) follows its preamble; {AS_CSV}")
        preamble = _Preamble(start[: curve.start()])
        _check_form(preamble)
        digits, width = int(curve[1]), int(preamble.text("BYT_Nr"))
        length, points = int(curve[2][:digits]), preamble.number("NR_Pt")
        if length != points * width:
            raise ValueError(
                f"its preamble announces {points:,.0f} codes, and its curve has {length:,} bytes"
            )
        codes = numbers(file, curve.start(2) + digits, f">i{width}", length // width, "its curve")
        if file.read(16).strip():
            raise ValueError("more follows its curve; save each channel in a file of its own")
    notes: list[str] = []
    source, *settings = preamble.text("WFId").split(",")
    name = source.upper() or path.stem
    if any(mode in "".join(settings) for mode in ("Average", "Envelope")):
        notes.append(f"{name} is made of several acquisitions ({settings[-1].strip()})")
    interval, scale = preamble.number("XINcr"), preamble.number("YMUlt")
    first = preamble.number("XZEro") - preamble.number("PT_Off") * interval
    shift = preamble.number("YZEro") - preamble.number("YOFf") * scale
    unit = unit_of(name, preamble.text("YUNit"), notes)
    wave = analog(Waveform(name, codes, first, interval, unit, scale, shift), notes)
    if preamble.text("PT_Fmt") == "ENV":  # NR_PT and XINCR count single codes, not pairs
        wave = envelope(wave, notes)
    return CaptureFile(path, "tek-isf", (wave,), assumptions([wave], notes))


def _check_form(preamble: _Preamble) -> None:
    if preamble.text("XUNit") != "s" or preamble.text("WFMTYPe") not in ("", "ANALOG"):
        raise ValueError("its preamble describes no analog waveform in time; save digital channels as CSV")
    for key, known in _FORMS.items():
        if (stated := preamble.text(key)) not in known:
            raise ValueError(f"its preamble has {key.upper()} {stated[:20]!a}, which is not read; {AS_CSV}")
