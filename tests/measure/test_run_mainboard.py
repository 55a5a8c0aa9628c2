"""A board with its own regulators, driven by commands, by an operator, or by nothing but its DC input."""

import json
from itertools import pairwise

import pytest

from benchmarks.simulated import simulate, watched
from harness.cli import main
from harness.records.run import load_run
from harness.signoff.rules import objections
from harness.specs.library import find_panel
from tests.runs import example, find, holds_truth, only_record, prompts, table, verdicts, with_verdict

pytestmark = pytest.mark.slow

BOARD, DC = "own-regulators", "dc-input"
NO_INPUT = (("input = {", "# input = {"), (table("instruments.psu", BOARD), ""))
ALWAYS_ON = ('vled = { from = "source"', 'vled = { from = "source", always_on = true')
NO_COMMANDS = (table("instruments.board.commands", BOARD), "")
BY_HAND = (
    (table("instruments.board", BOARD), '[instruments.board]\ndriver = "operator"'),
    NO_COMMANDS,
    ('[buses]\nedid = "board"\ndpcd = "board"', ""),
)
MARKER = ('signal = "hpd"', 'signal = "video"')
ORDER = [f"sequence.order.{name}" for name in ("vdd_to_backlight", "hpd_to_backlight", "backlight_to_vdd")]


def said(record):
    return " ".join(record["output"].split())


@pytest.mark.parametrize("name", ["B140HTT01", "B156HW01"])
def test_a_good_board_passes_and_its_corners_are_not_covered(name, tmp_path):
    record, sim = watched(name, bench=example(tmp_path, BOARD))
    assert (record["verdict"], sim.abuse(), sim.outputs_on(), record["power_cuts"]) == ("pass", [], [], 0)
    judged = {"edid.bytes", "power.idd", "backlight.power", "pwm.duty", ORDER[0], ORDER[2]}
    assert find(record, "power.inrush")["verdict"] == ("pass" if name == "B140HTT01" else "recorded")
    assert judged <= with_verdict(record, "pass")
    corners = [c for c in record["checks"] if c["condition"] in ("vdd=3V", "vdd=3.6V", "vled=7V", "vled=21V")]
    assert (len(corners) >= 8, {check["verdict"] for check in corners}) == (True, {"not_covered"})
    assert len(prompts(record)) <= 3
    assert "no hold on vdd and vled" in record["no_hold"]
    assert record["no_hold"] in said(record)


@pytest.mark.parametrize("name", ["B140HTT01", "B140XW01"])
def test_a_dc_input_alone_judges_the_power_up_and_records_the_cut(name, tmp_path):
    record, sim = watched(name, bench=example(tmp_path, DC), into=tmp_path / "runs")
    assert (record["verdict"], sim.abuse(), sim.outputs_on()) == ("pass", [], [])
    assert {"edid.bytes", "pwm.frequency", "backlight.current", ORDER[0]} <= with_verdict(record, "pass")
    falls = [
        c
        for c in record["checks"]
        if c["edges"] and c["value"] is not None and "fall" in " ".join(c["edges"])
    ]
    assert (len(falls) >= 4, {(c["verdict"], "power cut" in c["reason"]) for c in falls}) == (
        True,
        {("recorded", True)},
    )
    cuts = sum(not move.target for move in sim.world.output("psu", 1).gate.states[1:])
    assert (cuts, record["power_cuts"], len(prompts(record))) == (2, 2, 2), (
        "one for each set-up of the probes"
    )
    assert (
        main(["check", str(record["folder"]), f"--panel={name}", f"--report-dir={tmp_path}", "--no-plots"])
        == 0
    )
    again = only_record(tmp_path)
    assert [c["verdict"] for c in again["checks"]] == [c["verdict"] for c in record["checks"]]


@pytest.mark.parametrize("bench", [BOARD, DC])
def test_a_fault_in_each_topic_fails_its_check(bench, tmp_path):
    faults = {
        "sequence.edp.T1": ("source.vdd_rise=12ms", 0.012),
        "sequence.backlight.T15": ("source.pwm_to_enable=-10ms", -0.01),
        "sequence.edp.T3": ("panel.hpd_delay=250ms", 0.25),
        "pwm.frequency": ("source.pwm_frequency=150Hz", 150),
        "backlight.power": ("panel.led_power=4.2W", 4.2),
        "backlight.current": ("panel.led_power=4.2W", 0.35),
    } | ({"power.idd": ("panel.vdd_current=350mA", 0.35)} if bench == BOARD else {})
    only = " or ".join(f"{check}-" if "pwm.f" not in check else check for check in faults)
    record = simulate(
        "B140HTT01", *(each for each, _ in faults.values()), bench=example(tmp_path, bench), only=only
    )
    assert with_verdict(record, "fail") == set(faults)
    assert [
        check for check, (_, value) in faults.items() if not holds_truth(find(record, check), value)
    ] == []


