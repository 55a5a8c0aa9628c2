import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.edid.compare import byte_differences, checksum_faults, identity_differences, ignored_differences
from harness.edid.dumps import read_dump
from tests.edid.test_decode import EDID, EXTENDED, EXTENSION, changed

COMPARISONS = (identity_differences, byte_differences, ignored_differences)


@pytest.mark.parametrize("data", [EDID, EXTENDED])
def test_a_good_edid_matches_itself(data):
    assert checksum_faults(data) == []
    assert [compare(data, data) for compare in COMPARISONS] == [[], [], []]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "no bytes"),
        (bytes(128), "all zeros"),
        (b"\xff" * 256, "all FF"),
        (EDID[:96], "short read: 96 of 128"),
        (EXTENDED[:128], "short read: 128 of 256"),
        (changed(EDID, 0, b"\x01"), "bad header"),
        (EDID[:127] + b"\0", "bad checksum in the base block"),
        (EXTENDED[:255] + b"\0", "bad checksum in extension block 1"),
        (EXTENDED[:128] + bytes(128), "extension block 1 is all zeros"),
        (EXTENDED[:128] * 2, "extension block 1 repeats"),
    ],
)
def test_each_bad_read_is_named(data, words):
    (fault,) = checksum_faults(data)
    assert words in fault


def test_no_differing_bit_goes_unreported():
    per_unit = {*range(0x0C, 0x12), *range(0x4D, 0x5A)}
    for offset in set(range(255)) - {127}:
        for bit in range(8):
            data = bytearray(EXTENDED)
            data[offset] ^= 1 << bit
            counted, ignored = (
                byte_differences(bytes(data), EXTENDED),
                ignored_differences(bytes(data), EXTENDED),
            )
            assert (bool(counted), bool(ignored)) == (offset not in per_unit, offset in per_unit), offset


def test_a_timing_difference_gives_both_values():
    assert byte_differences(changed(EDID, 0x3E, b"\x30"), EDID) == [
        "descriptor 1, detailed timing (bytes 0x36-0x47): h_front_porch 48, expected h_front_porch 88"
    ]


def test_extension_blocks_count():
    assert "extension block 1: missing" in byte_differences(EXTENDED[:128], EXTENDED)[0]
    assert "expected none" in byte_differences(EDID + EXTENSION, EDID)[0]


@pytest.mark.parametrize("filler", [EDID, b"\xff" * 128, bytes(128)])
def test_reading_past_the_end_is_only_noted(filler):
    assert checksum_faults(EDID + filler) == byte_differences(EDID + filler, EDID) == []
    assert "does not announce" in ignored_differences(EDID + filler, EDID)[0]


@given(st.binary(max_size=127) | st.binary(min_size=128, max_size=400))
def test_junk_never_matches(junk):
    assert checksum_faults(junk)
    assert identity_differences(junk, EDID) and identity_differences(EDID, junk)
    assert byte_differences(junk, EDID) and byte_differences(EDID, junk)
    assert all(sentence.isprintable() for compare in COMPARISONS for sentence in compare(junk, EDID))


@pytest.fixture
def told(shared):
    def compare_dump(dump, panel):
        data = read_dump(shared / f"edid/field/{dump}.hex")
        expected = read_dump(shared / f"edid/datasheet/{panel}.hex")
        assert checksum_faults(data) == []
        return [compare(data, expected) for compare in COMPARISONS]

    return compare_dump


def test_a_real_panel_identical_to_its_datasheet(told):
    assert told("AUO3047_54EEA8A2E96F", "B141PW03") == [[], [], []]


def test_a_later_build_of_the_same_panel(told):
    identity, (colours, table), (year,) = told("AUO103D_1269671A58A2", "B140HTT01")
    assert identity == []
    assert colours.startswith("chromaticity") and "brightness table" in table
    assert year == "year (byte 0x11): 2015, expected 2013"


def test_another_panel_with_the_same_product_code(told):
    (name,), differences, _ = told("AUO103D_5E95CD634EA1", "B140HTT01")
    assert "B140HAK01.0" in name and differences


def test_another_panel_with_a_second_block(told):
    (name,), _, notes = told("AUO103D_CEBC705F5576", "B140HTT01")
    assert "B140HAB01.0" in name and "extension block" in notes[-1]


def test_an_lvds_panel_with_the_product_code_of_an_edp_one(told):
    (name, interface), _, _ = told("AUO103C_22F8D0D16BC6", "B140XTN01")
    assert "B140XW01 V0" in name and "LVDS" in interface
