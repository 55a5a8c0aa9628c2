"""A panel on the supply alone, with no board."""

import pytest

from benchmarks.simulated import simulate, watched
from harness.specs.library import find_panel
from tests.runs import example, find, holds_truth, table, verdicts, with_verdict

GENERATOR = """[instruments.generator]
driver = "rigol_dg1000z"
resource = "TCPIP::generator.invalid::5555::SOCKET"

[drives]
pwm = { generator = "generator", channel = 1 }
enable = { generator = "generator", channel = 2 }"""
DRIVES = table("drives", "panel-alone")
USB = ('driver = "smbus"', 'driver = "i2cdriver"')


@pytest.mark.parametrize("name", ["B140HTT01", pytest.param("B140XW01", marks=pytest.mark.slow)])
def test_a_good_panel_passes(name, tmp_path):
    record, sim = watched(name, bench=example(tmp_path, "panel-alone"))
    assert (record["verdict"], record["outputs_off"], sim.abuse(), sim.outputs_on()) == ("pass", True, [], [])
    assert {"edid.bytes", "backlight.current"} <= with_verdict(record, "pass")
    assert list(verdicts(record, "backlight.power").values()) == ["pass"] * 3
    assert set(verdicts(record, "power.idd").values()) == {"recorded"}
    assert list(verdicts(record, "sequence.edp.T3").values()) == ["pass"] * 3 * (name == "B140HTT01")


def test_a_fault_in_each_topic_fails_its_check(tmp_path):
    other = tmp_path / "edid.bin"
    data = bytearray(find_panel("B140HTT01").edid_bytes)
    data[23], data[127] = data[23] + 1, data[127] - 1  # the gamma
    other.write_bytes(data)
    faults = (
        f"panel.edid={other}",
        "panel.hpd_delay=250ms",
        "panel.led_power=4.2W",
        "panel.vdd_current=450mA",
    )
    only = "edid.bytes or ((edp.T3 or idd) and 3.3V) or (backlight and 7V)"
    record = simulate("B140HTT01", *faults, bench=example(tmp_path, "panel-alone"), only=only)
    failing = {"edid.bytes", "sequence.edp.T3", "backlight.power", "backlight.current", "power.idd"}
    assert with_verdict(record, "fail") == failing
    assert holds_truth(find(record, "backlight.power"), 4.2)
    assert holds_truth(find(record, "sequence.edp.T3"), 0.25)


def test_idd_on_a_light_picture_is_never_a_pass(tmp_path):
    """This unit would draw 350 mA on white, and shows only black."""
    bench = example(tmp_path, "panel-alone")
    check = find(
        simulate("B140HTT01", "panel.vdd_current=350mA", bench=bench, only="idd and 3.3V"), "power.idd"
    )
    assert (check["verdict"], holds_truth(check, 0.28), "white picture" in check["reason"]) == (
        "recorded",
        True,
        True,
    )


@pytest.mark.parametrize("left_on", ["no", "yes"])
def test_the_outputs_go_on_and_off_in_the_datasheets_order(left_on, tmp_path):
    second = '[instruments.second]\ndriver = "korad_ka3005p"\nresource = "COM4"\n\n[instruments.psu]'
    own = ('enable = { supply = "psu", channel = 3', 'enable = { supply = "second", channel = 1')
    bench = example(tmp_path, "panel-alone", ("[instruments.psu]", second), own)
    record, sim = watched("B140HTT01", f"bench.left_on={left_on}", bench=bench, only="off_current")
    outputs = [
        sim.world.output(*terminal) for terminal in (("psu", 1), ("psu", 2), ("psu", 3), ("second", 1))
    ]
    ons = [max(move.start for move in output.gate.states if move.target) for output in outputs]
    offs = [output.gate.states[-1].start for output in outputs]
    assert (ons == sorted(ons), offs == sorted(offs, reverse=True)) == (True, True)
    assert ons[1] - ons[0] > 0.2 < offs[0] - offs[1]
    assert record["verdict"] == "pass"
    assert left_on == "yes" or sim.abuse() == []


def test_enable_is_not_tried_where_it_shares_an_output_with_pwm(tmp_path):
    record = simulate(
        "B140HTT01", "panel.led_leak=100%", bench=example(tmp_path, "panel-alone"), only="off_current"
    )
    assert "an output of its own" in find(record, "enable.off_current")["reason"]


def test_a_generator_adds_the_dimming_checks(tmp_path):
    bench = example(tmp_path, "panel-alone", (DRIVES, GENERATOR))
    record = simulate(
        "B140HTT01", "panel.dimming_bow=20%", bench=bench, only="(response and 200Hz) or threshold"
    )
    assert with_verdict(record, "fail") == {"pwm.response"}
    assert len(with_verdict(record, "pass")) == 4


def test_with_nothing_on_the_pins_the_backlight_is_not_covered(tmp_path):
    record = simulate(
        "B140HTT01", bench=example(tmp_path, "panel-alone", (DRIVES, "")), only="pwm or 12V or edid.b"
    )
    assert (record["verdict"], with_verdict(record, "error")) == ("pass", set())
    assert {"pwm.high", "backlight.power"} <= with_verdict(record, "not_covered")


@pytest.mark.parametrize(
    "change", [USB, ("YOUR ADAPTER", "CP2112 SMBus Bridge")], ids=["i2cdriver", "cp2112"]
)
def test_a_usb_adapter_reaches_an_lvds_edid_and_not_an_edp_one(change, tmp_path):
    bench = example(tmp_path, "panel-alone", change)
    edp, lvds = (simulate(name, bench=bench, only="edid.bytes") for name in ("B140HTT01", "B140XW01"))
    assert "USB I2C adapter cannot reach" in find(edp, "edid.bytes")["reason"]
    assert any("identity was not checked" in line for line in edp["assumptions"])
    assert (find(edp, "edid.bytes")["verdict"], lvds["verdict"]) == ("not_covered", "pass")