@pytest.mark.parametrize(
    ("name", "setting", "failing"),
    [
        ("B140HTT01", "source.video_to_vled=-80ms", {ORDER[1]}),
        ("B140HTT01", "source.video_to_vled=-200ms", {ORDER[0], ORDER[1]}),
        ("B140HTT01", "source.vled_to_video_off=-100ms", {ORDER[2]}),
        # An LVDS panel wants 200 ms on each side of its video, wherever in between that lies.
        ("B140XW01", "source.video_to_vled=100ms", {ORDER[0]}),
        ("B140XW01", "source.vled_to_video_off=100ms", {ORDER[2]}),
    ],
)
def test_with_no_video_marker_the_backlights_order_is_still_judged(name, setting, failing, tmp_path):
    record = simulate(name, setting, bench=example(tmp_path, BOARD), only="sequence.order")
    assert with_verdict(record, "fail") == failing


@pytest.mark.parametrize(
    ("setting", "total", "part"),
    [
        ("source.pwm_to_enable=16ms", "pass", "pass"),
        ("source.pwm_to_enable=5ms", "pass", "recorded"),
        ("source.video_to_vled=100ms", "fail", "pass"),
    ],
)
def test_an_always_on_rail_has_no_edges_and_the_sum_rule_still_works(setting, total, part, tmp_path):
    bench = example(tmp_path, BOARD, ALWAYS_ON, MARKER)
    record = simulate("B156HW01", setting, bench=bench, only="T6 or T4- or T9-")
    assert (
        find(record, "sequence.lvds.T3+T5+T6")["verdict"],
        find(record, "sequence.lvds.T6")["verdict"],
    ) == (total, part)
    assert {find(record, f"sequence.lvds.T{n}")["reason"] for n in (4, 9)} == {
        "not applicable: vled is always on"
    }
    assert record["sim_abuse"] == []


def test_a_short_wait_is_not_failed_where_its_sum_cannot_be_seen(tmp_path):
    record = simulate("B156HW01", "source.pwm_to_enable=5ms", bench=example(tmp_path, BOARD), only="lvds.T6-")
    assert find(record, "sequence.lvds.T6")["verdict"] == "inconclusive"


def test_a_rail_that_is_always_on_does_not_apply_only_if_declared(tmp_path, capsys):
    record = simulate(
        "B140HTT01", bench=example(tmp_path, BOARD, ALWAYS_ON), only="T15", into=tmp_path / "runs"
    )
    stored = json.loads((record["folder"] / "run.json").read_text())
    assert stored["board"]["always_on"] == ["vled"]
    rows = "".join(f"{n * 1e-4},{3.3 * (n > 500)},12\n" for n in range(2000))
    (tmp_path / "up.csv").write_text(f"time,pwm,vled\n{rows}")
    reasons = []
    for more in ([], ["--always-on=VLED"]):
        capsys.readouterr()
        main(
            [
                "check",
                str(tmp_path / "up.csv"),
                "--panel=B140HTT01",
                "--json",
                "--no-plots",
                f"--report-dir={tmp_path}",
                *more,
            ]
        )
        check = find(json.loads(capsys.readouterr().out), "sequence.backlight.T14")
        reasons.append(check["verdict"] == "not_covered" and check["reason"])
    assert reasons == [
        "the capture holds no vled rise through 90% with its first PWM pulse",
        "not applicable: vled is always on",
    ]


@pytest.mark.parametrize(
    ("settings", "verdict"),
    [
        (["source.duty_at_boot=15%", "source.pwm_frequency=1.9kHz"], "pass"),
        (["source.duty_at_boot=100%", "bench.current_offset=50mA"], "pass"),
        (["panel.dimming_bow=-10%", "panel.led_power=4.2W", "bench.current_offset=-60mA"], "fail"),
        (["panel.led_smoothing=yes", "panel.led_power=5.5W"], "fail"),
        (["panel.led_smoothing=yes", "panel.dimming_bow=-9%", "panel.led_power=3.7W"], "inconclusive"),
    ],
)
def test_led_power_from_a_shunt_at_whatever_duty_the_board_has(settings, verdict, tmp_path):
    record = simulate("B140HTT01", *settings, bench=example(tmp_path, DC), only="backlight.power")
    watts = next((float(each[16:-1]) for each in settings if "led_power" in each), 3.2)
    check = find(record, "backlight.power")
    assert (check["verdict"], holds_truth(check, watts), len(prompts(record))) == (verdict, True, 2), check


