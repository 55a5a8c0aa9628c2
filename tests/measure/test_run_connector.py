"""Cables drop voltage, a source draws current of its own, and a supply may feed nothing at all."""

import pytest

from benchmarks.simulated import simulate, watched
from harness.specs.library import find_panel
from tests.runs import bench_with, find, holds_truth, verdicts, with_verdict

NO_VDD_PROBE = ('  { signal = "vdd", scope = "scope_a", channel = 1 },\n', "")


@pytest.mark.parametrize(
    ("watts", "allowed"), [(3.3, {"pass"}), (3.55, {"pass", "inconclusive"}), (3.9, {"fail"})]
)
def test_power_is_that_at_the_connector(watts, allowed):
    record = simulate(
        "B140HTT01", "source.vled_drop=400mV", f"panel.led_power={watts}W", only="backlight and 7V"
    )
    assert {check["verdict"] for check in record["checks"]} <= allowed
    assert holds_truth(find(record, "backlight.power"), watts)
    assert find(record, "backlight.power")["connector_volts"] == pytest.approx(7, abs=0.17)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_corner_is_trimmed_only_within_the_panels_range(seed):
    record, sim = watched(
        "B140HTT01", "source.vdd_drop=200mV", only="readback or power.vdd or (idd and 3.3V)", seed=seed
    )
    assert verdicts(record, "edid.readback") == {"vdd=3V": "pass", "vdd=3.6V": "not_covered"}
    assert find(record, "edid.readback")["connector_volts"] == pytest.approx(3, abs=0.09)
    assert find(record, "power.idd")["connector_volts"] == pytest.approx(3.3, abs=0.1)
    assert holds_truth(find(record, "power.vdd"), 3.1), "the source's own drop is not trimmed away"
    assert max(move.target for move in sim.world.feed("vdd").level.states) < 3.602


@pytest.mark.parametrize(("current", "verdict"), [(0.25, "pass"), (0.33, "fail")])
def test_the_sources_own_draw_is_taken_off(current, verdict):
    settings = ("source.vdd_standby=80mA", "source.vled_standby=60mA", f"panel.vdd_current={current}A")
    record = simulate("B140HTT01", *settings, only="(idd and 3.3V) or (backlight.power and 21V)")
    idd, power = find(record, "power.idd"), find(record, "backlight.power")
    assert (idd["verdict"], holds_truth(idd, current), "own 80 mA" in idd["note"]) == (verdict, True, True)
    assert (power["verdict"], holds_truth(power, 3.2)) == ("pass", True)


def test_a_draw_that_may_be_the_panels_own_is_not_taken_off(tmp_path):
    """VDD is never switched off here, so what flows in standby is the panel's."""
    leaky = ("B140HTT01", "source.vdd_residual=40%", "panel.vdd_current=340mA")
    probed = simulate(*leaky, only="idd and 3.3V")
    blind = simulate(*leaky, bench=f"sim:{bench_with(tmp_path, NO_VDD_PROBE)}", only="idd and 3.3V")
    assert (probed["verdict"], blind["verdict"]) == ("fail", "inconclusive")


def test_a_spare_output_named_for_a_rail_passes_no_corner(tmp_path):
    only = "readback or test_hpd_level or backlight.power or power.idd"
    record = simulate("B140HTT01", "bench.spare=vdd,vled", only=only)
    assert {check["verdict"] for check in record["checks"]} == {"error"}
    assert 'write from = "source" in rails.vdd' in find(record, "link.hpd")["reason"]
    blind = simulate(
        "B140HTT01",
        "bench.spare=vdd",
        bench=f"sim:{bench_with(tmp_path, NO_VDD_PROBE)}",
        only="readback or idd",
    )
    assert (with_verdict(blind, "pass", "fail"), blind["verdict"]) == (set(), "error")


@pytest.mark.parametrize(
    "setting", ["bench.unplugged=vled", "bench.wrong_ratio=vled", "bench.swapped=vled,enable"]
)
def test_a_wrong_probe_never_lowers_a_power_into_a_pass(setting):
    record = simulate("B140HTT01", setting, "panel.led_power=4.2W", only="backlight.power and 12V")
    assert record["verdict"] == "error"


def test_vled_is_not_called_spared_where_its_probe_shows_it_on(tmp_path):
    (tmp_path / "other.bin").write_bytes(find_panel("B140XTN01").edid_bytes)
    bench = bench_with(tmp_path, ('logic_on = "vdd on"\n', ""))
    other = ("B140HTT01", f"panel.edid={tmp_path}/other.bin")
    reasons = [
        simulate(*other, f"bench.spare={spare}", bench=f"sim:{bench}", only="identity")["stop_reason"]
        for spare in ("", "vled")
    ]
    assert ["VLED was not applied" in reason for reason in reasons] == [True, False]


def test_a_rail_that_lies_above_its_supply_is_not_taken_to_the_highest_corner():
    """The board adds 6 V, so that the supply's 21 V would be 27 V on the panel."""
    record = simulate("B140HTT01", "source.vled_drop=-6V", only="backlight.power and 21V")
    assert (record["verdict"], record["sim_abuse"]) == ("error", [])
    assert "does not follow its supply" in find(record, "backlight.power")["reason"]
