"""Supplies and power-down as they really behave. P1 and so on are rows of ../shared/reference/real-instruments.md."""

import os
import signal
import subprocess
import sys
import time
from unittest import mock

import pytest

from benchmarks.simulated import BENCHES, simulate, watched
from harness.bench.power import settled_reads
from harness.bench.power.shutdown import source_not_off
from instruments.drivers.rigol_dp832 import RigolDp832
from instruments.errors import BenchError
from instruments.roles import Measured
from instruments.sim.server import VirtualClock
from tests.bench.test_guard import opened
from tests.rig import LVDS, rig, usual_slot
from tests.runs import bench_with, example, find, holds_truth, with_verdict
from tests.served import served
from tests.station.test_station import BY_HAND

SUPPLIES = ["rigol_dp832", "keysight_e36312a", "korad_ka3005p"]
IDD = "power.idd and 3.3V"


@pytest.mark.parametrize("driver", SUPPLIES)
def test_p1_a_supply_gives_an_old_reading_after_a_change(driver):
    with rig(usual_slot(driver)) as bench:
        bench.power(None)
        bench.sim.clock.sleep(1)
        bench.source("logic_on")
        early = bench["psu"].measure_current(1).value
        bench.sim.clock.sleep(2 * bench["psu"].refresh)
        assert early < 0.15 < bench["psu"].measure_current(1).value


@pytest.mark.parametrize("seed", range(2))
def test_p1_a_panel_just_over_its_limit_fails_at_its_true_current(seed):
    record = simulate("B140HTT01", "panel.vdd_current=335mA", "bench.refresh=0.5s", only=IDD, seed=seed)
    assert (find(record, "power.idd")["verdict"], holds_truth(find(record, "power.idd"), 0.335)) == (
        "fail",
        True,
    )


@pytest.mark.parametrize(("refresh", "seed"), [("1.5s", 0), ("2s", 1), ("3s", 2), ("3s", 3)])
def test_p1_a_supply_that_is_slower_than_assumed_is_noticed(refresh, seed):
    record = simulate("B140HTT01", "panel.vdd_current=335mA", f"bench.refresh={refresh}", only=IDD, seed=seed)
    assert holds_truth(find(record, "power.idd"), 0.335)
    assert any("write refresh" in event["text"] for event in record["events"])


def test_p1_the_bench_file_gives_a_slower_supply_its_time(tmp_path):
    bench = bench_with(tmp_path, ('driver = "rigol_dp832"', 'driver = "rigol_dp832"\nrefresh = "3 s"'))
    settings = ("panel.led_power=3.9W", "bench.refresh=3s")
    record = simulate("B140HTT01", *settings, bench=f"sim:{bench}", only="backlight.power and 12V")
    assert holds_truth(find(record, "backlight.power"), 3.9)


@pytest.mark.parametrize(
    ("values", "mean", "settles"),
    [([0.3, 0.302], 0.301, True), ([0.1, 0.2, 0.34, 0.34], 0.34, True), ([0.1, 0.2] * 3, 0.15, False)],
)
def test_p1_only_readings_after_the_change_count_and_they_must_agree(values, mean, settles):
    clock, left, times = VirtualClock(), iter(values), []
    changed = clock.now()

    def read():
        times.append(clock.now() - changed)
        return Measured(next(left), 0.005)

    (found,) = settled_reads.settled_readings([(read, "A")], changed, 0.5, clock)
    assert (found.value, found.doubt is None, times[:2]) == (pytest.approx(mean), settles, [1.0, 1.5])


def test_p1_a_short_is_seen_before_the_current_limit_is_raised(tmp_path):
    """With no EDID to read, nothing else keeps the panel on VDD alone for as long as the supply needs to notice."""
    bench = bench_with(tmp_path, ('edid = "i2c"\n', ""))
    record, sim = watched("B140HTT01", "panel.vdd_current=2A", bench=f"sim:{bench}", only=IDD)
    assert "look for a short" in record["stop_reason"]
    assert sim.world.feed("vdd").amperes < 1