@pytest.mark.parametrize(
    "setting", ["bench.unplugged=iled", "bench.unplugged=vled", "bench.current_offset=-200mA"]
)
def test_led_power_never_passes_on_a_probe_that_cannot_be_trusted(setting, tmp_path):
    record = simulate(
        "B140HTT01", setting, "panel.led_power=4.2W", bench=example(tmp_path, DC), only="backlight.power"
    )
    assert with_verdict(record, "pass", "fail") == set()


def test_a_row_is_never_judged_at_a_voltage_that_the_board_does_not_give(tmp_path):
    only = "backlight.current or T13"
    unstated = simulate("B140HTT01", "source.vled_voltage=19V", bench=example(tmp_path, BOARD), only=only)
    assert "rails.vled.voltage" in find(unstated, "backlight.current")["reason"]
    assert (with_verdict(unstated, "pass"), unstated["verdict"]) == ({"sequence.backlight.T13"}, "error")
    stated = example(
        tmp_path, BOARD, ('vled = { from = "source"', 'vled = { from = "source", voltage = "19 V"')
    )
    record = simulate("B140HTT01", bench=stated, only=only)
    assert verdicts(record, "backlight.current") == {
        "vled=19V": "pass",
        "vled=7V": "not_covered",
        "vled=21V": "not_covered",
    }
    assert holds_truth(find(record, "backlight.current"), 3.2 / 19)


def test_only_a_probe_that_has_shown_its_rail_can_show_it_off(tmp_path):
    bench = example(tmp_path, BOARD, *NO_INPUT)
    seen, loose = (
        simulate("B140HTT01", *each, bench=bench, only="T15") for each in ([], ["bench.unplugged=vled"])
    )
    assert ([rail["at_end"] for rail in seen["unheld"]], seen["outputs_off"]) == (["off", "off"], True)
    assert ([rail["at_end"] for rail in loose["unheld"]], loose["outputs_off"]) == (["off", "unknown"], None)
    assert "nothing showed whether vled is off" in said(loose)
    assert "The panel is off" not in prompts(seen)[0]


def test_an_always_on_rail_is_never_called_off_and_the_run_can_still_be_signed(tmp_path):
    record = simulate(
        "B140HTT01", bench=example(tmp_path, BOARD, *NO_INPUT, ALWAYS_ON), only="T3- or T15", into=tmp_path
    )
    assert (record["verdict"], record["outputs_off"]) == ("pass", None)
    assert "VLED is STILL ON" in prompts(record)[1]
    assert not [line for line in objections(load_run(record["folder"]), []) if "confirmed off" in line]


def test_a_board_that_leaves_vdd_on_does_not_pass(tmp_path, capsys):
    record = simulate(
        "B140HTT01", "source.vdd_residual=90%", bench=example(tmp_path, BOARD, *NO_INPUT), only="edid.bytes"
    )
    assert (record["verdict"], record["outputs_off"]) == ("aborted", False)
    assert "NOT CONFIRMED OFF: vdd (the board's own; a probe shows it still on)" in capsys.readouterr().err


@pytest.mark.parametrize("bench", [BOARD, DC])
def test_another_panel_stops_the_run_with_no_claim_that_vled_was_spared(bench, tmp_path):
    (tmp_path / "other.bin").write_bytes(find_panel("B140XTN01").edid_bytes)
    record, sim = watched(
        "B140HTT01", f"panel.edid={tmp_path}/other.bin", bench=example(tmp_path, bench), only="T15"
    )
    assert (record["verdict"], sim.outputs_on()) == ("aborted", [])
    assert ("no hold on VLED" in record["stop_reason"], "not applied" in said(record)) == (True, False)


@pytest.mark.parametrize("vdd", ['from = "source"', 'supply = "psu", channel = 2'])
def test_a_battery_is_a_fault_of_the_bench_where_the_input_is_all_that_stops_the_board(vdd, tmp_path):
    bench = example(tmp_path, DC, ('vdd = { from = "source"', f"vdd = {{ {vdd}"), ALWAYS_ON)
    record = simulate("B140HTT01", "source.battery=yes", bench=bench, only="T1-")
    assert (record["verdict"], "battery" in record["stop_reason"], bool(record["outputs_off"])) == (
        "error",
        True,
        False,
    )


