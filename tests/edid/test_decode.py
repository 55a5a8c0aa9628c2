import json
import re
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.edid.decode import decode
from harness.edid.describe import describe, describe_text
from harness.edid.modes import Mode


def sealed(block):
    """The block with its checksum put right."""
    return bytes(block[:127]) + bytes([-sum(block[:127]) % 256])


def changed(data, offset, content):
    return sealed(data[:offset] + content + data[offset + len(content) :])


# An invented panel, "TST" 0x1234, with the standard 1080p60 timing.
EDID = sealed(
    bytes.fromhex("00ffffffffffff00 5274 3412 07000000 0a1e 0104 95 1f11 78 02 ee91a3544c99260f5054 000000")
    + b"\x01" * 16
    + bytes.fromhex("023a801871382d40582c450035ad1000001e")
    + b"\0\0\0\xff\0SN0001\n      "
    + b"\0\0\0\xfe\0TEST\n        "
    + b"\0\0\0\xfc\0PANEL 14.0\n  "
    + b"\0\0"
)
EXTENSION = sealed(b"\x02\x03\x04" + bytes(125))
EXTENDED = changed(EDID, 126, b"\x01") + EXTENSION


@pytest.fixture(scope="module")
def corpus(shared):
    return [json.loads(line) for line in (shared / "edid/corpus.jsonl").read_text().splitlines()]


def test_fields():
    edid = decode(EDID)
    assert (edid.manufacturer, edid.product_code, edid.names) == ("TST", 0x1234, ("TEST", "PANEL 14.0"))
    assert (edid.serial, edid.week, edid.year, edid.version) == (7, 10, 2020, "1.4")
    assert (edid.interface, edid.width_cm, edid.height_cm, edid.extensions) == ("DisplayPort", 31, 17, 0)
    assert edid.preferred == Mode(148_500_000, 1920, 280, 88, 44, 1080, 45, 4, 5, 309, 173)
    assert edid.preferred.refresh_hz == 60
    assert edid.chromaticity["red"] == pytest.approx((0.64, 0.33), abs=0.001)
    assert edid.chromaticity["white"] == pytest.approx((0.3127, 0.329), abs=0.001)


def test_less_than_a_block_is_refused():
    with pytest.raises(ValueError, match="127"):
        decode(EDID[:127])


def test_corpus(corpus):
    assert len(corpus) == 400
    for entry in corpus:
        values = describe(bytes.fromhex(entry["hex"]))
        for key in entry.keys() - {"id", "hex"}:
            wanted = pytest.approx(entry[key], abs=1e-5) if key == "refresh_hz" else entry[key]
            assert values[key] == wanted, (entry["id"], key)


@pytest.mark.skipif(not shutil.which("edid-decode"), reason="edid-decode is not installed")
def test_porches_and_colours_agree_with_edid_decode(corpus):
    for entry in corpus[::8]:
        data = bytes.fromhex(entry["hex"])
        text = subprocess.run(["edid-decode"], input=data, capture_output=True).stdout.decode("latin-1")
        edid = decode(data)
        mode = edid.preferred
        porches = re.search(
            r"Hfront +(\d+) Hsync +(\d+) Hback +(-?\d+).*\n *Vfront +(\d+) Vsync +(\d+) Vback +(-?\d+)", text
        )
        assert [int(number) for number in porches.groups()] == [
            *(mode.h_front_porch, mode.h_sync, mode.h_back_porch),
            *(mode.v_front_porch, mode.v_sync, mode.v_back_porch),
        ]
        for colour, point in edid.chromaticity.items():
            stated = re.search(rf"{colour.title()} *: ([\d.]+), ([\d.]+)", text).groups()
            assert point == pytest.approx([float(number) for number in stated], abs=1e-4)


def test_text_escapes_control_characters():
    text = describe_text(changed(EDID, 0x5F, b"\x1b[2J\x9b"))
    assert r"\x1b[2J\x9b" in text
    assert "1920x1080 at 60.00 Hz" in text


def test_a_negative_back_porch_is_noted():
    assert "back porch of -8" in describe(changed(EDID, 0x3E, bytes([244])))["notes"][0]


@given(st.binary(max_size=127) | st.binary(min_size=128, max_size=300))
def test_any_bytes_can_be_described(data):
    values = json.loads(json.dumps(describe(data), allow_nan=False))
    assert values.keys() == describe(EDID).keys()
    assert values["faults"]
    assert describe_text(data).replace("\n", "").isprintable()
