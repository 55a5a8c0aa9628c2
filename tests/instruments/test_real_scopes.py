"""Scopes as they really behave. S1 and so on are rows of ../shared/reference/real-instruments.md."""

from contextlib import contextmanager
from unittest import mock

import numpy as np
import pytest

from benchmarks.link_faults import UNITS
from benchmarks.simulated import BENCHES, simulate
from harness.bench.probes.scopes import check_trigger
from instruments.errors import BenchError, LinkError
from instruments.roles import Acquisition, Input, Trigger
from instruments.sim import rigol_scope
from instruments.sim.frontend import Frontend
from instruments.sim.wiring import Probe
from tests.instruments.test_scopes_quirks import DHO, DS1000Z, KEYSIGHT, SIGLENT, VDD, ask, forced, rise
from tests.rig import rig, slot
from tests.runs import find, with_verdict

FAMILIES = [DS1000Z, DHO, KEYSIGHT, SIGLENT, "tektronix"]


@contextmanager
def scope_with(driver, *flags, options=None, model=None, **more):
    changes = {f"bench.{flag}": "yes" for flag in flags}
    with rig(slot("scope", driver, options, model=model), changes=changes, **more) as bench:
        bench.scope, bench.device = bench["scope"], bench.sim.devices["scope"]
        yield bench


@pytest.mark.parametrize("seconds", [0.01, 2.0])
def test_s1_a_siglent_has_no_command_that_forces_a_trigger(seconds):
    with scope_with(SIGLENT) as bench:
        assert ask(bench, "CHDR OFF;FRTR;*ESR?") == "32"
        assert forced(bench, VDD, after=seconds).values().max() < 0.4
        bench.power()
        assert forced(bench, VDD, after=seconds).values().min() > 2.9


def test_s1_a_long_record_starts_when_arm_returns_however_late_it_is_read():
    with scope_with(SIGLENT) as bench:
        bench.power(None)
        bench.scope.arm(Acquisition((VDD,), 0.01, 2.0, 3000))
        bench.source("logic_on")
        bench.sim.clock.sleep(9)
        assert bench.scope.wait(0)
        wave = bench.scope.fetch(1)
    assert 0 < wave.time_at(np.argmax(wave.values() > 1.6)) < 0.6


def test_s2_a_siglents_count_comes_from_its_rate_and_is_held_against_the_block():
    with scope_with(SIGLENT) as bench:
        assert len(forced(bench, Input(2, -1, 1))) >= 3000
        assert ask(bench, "SANU? C2") == ask(bench, "SANU? C1") == ""
        bench.device.on("SARA", get=lambda _: 0.5 / bench.device.front.shot.sweep.interval)
        with pytest.raises(BenchError, match="do not fill its screen"):
            bench.scope.fetch(2)


def test_s3_a_setting_that_a_siglent_ignores_is_found_by_its_read_back():
    with scope_with(SIGLENT) as bench:
        bench.device.on("CPL", lambda _: None, lambda _: "A1M")
        with pytest.raises(BenchError, match="CPL"):
            forced(bench, VDD)
        assert "*ESR?" in bench.log.getvalue()


def test_s4_a_siglent_keeps_one_connection_and_leaves_auto_mode_before_a_slow_timebase():
    with scope_with(SIGLENT, "leaking_port", "rolling_ignores_delay") as bench:
        for _ in range(9):
            bench.scope.identify()
        assert rise(bench, before=0.2, after=2).start <= -0.2
        with pytest.raises(LinkError):
            for _ in range(9):
                bench.scope.close()
                bench.scope.identify()


def test_s6_old_firmware_gets_a_pause_unless_the_bench_file_gives_another():
    with scope_with(DS1000Z, "old_rigol_firmware") as bench:
        assert rise(bench).values()[-1] > 3 and not bench.retries
    hasty = scope_with(DS1000Z, "old_rigol_firmware", options={"pause": "0 s"}, timeout=0.2)
    with hasty as bench, pytest.raises(BenchError):
        rise(bench)


@pytest.mark.parametrize("driver", FAMILIES)
def test_s10_a_scope_that_says_it_is_ready_too_soon_still_catches_the_edge(driver):
    with scope_with(driver, "early_ready") as bench:
        assert rise(bench, before=1.0, after=0.1).start <= -1.0
        said, needed = bench.scope.readiness
    assert said < 0.8 < 1 <= needed


def test_s10_a_missed_trigger_is_not_blamed_on_the_unit():
    with mock.patch.object(Frontend, "_find_edge", lambda *_: None):
        record = simulate("B140HTT01", only="(edp.T1- or T15- or T19 or T20) and not 3.6V and not 3V-")
    assert (record["verdict"], with_verdict(record, "fail")) == ("inconclusive", set())
    assert "did not trigger" in find(record, "sequence.edp.T1")["reason"]


def test_s10_a_signal_that_is_shown_not_to_move_still_fails():
    record = simulate("B140HTT01", "source.enable_low=3V", "source.enable_idle=3V", only="T15-")
    assert "enable never fell" in find(record, "sequence.backlight.T15")["reason"]
    assert record["verdict"] == "fail"


def test_s10_a_failure_on_a_probe_that_never_showed_a_signal_says_so():
    check = find(simulate("B140HTT01", "bench.unplugged=hpd", only="edp.T3 and 3.3V"), "sequence.edp.T3")
    assert (check["verdict"], "hpd probe has shown no signal" in check["details"][-1]) == ("fail", True)