def test_a_board_that_is_slow_to_boot_is_waited_for_but_not_for_ever(tmp_path):
    impatient = ('driver = "linux_board"', 'driver = "linux_board"\ntimeout = "0.3 s"')
    hurried = ('current_limit = "3 A"', 'current_limit = "3 A", boot_time = "3 s"')
    slow = ("B140HTT01", "source.boot_time=5s")
    assert simulate(*slow, bench=example(tmp_path, BOARD, impatient), only="edid.bytes")["verdict"] == "pass"
    record, sim = watched(*slow, bench=example(tmp_path, BOARD, impatient, hurried), only="edid.bytes")
    assert (record["verdict"], "boot_time" in record["stop_reason"], sim.outputs_on()) == ("error", True, [])


def test_an_overloaded_dc_input_stops_the_run(tmp_path):
    record, sim = watched("B140HTT01", "source.own_power=80W", bench=example(tmp_path, DC), only="T1-")
    assert (record["verdict"], "the input supply" in record["stop_reason"], sim.outputs_on()) == (
        "aborted",
        True,
        [],
    )


def test_an_operator_drives_a_board_on_its_own_adapter(tmp_path):
    record, sim = watched("B140HTT01", bench=example(tmp_path, BOARD, *NO_INPUT, *BY_HAND), only="T12 or T15")
    assert (record["verdict"], record["outputs_off"], sim.abuse()) == ("pass", True, [])
    assert "what the operator is asked to do" in record["no_hold"]


@pytest.mark.parametrize(("hold", "lost"), [("3.5 s", 0), ("0 s", 1)])
def test_the_kernels_hold_on_vdd_is_waited_out(hold, lost, tmp_path):
    """After the EDID is read on VDD alone, the kernel keeps VDD on. Unheeded, the next `off` switches nothing off."""
    changes = [
        ('aux = "/dev', f'aux_hold = "{hold}"\naux = "/dev'),
        ('pattern = "', 'logic_on = "vdd on"\npattern = "'),
    ]
    bench = example(tmp_path, BOARD, *NO_INPUT, ("attended = true", ""), *changes)
    record, sim = watched("B140HTT01", bench=bench, only="pwm.frequency")
    found_on = 1
    assert found_on + record["power_cycles"] - len(sim.world.spans()) == lost


def test_nothing_is_read_over_aux_in_or_just_before_a_timed_cycle(tmp_path):
    record, sim = watched("B140HTT01", bench=example(tmp_path, "nightly"), only="readback or T12")
    reads = sim.world.aux_activity.times[1:]
    fall = next(span.down for span, after in pairwise(sim.world.spans()) if abs(after.off_time - 0.6) < 0.01)
    assert (record["verdict"], len(reads) > 4) == ("pass", True)
    assert [read for read in reads if fall - 3 < read < fall + 2] == []


@pytest.mark.parametrize(
    ("bench", "setting", "changes"),
    [
        (DC, "source.vdd_voltage=5V", []),
        (BOARD, "source.vdd_voltage=12V", []),
        (BOARD, "source.vled_voltage=26V", [('pattern = "', 'logic_on = "vdd on"\npattern = "')]),
    ],
)
def test_a_board_that_gives_more_than_the_panel_stands_is_stopped_at_once(bench, setting, changes, tmp_path):
    record, sim = watched("B140HTT01", setting, bench=example(tmp_path, bench, *changes), only="T12 or T15")
    assert (record["verdict"], "the panel stands" in record["stop_reason"], sim.outputs_on()) == (
        "aborted",
        True,
        [],
    )
    assert (with_verdict(record, "pass"), list(record["folder"].glob("waveforms/*cycle*"))) == (set(), [])


def test_a_pin_that_is_high_while_the_board_boots_fails_with_no_further_cut(tmp_path):
    record = simulate("B140HTT01", "source.enable_idle=2V", bench=example(tmp_path, DC), only="unpowered")
    assert (with_verdict(record, "fail"), with_verdict(record, "pass")) == (
        {"enable.unpowered"},
        {"pwm.unpowered"},
    )
    assert (holds_truth(find(record, "enable.unpowered"), 2), record["power_cuts"]) == (True, 1)


def test_led_power_never_passes_on_a_backlight_that_the_board_leaves_dark(tmp_path):
    dark = ("source.duty_at_boot=0%", "panel.led_idle_current=10mA", "panel.led_power=4.2W")
    record = simulate("B140HTT01", *dark, bench=example(tmp_path, DC), only="backlight.power")
    assert find(record, "backlight.power")["verdict"] == "inconclusive"