def test_p2_a_trip_that_fires_early_stays_clear_of_the_load():
    with opened("bench.early_trips=yes") as session:
        session.guard.light()
        session.guard.set_voltage("vdd", 3.6)
        session.guard.touch_on()
        assert not session.guard.stopped
    with (
        mock.patch.object(RigolDp832, "lowest_trips", lambda *_: (0, 0)),
        opened("bench.early_trips=yes", start=False) as session,
    ):
        session.start(None)
        assert "tripped its" in session.guard.stopped


def test_p2_an_over_voltage_trip_is_not_called_a_short():
    with opened() as session:
        session.guard.light()
        session.sim.world.feed("vdd").trip("OVP")
        with pytest.raises(Exception, match="tripped its OVP: look at the supply"):
            session.guard.supervise()


@pytest.mark.parametrize(("how", "first"), [("complains", 1), ("complains", 2), ("silently", 2)])
def test_p3_a_source_that_stays_on_is_not_confirmed_off_and_nothing_passes(how, first):
    record = simulate("B140HTT01", f"source.stuck_on={how}", f"source.stuck_from={first}", only=IDD)
    assert (record["outputs_off"], record["verdict"] == "pass", record["status"]) == (False, False, 1)
    assert "NOT CONFIRMED OFF: the source" in record["output"].splitlines()[-1]


@pytest.mark.parametrize("how", ["complains", "silently"])
def test_p3_a_source_that_was_left_on_gets_no_new_start(how):
    record = simulate("B140HTT01", f"source.stuck_on={how}", "bench.left_on=yes", only=IDD)
    assert (record["outputs_off"], record["power_cycles"], with_verdict(record, "pass")) == (False, 0, set())


@pytest.mark.parametrize(("bench", "loose"), [("smallest", ""), ("one-tektronix", "video")])
def test_p3_a_source_at_full_duty_is_seen_running_without_a_video_probe(bench, loose):
    stuck = (
        "source.stuck_on=silently",
        "source.stuck_from=2",
        "source.duty_at_boot=100%",
        f"bench.unplugged={loose}",
    )
    record = simulate(
        "B140HTT01", *stuck, bench=f"sim:{BENCHES / bench}.toml", only=IDD, options=["--unattended"]
    )
    assert (record["outputs_off"], record["verdict"]) == (False, "aborted")


def test_p3_the_source_is_asked_again_before_any_rail_is_cut():
    with opened() as session:
        session.guard.light()
        source = session.reader("source")
        failing = [BenchError("busy"), BenchError("busy"), mock.DEFAULT]
        with mock.patch.object(source, "do", wraps=source.do, side_effect=failing):
            session.guard.shut_down()
        assert (session.guard.unconfirmed, session.sim.abuse()) == ([], [])


def test_p3_an_operator_who_was_not_asked_leaves_the_source_unconfirmed(tmp_path):
    with opened(bench=example(tmp_path, "smallest", *BY_HAND)) as session:
        session.guard.light()
        session.guard.shut_down()
        assert session.guard.unconfirmed == [source_not_off(session.bench)]


def test_p4_a_supply_that_turns_a_new_client_away_is_waited_for():
    with rig(usual_slot("rigol_dp832")) as bench:
        bench.power(None)
        bench["psu"].identify()
        bench["psu"].close()
        began = bench.sim.clock.now()
        bench["psu"].switch(1, False)
        assert bench.sim.clock.now() - began > 0.4 and not bench.retries


FORKING = """
import os, sys, time
from harness.bench.backend import Backend, choose
from harness.bench.session import Session
from harness.records.new import new_run
from harness.specs.library import find_panel
panel = find_panel("B140HTT01")
backend = Backend(choose(sys.argv[1]), panel, None, True)
session = Session(backend, panel, new_run(panel, [], simulated=True), None, print)
assert not session.connect(0, print)
session.start(None)
session.guard.light()
if child := sys.argv[2] == "fork" and os.fork():
    print(child, flush=True)
elif sys.argv[2] != "fork":
    print(0, flush=True)
else:
    os.close(2)
time.sleep(90)
"""


