"""Formats that are recognised and not read, since no real file has borne their volts out."""

import re
from pathlib import Path

from harness.captures.native.binary import AS_CSV

_RIGOL = "a Rigol .wfm; load it on the scope, and save it as CSV"
_SALEAE = "a Saleae session; open it in Logic, and export its raw data as binary or CSV"
_BY_CONTENT = {
    rb"\x01\xff\xff\xff|\xa5\xa5|\xa1\xa5": _RIGOL,
    rb"..:WFM#00\d|.{0,12}LLWFM": f"an older Tektronix .wfm; {AS_CSV} or as .isf",
    rb"\x89HDF\r\n": f"an HDF5 file (.h5); {AS_CSV}, or on a Keysight scope as .bin",
    rb"MATLAB \d\.\d MAT-file": f"a MATLAB file; {AS_CSV}",
    rb"%WDF": f"a Yokogawa .wdf; {AS_CSV}, which the scope calls ASCII",
    rb"SPB[A-Z]": f"an Owon .bin; {AS_CSV}",
    rb"PK\x03\x04.{26}(meta\.json|digital-\d+\.bin)": _SALEAE,
}
_BY_SUFFIX = {
    ".sal": _SALEAE,
    ".logicdata": _SALEAE,
    ".dsl": "a DSView session; open it in DSView, and export it as VCD",
    ".psdata": "a PicoScope file; open it in PicoScope, and save it as CSV",
    ".tss": "a Tektronix session; recall it on the scope, and save each waveform as .wfm or CSV",
    ".fst": "a GTKWave dump; convert it with fst2vcd",
    ".lsf": f"a GW Instek .lsf; {AS_CSV}",
    ".wfm": f"a .wfm that is not Tektronix's, such as Rigol's; {AS_CSV}",
    ".bin": f"a binary file that is not Keysight's, Rigol's or Saleae's, such as Siglent's; {AS_CSV}",
}
_EDID = b"\x00\xff\xff\xff\xff\xff\xff\x00"


def refuse(path: Path, start: bytes) -> None:
    """Text is never refused for its name. Even in UTF-16, it has no two empty bytes in a row."""
    if b"\0\0" not in start or start.startswith(_EDID):
        return
    named = (form for pattern, form in _BY_CONTENT.items() if re.match(pattern, start, re.DOTALL))
    if form := next(named, _BY_SUFFIX.get(path.suffix.lower())):
        raise ValueError(f"this is {form}")