@pytest.mark.parametrize("driver", [DS1000Z, DHO])
def test_s11_an_empty_record_is_read_again_and_not_taken_again(driver):
    with mock.patch.object(rigol_scope, "_FILING", 0.5), scope_with(driver) as bench:
        assert rise(bench).values()[-1] > 3
        log = bench.log.getvalue()
    assert "reading the same record again" in log and log.count(":SING") == 1


def test_s12_a_dhos_record_is_twice_its_screen():
    with scope_with(DHO) as bench:
        assert float(ask(bench, ":TIM:SCAL 2e-4;:ACQ:MDEP 10k;:ACQ:SRAT?")) == 2.5e6
        wave = rise(bench, before=18, after=2, points=30_000)
    assert wave.start <= -18 and wave.interval <= 1.25 * 20 / 30_000


@pytest.mark.parametrize(
    ("driver", "volts"),
    [
        (DS1000Z, 0.03 * 8 + 0.1 + 0.02 + 0.03 + 0.033),  # the 0.42 V of the reference
        (KEYSIGHT, 0.03 * 8 + 0.1 + 0.02 + 0.03 + 0.033),
        (DHO, 0.01 * 8 + 0.1 + 0.02 + 0.045 + 0.033),
        (SIGLENT, 0.03 * 3.3 + 0.12 + 0.02 + 0.03 + 0.033),
        ("tektronix", 0.03 * 3.3 + 0.3 + 0.01 + 0.03 + 0.033),
    ],
)
def test_s13_each_maker_has_its_own_formula(driver, volts):
    with scope_with(driver) as bench:
        assert forced(bench, Input(1, -0.8, 6.8)).accuracy.of_level(3.3) == pytest.approx(volts)


@pytest.mark.parametrize("driver", FAMILIES)
def test_s14_what_the_last_user_left_is_undone(driver):
    with scope_with(driver) as bench:
        front = bench.device.front
        assert front.hold_off > 0.1 and front.noise_reject
        bench.device.zoom = bench.device.recording = True
        assert rise(bench).values()[-1] > 3
        assert front.hold_off < 1e-6 and not front.noise_reject


@pytest.mark.parametrize("ratio", [21, 0.7])
@pytest.mark.parametrize("driver", FAMILIES)
def test_s14_an_odd_probe_ratio_is_scaled_in_software(driver, ratio):
    with scope_with(driver, probes={("scope", 1): Probe("vdd", ratio)}) as bench:
        bench.power(None)
        bench.scope.arm(Acquisition((Input(1, -0.5, 4, ratio),), 0.002, 0.02, 3000, Trigger(1, 1.6, True)))
        bench.source("logic_on")
        assert bench.scope.wait(0)
        wave = bench.scope.fetch(1)
    check_trigger("scope", wave, 1.6, True)
    assert abs(wave.values()[-200:].mean() - 3.25) <= wave.accuracy.of_level(3.25) < 0.9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("driver", "model"),
    [(SIGLENT, each) for each in ("T3DSO1204", "SDS1104X-U", "SDS2202X-E")]
    + [(DHO, each) for each in ("DHO1074", "DHO4204", "MHO984")],
)
def test_s15_a_close_relative_is_accepted(driver, model):
    with scope_with(driver, model=model) as bench:
        assert rise(bench, points=2_000_000).values()[-1] > 3
        assert len(forced(bench, VDD, Input(2, 0, 1))) >= 3000
        assert getattr(bench.device, "impedances", {1: "OMEG"})[1] == "OMEG"


def test_s15_a_bench_file_can_vouch_for_one_model():
    with (
        scope_with(SIGLENT, model="SDS1074Y") as bench,
        pytest.raises(BenchError, match='vouch_for = "SDS1074Y"'),
    ):
        bench.scope.identify()
    with scope_with(SIGLENT, model="SDS1074Y", options={"vouch_for": "SDS1074Y"}) as bench:
        assert len(forced(bench, VDD)) >= 3000


@pytest.mark.parametrize("driver", FAMILIES)
def test_a_second_record_sets_nothing_again_and_yet_a_turned_knob_is_noticed(driver):
    with scope_with(driver) as bench:
        bench.power()
        counts = []
        for _ in range(2):
            forced(bench, VDD)
            counts.append(bench.log.getvalue().count(" > "))
        assert counts[1] - counts[0] < 0.45 * counts[0]
        channel = bench.device.front.channels[1]
        for knob, value in (("coupling", "AC"), ("inverted", True), ("scale", 5.0), ("on", False)):
            setattr(channel, knob, value)
            wave = forced(bench, VDD)
            assert abs(wave.values().mean() - 3.25) <= wave.accuracy.of_level(3.25), knob


@pytest.mark.slow
@pytest.mark.parametrize("bench", ["sim", "full", "panel-alone"])
def test_a_good_unit_passes_with_every_suspected_quirk(bench):
    record = simulate(
        "B140HTT01", "scenario=suspected", bench=bench if bench == "sim" else f"sim:{BENCHES / bench}.toml"
    )
    assert (record["verdict"], record["sim_abuse"]) == ("pass", [])


@pytest.mark.slow
@pytest.mark.parametrize(("setting", "check"), [unit for unit in UNITS if unit[0]])
def test_a_bad_unit_fails_with_every_suspected_quirk(setting, check):
    record = simulate("B140HTT01", "scenario=suspected", setting, only=f"{check} and not 3.6V and not 21V")
    assert check in with_verdict(record, "fail")
