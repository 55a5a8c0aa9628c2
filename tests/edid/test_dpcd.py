"""Dumps of DPCD registers."""

import json

import pytest

from harness.cli import main
from harness.edid import dpcd
from harness.edid.dumps import load_dump, read_dump
from harness.errors import InputError, NotCovered

CAPABILITIES = "12 0a 82 41 00 00 01 00 02 00 00 00 00 0b 00"
DUMPS = {"dpcd_16.txt": None, "dpcd_256.bin": None, "dpcd_dmesg.txt": None, "dpcd_i915.txt": 1.2}


@pytest.fixture
def registers(tmp_path):
    def load(content):
        (tmp_path / "dump").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_dump(tmp_path / "dump").registers

    return load


@pytest.fixture
def judged(tmp_path, capsys):
    def judge(path, panel):
        status = main(["edid", str(path), "--panel", panel, "--json", f"--report-dir={tmp_path}"])
        return status, {
            c["id"]: (c["verdict"], c["value"]) for c in json.loads(capsys.readouterr().out)["checks"]
        }

    return judge


@pytest.mark.parametrize(("name", "edp"), DUMPS.items())
def test_it_is_named_shown_and_judged(shared, capsys, judged, name, edp):
    path = shared / "edid/pasted" / name
    assert main(["edid", str(path)]) == 0
    text = capsys.readouterr().out
    assert "DPCD registers, and no EDID" in text and "2.7 Gbit/s" in text
    assert main(["edid", str(path), "--json"]) == 0
    values = json.loads(capsys.readouterr().out)
    assert (values["manufacturer"], values["faults"]) == (None, [])
    assert [values["dpcd"][key] for key in ("lanes", "dpcd_revision", "edp_revision")] == [2, 1.2, edp]
    assert judged(path, "B140HTT01") == (
        0,
        {
            "link.lanes": ("pass", 2),
            "link.dpcd_revision": ("pass", 1.2),
            "link.edp_revision": ("pass" if edp else "not_covered", edp),
        },
    )
    with pytest.raises(InputError, match="DPCD registers, and holds no EDID"):
        read_dump(path)


def test_two_lanes_fail_a_panel_of_one(shared, judged):
    status, checks = judged(shared / "edid/pasted/dpcd_16.txt", "B140XTN01")
    assert (status, checks["link.lanes"]) == (1, ("fail", 2))


def test_an_lvds_panel_has_nothing_to_judge(shared, tmp_path, capsys):
    path = shared / "edid/pasted/dpcd_16.txt"
    assert main(["edid", str(path), "--panel=B156HW01", f"--report-dir={tmp_path}"]) == 2
    assert "B156HW01 has no row for them" in capsys.readouterr().err


def test_the_kernels_three_lines(registers):
    found = registers(
        "[ 6.8] i915 0000:00:02.0: [drm:intel_dp_init_connector [i915]] eDP DPCD: 03 fb ff\n"
        "[ 8.2] AUX A: Base DPCD: 12 0a 82 41 00 00 01 c0 02 00 00 00 0f 09 80\n"
        "[ 8.3] AUX A: DPCD: 14 1e 84 c1 00 00 01 c0 02 00 00 00 0f 09 80\n"
    )
    assert [read(found).value for read in (dpcd.lanes, dpcd.dpcd_revision, dpcd.edp_revision)] == [
        4,
        1.4,
        1.4,
    ]


def test_a_long_dump_in_binary_and_with_hexdumps_star(registers):
    data = bytes.fromhex(CAPABILITIES).ljust(0x700, b"\0") + b"\x02".ljust(16, b"\0")
    rows = [f"{n:08x}  {data[n : n + 16].hex(' ')}" for n in (0, 16, 0x700)]
    starred = "\n".join([*rows[:2], "*", rows[2], "00000710"])
    assert registers(data) == registers(starred) == dict(enumerate(data))


def test_rows_with_addresses_under_a_prefix_and_headings(registers):
    found = registers(f"[ 1.0] dp: 0000: {CAPABILITIES}\n[ 1.1] dp: 0600: 01\neDP registers\n0700: 03 00\n")
    assert (found[2], found[0x600], found[0x700], len(found)) == (0x82, 1, 3, 18)


def test_two_displays_are_refused(registers):
    with pytest.raises(InputError, match="lines 1 and 2 give DPCD register 0x002 different values"):
        registers(f"AUX A: DPCD: {CAPABILITIES}\nAUX B: DPCD: {CAPABILITIES.replace('82', '84')}\n")


@pytest.mark.parametrize("read", [dpcd.lanes, dpcd.dpcd_revision])
def test_old_capabilities_do_not_stand_in_for_true_ones_that_were_not_read(registers, read):
    with pytest.raises(NotCovered, match="0x220"):
        read(registers(CAPABILITIES[:-2] + "80"))
