"""The timings of DisplayID and CTA-861 blocks: decoded, judged, and taken into a new panel file."""

import json
import random
import re
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.cli import main
from harness.edid.compare import identity_differences
from harness.edid.decode import decode
from harness.edid.describe import describe, describe_text
from harness.edid.dumps import read_dump
from harness.specs.edid_match import COMPARISONS
from harness.specs.library import find_panel
from harness.specs.lint import lint
from harness.specs.load import load_panel
from tests.edid.test_decode import EDID, changed, corpus, sealed  # noqa: F401

needs_edid_decode = pytest.mark.skipif(not shutil.which("edid-decode"), reason="edid-decode is not installed")
DTD = re.compile(
    r"DTD[ \d]*: +(\d+)x(\d+)(i?) +([\d.]+) Hz.* ([\d.]+) MHz(.*)\n"
    r" *Hfront +(\d+) Hsync +(\d+) Hback +(-?\d+).*\n *Vfront +(\d+) Vsync +(\d+) Vback +(-?\d+)"
)


def assert_agrees_with_edid_decode(data):
    text = subprocess.run(["edid-decode", "-s"], input=data, capture_output=True).stdout.decode("latin-1")
    theirs = [
        (int(h), int(v), bool(i), pytest.approx(float(hz), abs=1e-5), round(1e6 * float(mhz)), "preferred" in rest,
         *map(int, porches))
        for h, v, i, hz, mhz, rest, *porches in DTD.findall(text.replace("VTDB", "DTD"))
    ]  # fmt: skip
    ours = [
        (m.h_active, m.v_active << m.interlaced, m.interlaced, m.refresh_hz, m.pixel_clock_hz, m.marked_preferred,
         m.h_front_porch, m.h_sync, m.h_back_porch, m.v_front_porch, m.v_sync, m.v_back_porch)
        for m in decode(data).modes
    ]  # fmt: skip
    assert ours == theirs
    return len(ours)


def extended(block, base=EDID):
    return changed(base, 126, b"\x01") + sealed(block.ljust(128, b"\0"))


def with_displayid(version, tag, revision, payload, base=EDID):
    section = bytes([version, 121, 0, 0, tag, revision, len(payload), *payload]).ljust(125, b"\0")
    return extended(b"\x70" + section + bytes([-sum(section) % 256]), base)


def timing(data, panel):
    return COMPARISONS["edid.timing"](data, panel)


@pytest.mark.parametrize("name", ["BOE0B74.hex", "SDC4196.hex"])
def test_real_panels(shared, name):
    wanted = json.loads((shared / "edid/displayid/expected.json").read_text())[name]["modes"]
    values = describe(read_dump(shared / "edid/displayid" / name))
    assert [{key: mode[key] for key in wanted[0]} for mode in values["modes"]] == [
        pytest.approx(mode, abs=1e-5) for mode in wanted
    ]
    assert values["refresh_hz"] == pytest.approx(wanted[0]["refresh_hz"])
    assert values["best"]["refresh_hz"] == pytest.approx(max(mode["refresh_hz"] for mode in wanted))


def test_the_text_shows_the_best_mode(shared):
    text = describe_text(read_dump(shared / "edid/displayid/BOE0B74.hex"))
    assert "Best mode       2560x1600 at 240.00 Hz, 1148.928 MHz (DisplayID, marked preferred)" in text


def test_a_panel_with_displayid_only(shared):
    data, panel = read_dump(shared / "edid/pasted/displayid_only.hex"), find_panel("B140HTT01")
    values = describe(data)
    assert (values["h_active"], values["v_active"], values["pixel_clock_hz"]) == (1920, 1080, 141_000_000)
    assert values["refresh_hz"] == pytest.approx(60.056, abs=1e-3)
    assert timing(data, panel).value == 0
    assert identity_differences(data, panel.edid_bytes) == identity_differences(data[:128], data) == []


@needs_edid_decode
def test_every_extension_of_the_corpus_agrees_with_edid_decode(corpus):  # noqa: F811
    dumps = [data[: 128 + 128 * data[126]] for entry in corpus if (data := bytes.fromhex(entry["hex"]))[126]]
    assert sum(map(assert_agrees_with_edid_decode, dumps)) > 150


