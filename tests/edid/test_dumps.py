import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.edid.dumps import MOST_FILE_BYTES, read_dump
from harness.errors import InputError
from tests.edid.test_decode import EDID, EXTENDED, EXTENSION, changed

MONITOR = changed(EDID, 10, b"\x99")


def rows(data, write):
    return "".join(write(start, data[start : start + 16]) + "\n" for start in range(0, len(data), 16))


def spaced(data):
    return rows(data, lambda _, row: row.hex(" "))


def i2cdump(data):
    def write(start, row):
        return f"{start:02x}: {row.hex(' ')}    " + "".join(chr(b) if 32 <= b < 127 else "?" for b in row)

    heading = "     " + "  ".join("0123456789abcdef") + "    0123456789abcdef\n"
    return "No size specified (using byte-data access)\n" + heading + rows(data, write)


def xrandr(**outputs):
    text = "Screen 0: minimum 320 x 200, current 1920 x 1080, maximum 16384 x 16384\n"
    for name, data in outputs.items():
        text += (
            f"{name}-1 connected 1920x1080+0+0 (0x47) normal 309mm x 173mm\n\tIdentifier: 0x42\n\tEDID: \n"
        )
        text += rows(data, lambda _, row: "\t\t" + row.hex())
        text += "\tCTM: 0 1 0 0 0 0 0 0 0 1 0 0 0 0 0 0\n\t\t0 1 \n\tscaling mode: Full aspect\n"
    return text + "DP-2 disconnected (normal left inverted right x axis y axis)\n"


SPELLINGS = {
    "spaced": spaced,
    "unbroken": lambda data: data.hex().upper(),
    "colons": lambda data: data.hex(":"),
    "dashes": lambda data: data.hex("-"),
    "one a line": lambda data: data.hex("\n"),
    "suffixed": lambda data: " ".join(f"{b:02X}h" for b in data),
    "escapes": lambda data: "".join(f"\\x{b:02x}" for b in data),
    "labelled": lambda data: f"Panel 3\n\nEDID = {data.hex()}\n",
    "C array": lambda data: (
        "static const u8 edid[256] = {\n"
        + rows(data, lambda start, row: "".join(f"{b:#x}, " for b in row) + f"/* {start} */")
        + "};\n"
    ),
    "registry": lambda data: '"EDID"=hex:' + rows(data, lambda _, row: "  " + row.hex(",") + ",\\"),
    "offsets": lambda data: rows(data, lambda start, row: f"0x{start:02X} | {row.hex(' ')}"),
    "Xorg": lambda data: rows(data, lambda _, row: f"[    21.042] (II) modeset(0): \t{row.hex()}"),
    "headed blocks": lambda data: f"Block 0:\n{spaced(data[:128])}Block 1:\n{spaced(data[128:])}",
    "i2cdump": i2cdump,
    "xrandr": lambda data: xrandr(HDMI=MONITOR, eDP=data),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("dumps") / "dump.txt"

    def read_content(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_dump(path)

    return read_content


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings(read, spelling):
    text = SPELLINGS[spelling](EXTENDED)
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"):
        assert read(text.replace("\n", "\r\n").encode(encoding)) == EXTENDED


@pytest.mark.parametrize("command", ["edid-decode", "xxd", "xxd -i", "hexdump -C", "hexdump", "od -Ax -tx1z"])
def test_output_of_real_tools(read, command):
    if not shutil.which(command.split()[0]):
        pytest.skip(f"{command} is not installed")
    assert read(subprocess.run(command.split(), input=EXTENDED, capture_output=True).stdout) == EXTENDED


@pytest.mark.parametrize("size", [2, 4])
def test_little_endian_words_with_a_damaged_header(read, size):
    data = b"\x01" + EDID[1:]
    assert (
        read(rows(data, lambda _, row: " ".join(row[n : n + size][::-1].hex() for n in range(0, 16, size))))
        == data
    )


@pytest.mark.skipif(not shutil.which("edid-decode"), reason="edid-decode is not installed")
def test_hex_that_edid_decode_quotes_in_its_prose_is_no_second_edid(read):
    assert read(subprocess.run("edid-decode", input=EDID * 2, capture_output=True).stdout) == EDID * 2


@pytest.mark.parametrize("write", [bytes, spaced, i2cdump, lambda data: xrandr(HDMI=MONITOR, LVDS=data)])
@pytest.mark.parametrize(
    "data",
    [EDID, EDID * 2, EDID[:40], bytes(128), b"\xff" * 256, EDID[:127] + b"\0", EDID[1:] + b"\0", EXTENSION],
    ids=range(8),
)
def test_bad_reads_come_back_as_they_are(read, write, data):
    assert read(write(data)) == data


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("Dear supplier,\nplease send the EDID.\n", "no EDID found"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "no EDID found"),
        (b"0" * (MOST_FILE_BYTES + 1), "larger than"),
        (spaced(EDID).replace("54 50", "5O 50").replace("ee 91", "ee 9l"), "line 2: '9l'"),
        (EDID.hex()[:-1], "line 1: .* not whole bytes"),
        (i2cdump(EDID).replace("0a 1e", "XX XX"), "line 4: XX"),
        (i2cdump(EDID).replace("\n20:", "\n30:"), "line 5: .* row is missing"),
        (xrandr(HDMI=MONITOR, DP=EDID), "several different EDIDs .*HDMI-1.*DP-1"),
        (spaced(EDID) + "\n" + spaced(MONITOR), "second, different EDID"),
    ],
    ids=range(10),
)
def test_refusals_name_file_place_and_cause(read, content, words):
    with pytest.raises(InputError, match=rf"dump\.txt: .*{words}"):
        read(content)


@given(
    st.sampled_from(sorted(SPELLINGS)),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 60), st.binary(max_size=4)), max_size=4),
)
def test_damage_gives_bytes_or_a_clear_error(read, spelling, edits):
    content = bytearray(SPELLINGS[spelling](EXTENDED).encode())
    for place, length, replacement in edits:
        start = int(place * len(content))
        content[start : start + length] = replacement
    try:
        assert read(bytes(content))
    except InputError as error:
        assert "dump.txt: " in str(error)
