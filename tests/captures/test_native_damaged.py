"""A damaged file in an instrument's own format gives a result or one clear error, and takes little memory."""

import io
import json
import os
import struct
import tracemalloc
import zipfile

import numpy as np
import pytest

from harness.analysis.steady.summary import summarise
from harness.captures.native import sigrok
from harness.captures.read import read_capture
from harness.errors import InputError
from tests import native_files as write

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = int(os.environ.get("PANELHIL_DAMAGE_ROUNDS", "80"))
REAL = [
    "captures/native/scope_29.bin",
    "captures/native/MSO5000-A.bin",
    "captures/native/DHO824-ch12.bin",
    "captures/native/tek_analog_waveform.wfm",
    "captures/native/lecroy_3.trc",
    "captures/native/lecroy_4.trc",
    "captures/small/pwm.vcd",
    "buses/ddc_samsung_le46b620r3p.sr",
]
SQUARE = np.arange(400) // 50 % 2
MADE = {
    "isf": write.isf(SQUARE * 3300),
    "peak detect": write.isf(SQUARE * 3300, PT_FMT="ENV"),
    "saleae digital": write.saleae_digital(0, 0, 1, np.arange(1, 20) / 20),
    "saleae analog": write.saleae_analog(0, 1000, 1, SQUARE * 3.3),
    "reals": b"$timescale 1 ns $end $var real 64 a idd_A $end $enddefinitions $end #0 r0 a #500 r1.5 a #900",
}
SESSION = {
    "version": b"2",
    "metadata": b"[device 1]\ncapturefile=logic-1\nsamplerate=12 MHz\nprobe1=a\nanalog9=b\nunitsize=1\n",
    "logic-1-1": SQUARE.astype(np.uint8).tobytes(),
    "analog-1-9-1": SQUARE.astype("<f4").tobytes(),
}
EXTREMES = [
    *(struct.pack("<I", n) for n in (0, 1, 2**31 - 1, 2**32 - 1)),
    *(struct.pack("<d", x) for x in (0, -1, 1e300, 1e-300, np.nan, np.inf)),
    b"9" * 12,
    b"1E999",
]


def damaged(data, random):
    """Mostly at either end, where the counts are."""
    data, how = bytearray(data), random.integers(4)
    for _ in range(random.integers(1, 4)):
        at = int(random.integers(min(len(data), random.choice([60, 200, 900, 10**6]))))
        at = len(data) - 1 - at if random.random() < 0.2 else at
        if how == 0:
            return bytes(data[:at])
        new = random.bytes(1) if how == 1 else EXTREMES[random.integers(len(EXTREMES))]
        data[at : at + len(new) * (how < 3)] = new
    return bytes(data)


def outcome(path, data):
    """The error, if there is one."""
    path.write_bytes(data)
    tracemalloc.start()
    try:
        capture = read_capture(path)
    except InputError as error:
        assert str(error).startswith(f"{path}: ") and str(error).isprintable() and len(str(error)) < 600
        return str(error)
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 250e6
    for wave in capture.waveforms:
        summary = summarise(wave)
        json.dumps(
            [summary.minimum, summary.maximum, wave.start, wave.end, wave.samples_taken], allow_nan=False
        )
        assert wave.start < wave.end
    return None


@pytest.mark.parametrize("name", [*REAL, *MADE])
def test_damaged_files(request, tmp_path, name):
    data = MADE.get(name) or (request.getfixturevalue("shared") / name).read_bytes()
    random = np.random.default_rng(list(name.encode()))
    assert outcome(tmp_path / "capture", data) is None
    errors = [outcome(tmp_path / "capture", damaged(data, random)) for _ in range(ROUNDS)]
    assert any(errors)


@pytest.mark.parametrize("member", SESSION)
def test_a_sound_zip_of_damaged_members(tmp_path, member):
    random = np.random.default_rng(list(member.encode()))
    for _ in range(ROUNDS):
        outcome(tmp_path / "capture", write.zipped(SESSION | {member: damaged(SESSION[member], random)}))


@pytest.mark.parametrize("name", [name for name in REAL if not name.endswith((".vcd", ".wfm"))])
def test_a_file_that_is_cut_short_is_never_read_as_whole(shared, tmp_path, name):
    data = (shared / name).read_bytes()
    assert all(outcome(tmp_path / "capture", data[:length]) for length in (len(data) // 2, len(data) - 1))


def claiming(member, size):
    """A session whose list of members gives this size for one of them."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in SESSION.items():
            archive.writestr(name, data.ljust(4 << 20, b"\0") if name == member else data)
        archive.getinfo(member).file_size = size
    return file.getvalue()


@pytest.mark.parametrize(
    ("member", "size", "message"),
    [
        ("logic-1-1", 1 << 40, "unpack to over 2 GiB"),
        ("analog-1-9-1", 1 << 40, "over 100,000,000 analog samples"),
        ("metadata", 1 << 40, "metadata: too long"),
        ("logic-1-1", 400, "damaged"),
        ("logic-1-1", 1 << 30, "cut short"),
    ],
)
def test_zip_bombs(tmp_path, member, size, message):
    assert message in outcome(tmp_path / "capture", claiming(member, size))


def test_a_packing_whose_output_cannot_be_bounded(tmp_path):
    assert "packed in a way" in outcome(tmp_path / "capture", write.zipped(SESSION, zipfile.ZIP_BZIP2))


def test_a_bomb_of_edges(tmp_path):
    lines = dict.fromkeys("abcdefgh", np.tile(np.uint8([0, 1]), sigrok.MOST_EDGES // 15))
    assert "over 20,000,000 edges" in outcome(tmp_path / "capture", write.sigrok(lines, 1000))