@pytest.mark.slow
@pytest.mark.parametrize(("refusal", "child"), [("8s", "none"), ("0s", "fork")])
def test_p4_the_watchdog_outlasts_a_refusing_supply_and_a_forked_child(refusal, child, tmp_path):
    with served(tmp_path, "--sim-set", f"bench.refusal_time={refusal}") as bench:
        command = [sys.executable, "-c", FORKING, bench.path, child]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
            forked = int(run.stdout.readline())
            run.kill()
            killed, said = time.monotonic(), run.stderr.read()
            if forked:
                os.kill(forked, signal.SIGKILL)
    assert "Every output of the bench is off." in said
    assert bench.farewell == "Abuse: none. Outputs on: none."
    assert child == "fork" or time.monotonic() - killed > 8


def test_p5_the_backlights_pins_stay_low_while_its_supply_is_off_where_the_source_can_do_that(tmp_path):
    bench = bench_with(tmp_path, ('logic_on = "vdd on"\n', ""))
    record = simulate(
        "B140HTT01",
        "panel.minds_driven_pins=yes",
        bench=f"sim:{bench}",
        only="T15 or (backlight.power and 12V)",
    )
    assert (record["verdict"], record["sim_abuse"]) == ("pass", [])
    record = simulate(
        "B140HTT01",
        "panel.minds_driven_pins=yes",
        bench=example(tmp_path, "switched-rails", ("logic_on", "# logic_on")),
        only="edid",
    )
    assert "signal with no VLED: enable" in record["sim_abuse"]
    assert any("drove the backlight's pins" in line for line in record["assumptions"])


def test_p5_a_linux_board_starts_dark():
    with rig(usual_slot("linux_board", {"commands": {}})) as bench:
        world = bench.sim.world
        bench.power(None)
        bench["source"].do("logic_on")
        assert not any(
            drive.share_above(0.8) for pin in (world.board.pwm, world.board.enable) for drive in pin.states
        )
        bench["source"].do("on")
        assert world.brightness(bench.sim.clock.now())


def test_p5_an_i2cdriver_has_its_pull_ups_on_only_while_it_reads():
    with rig(usual_slot("i2cdriver"), unit=LVDS, changes={"panel.minds_driven_pins": "yes"}) as bench:
        bench["i2c"].identify()
        bench.power()
        assert bench["i2c"].read(0x50, b"\0", 2) == b"\0\xff"
        bench.source("off")
        bench.sim.clock.sleep(1)
        assert [move.target for move in bench.sim.world.pull_ups.states[-2:]] == [1, 0]
        assert not bench.sim.abuse()


@pytest.mark.parametrize("fed", [False, True])
def test_p7_a_board_that_boots_without_vdd_has_no_panel(fed):
    with rig(usual_slot("linux_board")) as bench:
        if fed:
            bench.power(None)
        bench.sim.world.board.boot(bench.sim.clock.now())
        bench.sim.clock.sleep(1)
        if fed:
            bench["source"].do("off")
        else:
            with pytest.raises(BenchError, match="bench hold"):
                bench["source"].do("off")


def test_p8_summing_and_gating_are_switched_off():
    with rig(usual_slot("rigol_dg1000z"), changes={"bench.summing": "yes"}) as bench:
        for channel in (1, 2):
            bench["generator"].level(channel, 3.3)
            bench["generator"].switch(channel, True)
            history = bench.sim.world.generators["generator", channel].states
            assert max(volts for drive in history for volts in drive.levels) == pytest.approx(3.3, abs=0.02)


def test_p9_a_rebrand_with_no_version_is_accepted():
    with rig(usual_slot("korad_ka3005p", model="320-KA3005P")) as bench:
        identity = bench["psu"].identify()
    assert (identity.maker, identity.model, identity.firmware) == ("RND", "320-KA3005P", "")
