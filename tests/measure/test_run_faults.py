"""Bad units and bad sources, on the simulator, fail the right check with the right value."""

import pytest

from benchmarks.simulated import FULL, simulate
from instruments.sim.settings import scenarios
from tests.runs import bench_with, find, with_verdict

pytestmark = pytest.mark.slow

# The inrush is given at a 2 ms rise, and these faults come together: at 12 ms it is a sixth.
FAULTS = {
    "sequence.edp.T1": ("source.vdd_rise=12ms", 12e-3),
    "sequence.edp.T12": ("source.off_time=300ms", 0.3),
    "sequence.backlight.T15": ("source.pwm_to_enable=-10ms", -10e-3),
    "pwm.frequency": ("source.pwm_frequency=150Hz", 150),
    "sequence.edp.T3": ("panel.hpd_delay=250ms", 0.25),
    "backlight.power": ("panel.led_power=4.2W", 4.2),
    "power.idd": ("panel.vdd_current=350mA", 0.35),
    "power.inrush": ("panel.inrush=15.6A", 2.6),
}
SETTINGS = [setting for setting, _ in FAULTS.values()]


def assert_all_caught(record):
    for check_id, (_, value) in FAULTS.items():
        check = find(record, check_id)
        assert check["verdict"] == "fail", check
        assert abs(check["value"] - value) <= check["uncertainty"], check
    assert (record["verdict"], record["status"]) == ("fail", 1)


def test_each_fault_fails_its_check_and_only_what_follows_from_it():
    record = simulate("B140HTT01", *SETTINGS)
    assert_all_caught(record)
    assert with_verdict(record, "fail", "inconclusive", "error") == {
        *FAULTS,
        "backlight.current",
        "power.pdd",
        "power.total",
    }
    assert "rise time of 12 ms" in find(record, "power.inrush")["note"]
    assert record["sim_abuse"] == ["short off time: 300 ms"], "the source's short cycle is used once only"


def test_a_value_on_the_limit_does_not_pass():
    record = simulate("B140HTT01", "source.vdd_rise=10ms", only="edp.T1-")
    assert (find(record, "sequence.edp.T1")["verdict"], record["verdict"], record["status"]) == (
        "inconclusive",
        "inconclusive",
        1,
    )


# The scenario, the panel, and the checks that must fail.
SCENARIOS = [
    ("early-backlight", "B156HW01", {"sequence.lvds.T3", "sequence.lvds.T3+T5+T6"}),
    ("enable-with-video", "B140XW01", {"sequence.lvds.T5"}),
    ("enable-before-pwm", "B140XW01", {"sequence.backlight.T2"}),
    ("enable-before-pwm", "B156HW01", {"sequence.lvds.T6"}),
    ("backlight-before-video", "B140HTT01", {"sequence.edp.T8", "sequence.backlight.T15"}),
    ("link-before-hpd", "B140HTT01", {"sequence.edp.T4"}),
    ("no-hpd-after-legal-off", "B140HTT01", {"sequence.edp.T3"}),
    ("short-off-time", "B140HTT01", {"sequence.edp.T12"}),
    ("dim-start", "B140XW01", {"pwm.duty", "pwm.startup_duty"}),
    ("slow-pwm", "B140HTT01", {"pwm.frequency"}),
    ("enable-pulled-up", "B140HTT01", {"enable.unpowered"}),
    ("wrong-pwm-clock", "B140XTN01", {"pwm.frequency"}),
]
CONTROLS = [
    ("short-led-wait", "B140HTT01", "sequence.backlight.T14"),
    ("fast-pwm", "B140XW01", "pwm.frequency"),
]


@pytest.mark.parametrize(("scenario", "name", "failing"), SCENARIOS, ids=[s[0] for s in SCENARIOS])
def test_field_faults_are_caught(scenario, name, failing):
    only = " or ".join(f"{check}-" if check.startswith("sequence") else check for check in failing)
    bench = FULL if scenario == "link-before-hpd" else "sim"
    assert (
        with_verdict(
            simulate(name, f"scenario={scenario}", only=f"({only}) and not 3.6V", bench=bench), "fail"
        )
        == failing
    )


@pytest.mark.parametrize(("scenario", "name", "check"), CONTROLS, ids=[c[0] for c in CONTROLS])
def test_harmless_changes_pass(scenario, name, check):
    assert simulate(name, f"scenario={scenario}", only=check)["verdict"] == "pass"


def test_every_scenario_is_tested():
    assert set(scenarios()) == {"suspected", *(row[0] for row in SCENARIOS + CONTROLS)}


def test_a_short_wait_is_allowed_while_the_sum_holds():
    record = simulate("B156HW01", "source.pwm_to_enable=5ms", only="T6")
    assert "because T3+T5+T6 is met" in find(record, "sequence.lvds.T6")["reason"]
    assert find(record, "sequence.lvds.T3+T5+T6")["value"] == pytest.approx(0.220 + 0.020 + 0.005, abs=1e-4)
    assert record["verdict"] == "pass"


def test_an_advisory_row_says_that_it_was_outside_and_fails_nothing():
    record = simulate("B140XTN01", "source.off_time=600ms", only="T11- or T12-")
    assert find(record, "sequence.system.T11")["reason"] == "below the minimum of 1 s (an advisory row)"
    assert record["verdict"] == "pass"