@needs_edid_decode
@pytest.mark.parametrize(
    ("version", "tag", "revision", "size"),
    [
        (0x13, 0x03, 0, 20),
        (0x13, 0x04, 0, 11),
        (0x13, 0x13, 0, 14),
        (0x20, 0x22, 0, 20),
        (0x20, 0x22, 0x12, 21),
    ],
)
def test_every_bit_of_each_displayid_type_agrees_with_edid_decode(version, tag, revision, size):
    chance = random.Random(tag)
    for _ in range(8):
        timings = [bytearray(chance.randbytes(size)) for _ in range(4)]
        for each in timings:  # progressive, and within the 32 bits that edid-decode counts in
            each[2] &= 0x80 if tag == 0x13 else 0x03
            each[3] &= 0xEF
            each[-1] &= 0x7F
        assert assert_agrees_with_edid_decode(with_displayid(version, tag, revision, b"".join(timings))) == 5


@needs_edid_decode
def test_a_type_vii_timing_in_a_cta_block():
    data_block = bytes.fromhex("f6 22 02 c7260204 7f07b300 2f006300 37042500 02000000")
    assert assert_agrees_with_edid_decode(extended(bytes([2, 3, 27, 0]) + data_block)) == 2


def test_codes_are_named_as_not_decoded():
    assert describe(extended(bytes.fromhex("02030700 42 90 3f")))["notes"] == [
        "not decoded: CTA-861 video codes 16, 63"
    ]


@given(st.sampled_from([b"\x02\x03", b"\x70\x13\x79\0\0", b"\x70\x20\x79\0\0\x22"]), st.binary(max_size=120))
def test_any_extension_can_be_described(start, rest):
    data = extended(start + rest)
    assert json.loads(json.dumps(describe(data), allow_nan=False))["refresh_hz"] == 60
    assert describe_text(data).replace("\n", "").isprintable()


def test_a_faster_mode_in_an_extension_fails_the_table():
    panel = find_panel("B140HTT01")
    at_120_hz = bytes.fromhex("276e0004 7f07b300 2f006300 37042500 02000000")
    data = with_displayid(0x13, 0x03, 0, at_120_hz, panel.edid_bytes)
    (detail,) = timing(data, panel).details
    assert detail.startswith("1920x1080 at 120.11 Hz, 282 MHz: clock: 141 MHz")
    for damaged in (
        data[:128],
        data[:-1] + b"\0",
        changed(data, 0, b"") + sealed(b"\x70\x13\x79\0\0\x03\0\x13" + bytes(120)),
    ):
        assert "a better mode may be in extension block 1" in timing(damaged, panel).doubt


@pytest.mark.parametrize(
    ("name", "rate", "clock"), [("BOE0B74", 240, 1148.928e6), ("SDC4196", 90, 879.023e6)]
)
def test_a_new_panel_takes_the_best_mode(shared, tmp_path, name, rate, clock):
    dump = shared / f"edid/displayid/{name}.hex"
    assert main(["panel", "new", name, f"--edid={dump}", f"--panel-dir={tmp_path}"]) == 0
    panel = load_panel(tmp_path / f"{name}.toml")
    assert (panel["timing.frame_rate"].typ, panel["timing.clock"].typ) == pytest.approx((rate, clock))
    assert timing(read_dump(dump), panel).value == 0
    assert not {"edid-no-mode", "edid-size", "typical-clock"} & {finding.code for finding in lint(panel)}


def test_only_the_datasheets_own_slower_mode_may_lie_outside_the_table(shared, tmp_path):
    dump, path = shared / "edid/displayid/BOE0B74.hex", tmp_path / "FAST.toml"
    main(["panel", "new", "FAST", f"--edid={dump}", f"--panel-dir={tmp_path}"])
    text, data = path.read_text(), read_dump(dump)
    path.write_text(text.replace('typ = "240 Hz"', 'min = "239 Hz", max = "241 Hz"'))
    reading = timing(data, load_panel(path))
    assert reading.value == 0 and "60.00 Hz" in reading.note
    assert timing(changed(data, 0x36, b"\0") + data[128:], load_panel(path)).value == 1
    path.write_text(text.replace('typ = "240 Hz"', 'min = "59 Hz", max = "61 Hz"'))
    assert "240.00 Hz" in timing(data, load_panel(path)).details[0]
