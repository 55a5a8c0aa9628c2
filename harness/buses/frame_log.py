"""A sniffer's log of AUX frames: a CSV with a time and the frame's bytes in hex on each row."""

import csv
from pathlib import Path

from harness.buses.aux_frames import Frame
from harness.buses.aux_transactions import transactions
from harness.buses.traffic import Traffic
from harness.errors import InputError
from harness.files import decode, read_bytes

_TIMES = {"timestamp_us": 1e-6, "time_us": 1e-6, "time_ms": 1e-3, "time_s": 1.0}
_SENDERS = {"source": True, "sink": False}


def read_frame_log(path: Path) -> Traffic | None:
    """None if the file is no such log."""
    try:
        with path.open("rb") as file:
            heading = decode(file.read(400)).partition("\n")[0].lower()
    except OSError:
        return None
    delimiter = max(",;\t", key=heading.count)
    names = [name.strip(' "') for name in heading.split(delimiter)]
    if not ("bytes" in names and (time := next((name for name in names if name in _TIMES), None))):
        return None
    frames = []
    lines = decode(read_bytes(path, 64_000_000)).splitlines()[1:]
    for number, line in enumerate(lines, 2):
        try:
            if line.strip(f" {delimiter}"):
                row = dict(zip(names, next(csv.reader([line], delimiter=delimiter)), strict=False))
                seconds, sender = float(row[time]) * _TIMES[time], row.get("from", "").strip().lower()
                frames.append(Frame(seconds, seconds, bytes.fromhex(row["bytes"]), _SENDERS.get(sender)))
        except (ValueError, KeyError, csv.Error):
            raise InputError(
                f"{path}: line {number}: needs a number under {time}, and hex under bytes"
            ) from None
    return Traffic("aux", transactions(frames, frames[0].time if frames else 0.0))