@pytest.mark.parametrize(
    ("setting", "check", "words"),
    [
        ("source.vdd_dip=25%", "sequence.edp.T1", "dips on the way up"),
        ("source.vdd_residual=20%", "sequence.edp.T12", "never gets below 10%"),
        ("bench.unplugged=hpd", "sequence.edp.T3", "no hpd rise came"),
        ("bench.unplugged=enable", "sequence.backlight.T15", "enable never fell"),
        ("panel.led_power=0.001W", "backlight.power", "nothing draws current"),
    ],
)
def test_a_fault_with_no_value_is_named(setting, check, words):
    found = find(simulate("B140HTT01", setting, only=f"{check}- and (3.3V or 12V)"), check)
    assert (found["verdict"], words in found["reason"]) == ("fail", True), found


@pytest.mark.parametrize(
    ("setting", "check"),
    [
        ("bench.unplugged=idd", "power.inrush"),
        ("bench.wrong_ratio=vdd", "sequence.edp.T1"),
        ("bench.unplugged=vdd", "power.ripple"),
        ("bench.unplugged=pwm", "pwm.low"),
    ],
)
def test_a_dead_or_clipped_probe_is_never_a_pass(setting, check):
    record = simulate("B140HTT01", setting, only=f"{check}- and 3.3V" if check != "pwm.low" else check)
    assert find(record, check)["verdict"] == "inconclusive"


def test_a_source_slower_than_the_record_is_captured_again_not_failed():
    record = simulate("B140HTT01", "source.off_time=3s", only="T12-")
    assert find(record, "sequence.edp.T12")["value"] == pytest.approx(3, abs=1e-3)
    assert "raise cycle_time" in record["events"][0]["text"]


def test_more_cycles_catch_a_rare_violation():
    rare = ("B140HTT01", "source.rare_every=3")
    assert simulate(*rare, only="T12-")["verdict"] == "pass"
    check = find(simulate(*rare, only="T12-", options=["--cycles=4"]), "sequence.edp.T12")
    # The bench timed the fourth off period, to spare the panel.
    assert (check["verdict"], round(check["value"], 2), check["note"]) == ("fail", 0.3, "the worst of 3")


def test_led_power_is_measured_at_full_duty_even_if_the_source_stops_short():
    record = simulate(
        "B140HTT01", "source.duty_max=80%", "panel.led_power=4.2W", only="backlight.power and 12V"
    )
    assert find(record, "backlight.power")["value"] == pytest.approx(4.2, abs=0.1)


def test_a_limit_is_judged_only_under_its_own_conditions():
    record = simulate("B140XTN01", "panel.led_power=3.2W", only="backlight.power")
    verdicts = {check["condition"]: check["verdict"] for check in record["checks"]}
    assert verdicts == {
        "vled=12V": "fail",
        "vled=12.8V": "recorded",
        "vled=6V": "recorded",
        "vled=21V": "recorded",
    }


@pytest.mark.parametrize(
    ("dump", "name", "failing", "words"),
    [
        ("AUO3047_54EEA8A2E96F", "B141PW03", set(), []),
        ("AUO103D_1269671A58A2", "B140HTT01", {"edid.bytes"}, ["year", "chromaticity", "brightness table"]),
        ("AUO103D_5E95CD634EA1", "B140HTT01", {"edid.identity", "edid.bytes"}, ["B140HAK01.0"]),
        ("AUO103D_CEBC705F5576", "B140HTT01", {"edid.identity", "edid.bytes"}, ["B140HAB01.0"]),
        ("AUO103C_22F8D0D16BC6", "B140XTN01", {"edid.identity", "edid.bytes"}, ["B140XW01 V0"]),
    ],
)
def test_edids_from_real_laptops(shared, dump, name, failing, words):
    record = simulate(name, f"panel.edid={shared}/edid/field/{dump}.hex", only="test_edid_matches")
    assert with_verdict(record, "fail") == failing
    assert all(word.lower() in " ".join(record["output"].lower().split()) for word in words), record["output"]
    assert (record["verdict"] == "aborted") == ("edid.identity" in failing)


def test_full_duty_is_forced_or_never_passed_where_pwm_is_not_probed(tmp_path):
    no_probe = ('  { signal = "pwm", scope = "scope_b", channel = 3 },\n', "")
    short = ("B140HTT01", "source.duty_max=80%", "panel.led_power=4.2W")
    forced = simulate(*short, bench=f"sim:{bench_with(tmp_path, no_probe)}", only="backlight.power and 12V")
    assert find(forced, "backlight.power")["verdict"] == "fail"
    blind = bench_with(tmp_path, no_probe, ('pwm = "pwm {hertz} {percent}"\n', ""))
    assumed = simulate(*short, bench=f"sim:{blind}", only="(backlight and 12V) or total or identity")
    assert with_verdict(assumed, "recorded") == {"backlight.power", "backlight.current", "power.total"}
    assert "LED current" in assumed["not_judged"]
    worse = simulate(
        "B140HTT01", "panel.led_power=4.2W", bench=f"sim:{blind}", only="backlight.power and 12V"
    )
    assert worse["verdict"] == "fail"
