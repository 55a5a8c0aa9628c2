"""The guard, watched from the simulated panel's side."""

import io
import math
from contextlib import contextmanager

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.simulated import BENCHES, FULL, simulate
from harness.bench.backend import Backend, choose
from harness.bench.power.shutdown import source_not_off
from harness.bench.session import Session
from harness.errors import NotCovered, Refused, Stopped
from harness.measure.toolset import Toolset
from harness.records.new import new_run
from harness.specs.library import find_panel
from instruments.errors import BenchError
from instruments.sim.chips import Bus
from instruments.sim.timeline import Drive
from tests.rig import rig
from tests.runs import edited, find, with_verdict

PANEL = find_panel("B140HTT01")


@contextmanager
def opened(*changes, bench="sim", start=True):
    backend, log = Backend(choose(bench, 0, changes), PANEL, None, False), io.StringIO()
    session = Session(backend, PANEL, new_run(PANEL, [], simulated=True), log, lambda *_: None)
    session.log, session.sim = log, backend.sim
    try:
        assert session.connect(0, print) == {}
        if start:
            session.start(None)
        yield session
    finally:
        session.close()


def highest(session, rail):
    return max(move.target for move in session.sim.world.feed(rail).gate.states)


@pytest.mark.parametrize(
    ("rail", "volts"),
    [
        ("vdd", 3.61),
        ("vdd", 2.99),
        ("vdd", 12),
        ("vled", 21.1),
        ("vled", 6.5),
        ("vdd", math.nan),
        ("vcc", 3.3),
    ],
)
def test_a_set_point_out_of_range_is_never_sent(rail, volts):
    with opened(start=False) as session:
        before = session.log.getvalue()
        with pytest.raises(Refused):
            session.guard.set_voltage(rail, volts)
        assert session.log.getvalue() == before


def test_limits_and_protection_are_read_back_before_an_output_goes_on():
    with opened() as session:
        session.guard.light()
        log = session.log.getvalue()
    for n in (1, 2):
        before = log[: log.index(f":OUTP CH{n},ON")]
        assert all(
            query in before
            for query in (f":SOUR{n}:CURR?", f":SOUR{n}:VOLT?", f":OUTP:OVP? CH{n}", f":OUTP:OCP? CH{n}")
        )


def test_no_signal_goes_into_an_unpowered_panel_and_none_out_of_range():
    with opened(bench=FULL) as session:
        guard = session.guard
        for unpowered in (
            lambda: guard.set_pwm(1e3, 0.5),
            lambda: guard.set_level("enable", 3.3),
            lambda: guard.set_enable(True),
        ):
            with pytest.raises(Refused, match="not powered"):
                unpowered()
        guard.light()
        for level in (5.6, -0.1):
            with pytest.raises(Refused, match="outside"):
                guard.set_level("pwm", level)
        for hertz, duty in ((150, 0.5), (2001, 0.5), (1e3, 0.04), (1e3, 1.1)):
            with pytest.raises(Refused, match="outside"):
                guard.set_pwm(hertz, duty)
        assert session.sim.abuse() == []


STEPS = {
    "light": lambda g: g.light(),
    "standby": lambda g: g.standby(),
    "down": lambda g: g.down(),
    "shut down": lambda g: g.shut_down(),
    "cycle": lambda g: g.cycle(fastest=False),
    "pwm": lambda g: g.set_pwm(2e3, 0.05),
    "level": lambda g: g.set_level("enable", 5.5),
    "vled": lambda g: g.set_voltage("vled", 21),
    "vdd": lambda g: g.set_voltage("vdd", 3.6),
    "touch": lambda g: g.touch_on(),
}


@pytest.mark.slow
@settings(max_examples=8)
@given(st.lists(st.sampled_from(sorted(STEPS)), min_size=8, max_size=12))
def test_no_order_of_requests_abuses_the_panel(steps):
    with opened(bench=FULL) as session:
        session.guard.light()
        for step in steps:
            try:
                STEPS[step](session.guard)
            except Refused:
                assert session.guard.state != "lit"
    assert (session.sim.abuse(), session.sim.outputs_on()) == ([], [])


def test_a_bench_that_was_left_on_is_made_safe_first():
    with opened("bench.left_on=yes", start=False) as session:
        assert session.sim.outputs_on() == []
        session.start(None)
        assert (session.guard.stopped, session.sim.abuse()) == (None, [])


