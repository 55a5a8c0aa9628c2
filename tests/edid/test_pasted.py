"""EDIDs as logs print them and as people paste them: the right bytes or a clear error, and never other bytes."""

import base64
import json
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.cli import main
from harness.edid.compare import checksum_faults
from harness.edid.dumps import read_dump
from harness.errors import InputError
from tests.edid.test_decode import EDID, EXTENDED
from tests.edid.test_dumps import MONITOR, read, spaced  # noqa: F401

BAD = EDID[:0x38] + b"\x90" + EDID[0x39:]
PREFIXES = [
    "[{n:5}.{n:06}] ",
    "<7>[ 3.1{n:03}] \t[00] BAD  ",
    "Dec 21 10:00:{i:02} lab-3 kernel: i915 0000:00:02.0: [drm] ",
    "Dec 21 10:00:{i:02} lab kernel: [3.{n}] #011",
    "2024-01-31 12:00:{i:02} ",
    "12:00:{i:02} ",
    "01-31 12:00:00.{n:03}  512  530 D hwc     : ",
    "I ({n}) edid: ",
    "\x1b[0;32m[ 1.{n}]\x1b[0m ",
    "edid[{n}]: ",
    "edid[{n:#04x}] = ",
    "row {i}: ",
    "boot.log:{n}1:",
    "> > ",
    "+\t",
    "lt8912 1-0048: {n:08x}: ",
    "[ 2.{n}] raw {n:#06x}  ",
]
BODIES = {
    "spaced": lambda row: row.hex(" "),
    "unbroken": lambda row: row.hex(),
    "C": lambda row: "".join(f"0x{b:02X}, " for b in row),
    "words": lambda row: row.hex(" ", 2),
    "characters": lambda row: row.hex(" ") + "  " + "".join(chr(b) if 32 <= b < 127 else "." for b in row),
}


def logged(data, prefix, body=BODIES["spaced"], width=16):
    starts = range(0, len(data), width)
    return [prefix.format(n=n, i=i) + body(data[n : n + width]) + "\n" for i, n in enumerate(starts)]


@pytest.mark.parametrize(
    "name",
    [
        "base64.txt",
        "ddcutil.txt",
        "dmesg_prefix_offsets.txt",
        "intel_hex.hex",
        "modetest_two_outputs.txt",
        "offset_slashes_ascii.txt",
        "xorg_nvidia.log",
        "xorg_two_outputs.log",
    ],
)
def test_pasted_forms_give_the_datasheets_edid(shared, name):
    wanted = bytes.fromhex((shared / "edid/datasheet/B140HTT01.hex").read_text())
    assert read_dump(shared / "edid/pasted" / name) == wanted


@pytest.mark.parametrize(
    ("name", "fault"),
    [("dmesg_bad", "bad checksum"), ("dmesg_raw_old", "bad checksum"), ("dmesg_zero", "all zeros")],
)
def test_the_kernels_bad_reads_are_damaged_and_no_other_panel(shared, tmp_path, capsys, name, fault):
    path = shared / f"edid/pasted/{name}.txt"
    assert len(read_dump(path)) == 128
    assert main(["edid", str(path), "--panel=B140HTT01", "--json", f"--report-dir={tmp_path}"]) == 1
    checks = {check["id"]: check for check in json.loads(capsys.readouterr().out)["checks"]}
    assert fault in checks["edid.checksum"]["details"][0]
    assert "does not show which panel" in checks["edid.identity"]["reason"]


@pytest.mark.parametrize("prefix", PREFIXES)
def test_a_prefix_on_each_row(read, prefix):  # noqa: F811
    for body in BODIES.values():
        for data, width in ((EXTENDED, 16), (EXTENDED, 8), (EDID, 32), (BAD, 16)):
            assert read("".join(logged(data, prefix, body, width))) == data


@pytest.mark.parametrize("prefix", [each for each in PREFIXES if each.endswith((" ", "\t"))])
def test_a_blank_read_has_no_header_to_show_where_its_prefix_ends(read, prefix):  # noqa: F811
    assert read("".join(logged(bytes(128), prefix))) == bytes(128)


@pytest.mark.parametrize("prefix", ["{i:4} ", "{n:02x} ", "{n} ", "{i}:"])
def test_a_bare_number_before_each_row(read, prefix):  # noqa: F811
    assert read("".join(logged(EXTENDED, prefix))) == EXTENDED


def test_other_messages_between_the_rows(read):  # noqa: F811
    lines = logged(EXTENDED[:128], "[ 3.{n}] \t[00] GOOD ") + logged(EXTENDED[128:], "[ 3.{n}] \t[01] BAD  ")
    lines[3:3] = ["[  OK  ] Started cups.service\n", f"[ 3.2] usb 1-1: report {bytes(range(16)).hex(' ')}\n"]
    lines[10:10] = ["[ 3.3] wlan0: associated\n"]
    lines += ["[ 4.0] [drm] DPCD: 12 0a 82 41 00 00 01 00 02 00 00 00 00 0b 00\n"]
    assert read("".join(lines)) == EXTENDED


