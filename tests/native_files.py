"""Writers of instruments' own formats, for the shapes of which `../shared` has no real file."""

import io
import struct
import zipfile

import numpy as np


def zipped(members, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


def sigrok(lines, hertz, chunk=1 << 22):
    """`lines` are up to eight arrays of booleans, by name."""
    data = sum(np.asarray(line, np.uint8) << bit for bit, line in enumerate(lines.values())).tobytes()
    probes = "".join(f"probe{n}={name}\n" for n, name in enumerate(lines, 1))
    metadata = f"[device 1]\ncapturefile=logic-1\ntotal probes=8\nsamplerate={hertz} Hz\n{probes}unitsize=1\n"
    chunks = {f"logic-1-{at // chunk + 1}": data[at : at + chunk] for at in range(0, len(data), chunk)}
    return zipped({"version": "2", "metadata": metadata, **chunks})


def keysight(channels, interval, start=0.0, unit=1, kind=1):
    body = b""
    for name, volts in channels.items():
        count = len(volts)
        body += struct.pack(
            "<5If3d2I56x16s12x",
            140,
            kind,
            1,
            count,
            1,
            count * interval,
            start,
            interval,
            start,
            2,
            unit,
            name.encode(),
        )
        body += struct.pack("<IHHI", 12, 1, 4, 4 * count) + np.asarray(volts, "<f4").tobytes()
    return b"AG10" + struct.pack("<II", len(body) + 12, len(channels)) + body


def isf(codes, **settings):
    """Two-byte codes of 1 mV, 1 µs apart."""
    keys = {
        "BYT_NR": 2,
        "BIT_NR": 16,
        "ENCDG": "BINARY",
        "BN_FMT": "RI",
        "BYT_OR": "MSB",
        "WFID": f'"Ch1, DC coupling, {len(codes)} points"',
        "NR_PT": len(codes),
        "PT_FMT": "Y",
        "XUNIT": '"s"',
        "XINCR": 1e-6,
        "XZERO": 0,
        "PT_OFF": 0,
        "YUNIT": '"V"',
        "YMULT": 1e-3,
        "YOFF": 0,
        "YZERO": 0,
    } | settings
    data = np.asarray(codes, f">i{keys['BYT_NR']}").tobytes()
    preamble = ";".join(f"{key} {value}" for key, value in keys.items())
    return f":WFMPRE:{preamble};:CURVE #{len(str(len(data)))}{len(data)}".encode() + data


def saleae_digital(high, start, end, edges, version=0):
    header = struct.pack("<iiIddQ", version, 0, high, start, end, len(edges))
    return b"<SALEAE>" + header + np.asarray(edges, "<f8").tobytes()


def saleae_analog(start, rate, every, volts):
    header = struct.pack("<iidQQQ", 0, 1, start, rate, every, len(volts))
    return b"<SALEAE>" + header + np.asarray(volts, "<f4").tobytes()