def test_power_goes_down_in_order():
    with opened(bench=FULL) as session:
        session.guard.light()
        session.guard.set_pwm(1e3, 0.5)
    world = session.sim.world
    pins = [world.generators["generator", channel].times[-1] for channel in (2, 1)]
    order = [*pins, world.board.vled.times[-1], world.board.video.times[-1], world.board.vdd.times[-1]]
    order += [world.feed(rail).gate.times[-1] for rail in ("vled", "vdd")]
    assert order == sorted(order)


@pytest.mark.parametrize("dead", ["board", "generator"])
def test_a_dead_instrument_does_not_keep_the_others_on(dead, tmp_path):
    table = f"[instruments.{dead}]"
    bench = edited(BENCHES / "full.toml", tmp_path / "bench.toml", (table, f'{table}\ntimeout = "0.5 s"'))
    with opened(bench=f"sim:{bench}") as session:
        session.guard.light()
        session.sim.faults.unplugged.add(dead)
    assert session.sim.outputs_on() == []
    assert session.guard.unconfirmed == (
        [source_not_off(session.bench)]
        if dead == "board"
        else ["enable (generator channel 2)", "pwm (generator channel 1)"]
    )


def test_another_panel_never_gets_vled(tmp_path):
    other = tmp_path / "other.bin"
    other.write_bytes(find_panel("B140XTN01").edid_bytes)
    with opened(f"panel.edid={other}") as session:
        with pytest.raises(Stopped, match="not a B140HTT01"):
            session.guard.light()
        assert (highest(session, "vdd"), highest(session, "vled")) == (1, 0)
    record = simulate(
        "B140HTT01", f"panel.edid={other}", only="identity or T13", options=["--ignore-identity"]
    )
    assert (record["verdict"], record["identity_override"], record["events"][0]["kind"]) == (
        "fail",
        True,
        "override",
    )
    assert find(record, "sequence.backlight.T13")["verdict"] == "pass"


def test_an_unreadable_identity_stops_the_run_as_the_benchs_error():
    record = simulate(
        "B140HTT01",
        "link.fault=nack",
        "link.at=1",
        "link.count=99",
        "link.instrument=i2c",
        only="identity or T13",
    )
    assert (record["verdict"], with_verdict(record, "error"), with_verdict(record, "not_run")) == (
        "aborted",
        {"edid.identity"},
        {"sequence.backlight.T13"},
    )


@pytest.mark.parametrize(
    ("short", "rail"), [("panel.vdd_current=20A", "vdd"), ("panel.led_power=200W", "vled")]
)
def test_a_short_stops_the_run(short, rail):
    record = simulate("B140HTT01", short, only="power.idd or T13")
    assert (record["verdict"], record["outputs_off"], with_verdict(record, "pass")) == (
        "aborted",
        True,
        set(),
    )
    assert f"the {rail} supply is in constant-current mode" in record["stop_reason"]


@pytest.mark.parametrize(
    ("address", "pointer"), [(0x50, b"\0\xff"), (0x50, b""), (0x30, b"\1"), (0x51, b"\0")]
)
def test_nothing_can_write_to_the_eeprom(address, pointer):
    with opened(start=False) as session:
        with pytest.raises(BenchError, match="refused"):
            Toolset(session).i2c.read("edid", address, pointer, 1)
        with pytest.raises(NotCovered):
            Toolset(session).i2c.read("smbus0", 0x50, b"\0", 1)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, []),
        ({"source.vdd_to_pins": "-50ms"}, ["signal while unpowered: reset"]),
        ({"source.pins_to_vdd_off": "-50ms"}, ["signal while unpowered: reset"]),
        ({"source.pins_high": "12V"}, ["over-voltage: 12.00 V on reset"]),
    ],
)
def test_the_simulated_panel_minds_its_further_pins(change, expected):
    with rig(changes={"source.pins": "reset", **change}) as bench:
        bench.power()
        bench.source("off")
        bench.sim.clock.sleep(1)
        assert bench.sim.abuse() == expected


def test_the_simulated_panel_remembers_abuse():
    """Without this, every "no abuse" above could be a check that cannot fail."""
    with rig(drives={"pwm": ("generator", 1)}) as bench:
        world, clock = bench.sim.world, bench.sim.clock
        bench.source("handover", state=1)
        world.generators["generator", 1].put(clock.now(), Drive(0, 6.6, 0.5, 1e3))
        clock.sleep(0.1)
        bench.power()
        Bus(world, ("edid",)).write(0x50, b"\0\0")
        bench.source("off")
        bench.source("on")
        world.feed("vdd").set_volts(5)
        clock.sleep(1)
        kinds = [text.partition(":")[0] for text in bench.sim.abuse()]
    assert sorted(kinds) == [
        "EEPROM write",
        "over-voltage",
        "over-voltage",
        "short off time",
        "signal while unpowered",
    ]