@pytest.mark.parametrize(
    ("heading", "prefix"),
    [
        ("[ 21.4] (II) modeset(0): EDID for output {}", "[ 21.4] (II) modeset(0): \t"),
        ("78\t77\tconnected\t{}  \t310x170\t1\t77", "\t\t"),
        ("[ 3.1] i915 0000:00:02.0: [drm] [CONNECTOR:95:{}] EDID is invalid:", "[ 3.1] \t[00] BAD  "),
        ("   DRM connector:   card0-{}\n   EDID hex dump:", "  +{n:04x}   "),
        ("==> /sys/class/drm/card1-{}/edid <==", ""),
        ("", "card0-{}: "),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_of_two_outputs_the_built_in_one_is_meant(read, heading, prefix, order):  # noqa: F811
    outputs = [("HDMI-A-1", MONITOR), ("eDP-1", EDID)][::order]
    text = "".join(
        f"{heading.format(name)}\n" + "".join(logged(data, prefix.replace("{}", name)))
        for name, data in outputs
    )
    assert read(text) == EDID


@pytest.mark.parametrize(
    "text",
    [
        base64.b64encode(EXTENDED).decode(),
        base64.encodebytes(EXTENDED).decode() + "Regards\n",
        f'{{"edid": "{base64.b64encode(EXTENDED).decode()}"}}',
        "<key>IODisplayEDID</key>\n<data>\n\t" + base64.encodebytes(EXTENDED).decode().replace("\n", "\n\t"),
        " ".join(map(str, EXTENDED)),
        "\n".join(map(str, EXTENDED)),
        str(list(EXTENDED)),
    ],
    ids=range(7),
)
def test_base64_and_decimal(read, text):  # noqa: F811
    assert read(text) == EXTENDED


@pytest.mark.parametrize("data", [bytes(128), b"\xff" * 128, BAD])
def test_bad_reads_in_base64(read, data):  # noqa: F811
    assert read(base64.encodebytes(data)) == data


@pytest.mark.skipif(not shutil.which("objcopy"), reason="objcopy is not installed")
@pytest.mark.parametrize("address", [0, 0x1F000, 0x8000000])
def test_intel_hex_as_objcopy_writes_it(read, tmp_path, address):  # noqa: F811
    (tmp_path / "in").write_bytes(EXTENDED)
    command = f"objcopy -I binary -O ihex --change-addresses {address} in out"
    subprocess.run(command.split(), cwd=tmp_path, check=True)
    text = (tmp_path / "out").read_text()
    assert read(text) == EXTENDED
    with pytest.raises(InputError, match=r"line \d: this Intel HEX record"):
        read(text.replace("5274", "5275"))
    with pytest.raises(InputError, match=r"line \d: .* a row is missing"):
        read("\n".join(text.split()[:3] + text.split()[4:]))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "".join(f"{line[:-1]} (row {i})\n" * bool(i) or line for i, line in enumerate(logged(EDID, ""))),
            "line 2",
        ),
        (spaced(EDID).replace("\n0a 1e", "\nand then: 0a 1e"), "line 2"),
        (spaced(EDID).replace("0a 1e", "0a"), "line 2: .* unlikely number of bytes"),
        (spaced(EDID[16:]), "line 1: no EDID found"),
        (base64.b64encode(EDID[:99]).decode(), "line 1: the base64 .* cut off"),
        ("HDMI-1:\n" + spaced(MONITOR) + "eDP-1:\n" + spaced(EDID[16:]), "line 11: no EDID found"),
        (
            "eDP-1:\n" + spaced(EDID) + "Next:\n" + spaced(MONITOR) + "eDP-2:\n" + spaced(BAD),
            "several different",
        ),
    ],
    ids=range(7),
)
def test_a_partly_understood_text_is_refused(read, text, words):  # noqa: F811
    with pytest.raises(InputError, match=rf"dump\.txt: .*{words}"):
        read(text)


@given(st.data())
def test_any_prefix_and_suffix_give_the_edid_or_an_error(read, data):  # noqa: F811
    parts = st.sampled_from(["{n}", "{i}", "{n:02x}", "{n:04x}", "ab", "x", "0", *" :-[].,|="])
    prefix, suffix = ("".join(data.draw(st.lists(parts, max_size=most))) for most in (6, 2))
    body = BODIES[data.draw(st.sampled_from(sorted(BODIES)))]
    lines = logged(EXTENDED, f"{prefix} ", body)
    text = "".join(f"{line[:-1]} {suffix.format(n=16 * i, i=i)}\n" for i, line in enumerate(lines))
    try:
        found = read(text)
    except InputError as error:
        assert "dump.txt: " in str(error)
    else:
        assert found == EXTENDED, checksum_faults(found)


@pytest.mark.parametrize("row", ["0x{:02x},0x{:02x}", "{:02X} {:02X}", "{:02X}h\t{:02X}h"])
def test_a_table_of_addresses_and_bytes(row, tmp_path):
    data = EDID
    (tmp_path / "a.txt").write_text(
        "\n".join(["addr,data", *(row.format(*each) for each in enumerate(data))])
    )
    assert read_dump(tmp_path / "a.txt") == data
