"""The pin numbers in docs/wiring.md and its pictures. A wrong one can destroy a panel."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

DOCS = Path(__file__).resolve().parents[1] / "docs"

# What the datasheets call each row of the table.
SYMBOLS = {
    "VDD": {"VDD", "AVDD", "LCD_VCC"},
    "Ground": {"GND", "VSS", "LCD_GND"},
    "High-speed ground": {"H_GND"},
    "VLED": {"VLED", "BL_PWR"},
    "LED ground": {"VSSLED", "VLED_GND", "BL_GND"},
    "PWM": {"PWM", "BL_PWM_DIM"},
    "Enable": {"LED_EN", "BL_Enable"},
    "HPD": {"HPD"},
    "AUX+": {"AUX_CH_P"},
    "AUX−": {"AUX_CH_N"},
    "DDC clock": {"ClkEEDID", "CLKEDID", "SCL"},
    "DDC data": {"DATAEEDID", "DATAEDID", "SDA"},
    "V EDID": {"VEEDID", "VEDID", "DVDD"},
    "Touch supply": {"VTSP"},
    "Touch shield ground": set(),
}
# The B140HTT01's only plain "GND" lies among its touch pins.
TOUCH_SYMBOLS = SYMBOLS | {"Ground": {"LCD_GND"}, "Touch shield ground": {"GND"}}


def column(panel):
    """One panel's column of the table, by the name of the row."""
    table = re.search(r"^\| Pin \|.*?\n\n", (DOCS / "wiring.md").read_text("utf-8"), re.M | re.S)[0]
    rows = [[cell.strip() for cell in line.strip("|").split("|")] for line in table.strip().splitlines()]
    return {row[0]: row[rows[0].index(panel)] for row in rows[2:]}


def numbers(cell):
    spans = [] if cell == "none" else [part.split("–") for part in cell.split(",")]
    return [pin for span in spans for pin in range(int(span[0]), int(span[-1]) + 1)]


def section(datasheet, number):
    """The last heading with this number, since the table of contents has it too."""
    return re.findall(rf"^[# ]*{re.escape(number)} (.*?)^[#* ]*\d+\.\d* ", datasheet, re.M | re.S)[-1]


@pytest.mark.parametrize("panel", ["B140HTT01", "B140XTN01", "B140XW01", "B141PW03", "B156HW01"])
def test_the_table_has_the_datasheets_pins(shared, panel):
    ours = column(panel)
    datasheet = (shared / "datasheets" / f"{panel}.txt").read_text("utf-8")
    datasheet = re.sub(r" ?</?sub>", "", datasheet)
    listed = re.findall(
        r"^\|? ?(\d+)(?:\t| \| )(\S+)", section(datasheet, ours["Section for the pins"]), re.M
    )

    assert [int(pin) for pin, _ in listed] == list(range(1, int(ours["Number of pins"]) + 1))
    assert ours["Connector"].split()[-1] in section(datasheet, ours["Section for the connector"])
    for row, symbols in (TOUCH_SYMBOLS if panel == "B140HTT01" else SYMBOLS).items():
        assert numbers(ours[row]) == [int(pin) for pin, symbol in listed if symbol in symbols], row


@pytest.mark.parametrize("bench", ["panel-alone", "own-regulators", "switched-rails"])
def test_the_pictures_have_the_tables_pins(bench):
    edp, lvds = column("B140HTT01"), column("B140XW01")
    groups = ElementTree.parse(DOCS / "wiring" / f"{bench}.svg").iterfind("{*}g[@class='pins']")
    drawn = [["".join(text.itertext()) for text in group] for group in groups]

    assert {row[0] for row in drawn} == SYMBOLS.keys() - {"Touch supply", "Touch shield ground"}
    assert drawn == [[name, edp[name], lvds[name]] for name, *_ in drawn]
