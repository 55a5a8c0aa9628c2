"""`panelhil bench init`, `check`, `hold` and `off`."""

import io
import sys
from datetime import date, timedelta
from unittest import mock

import pytest

from benchmarks.simulated import simulate
from harness.bench import backend
from harness.bench.config.file import load_bench
from harness.cli import main
from harness.specs.library import find_panel
from tests.runs import bench_with, example, with_verdict

pytestmark = pytest.mark.slow

SCOPE, PSU = (
    "rigol_ds1000z=TCPIP::scope.invalid::5555::SOCKET",
    "rigol_dp832=TCPIP::supply.invalid::5555::SOCKET",
)
IN_DATE = ("2026-09-01", str(date.today() - timedelta(days=30)))


@pytest.fixture
def bench(capsys, monkeypatch):
    """Runs a bench command, and gives its status, what it printed and the simulated bench."""
    monkeypatch.setenv("COLUMNS", "250")

    def command(*words):
        sims, start = [], backend.start_twin
        with mock.patch.object(
            backend, "start_twin", lambda *given, **named: sims.append(start(*given, **named)) or sims[-1]
        ):
            status = main(["bench", *words])
        shown = capsys.readouterr()
        return status, " ".join((shown.out + shown.err).split()), next(iter(sims), None)

    return command


@pytest.mark.parametrize(
    ("words", "judged"),
    [
        ([SCOPE, PSU, "smbus=name:AUX B"], {"edid.bytes", "sequence.edp.T3", "backlight.power"}),
        ([SCOPE, "korad_ka3005p=COM3", "i2cdriver=COM5"], {"sequence.edp.T3"}),
        ([SCOPE, PSU, "rigol_dg1000z=TCPIP::generator.invalid::5555::SOCKET"], {"pwm.response"}),
        (
            ["--kind=own-regulators", SCOPE, PSU.replace("rigol_dp832", "keysight_e36312a")],
            {"backlight.current"},
        ),
        (
            [SCOPE, SCOPE.replace("scope.", "other."), "linux_board=adb://0123"],
            {"edid.bytes", "power.inrush"},
        ),
        (["--kind=own-regulators", SCOPE, PSU, "operator"], {"sequence.edp.T12", "backlight.power"}),
        (
            [SCOPE, "korad_ka3005p=COM3", "korad_ka3005p=COM4", 'console=\\\\.\\"COM10"'],
            {"sequence.backlight.T15"},
        ),
    ],
    ids=["alone", "one output", "generator", "dc input", "adb", "operator", "switched"],
)
def test_init_writes_a_file_that_runs_unedited(words, judged, tmp_path):
    assert main(["bench", "init", *words, "-o", str(tmp_path / "first.toml")]) == 0
    record = simulate("B140HTT01", bench=f"sim:{tmp_path / 'first.toml'}")
    assert (record["verdict"], record["sim_abuse"]) == ("pass", [])
    assert judged <= with_verdict(record, "pass")


def test_init_asks_on_a_terminal_keeps_odd_names_and_never_overwrites(tmp_path, monkeypatch, bench):
    keyboard = io.StringIO("mainboard\n2\n\n")
    keyboard.isatty = lambda: True
    monkeypatch.setattr(sys, "stdin", keyboard)
    words = ("init", SCOPE, PSU, 'console=\\\\.\\"COM10"', "-o", str(tmp_path / "first.toml"))
    assert (bench(*words)[0], bench(*words)[0]) == (0, 2)
    written = load_bench(tmp_path / "first.toml")
    assert (list(written.regulated), written.layout.rails.input.voltage) == (["vdd", "vled"], 19)
    assert written.layout.instruments["source"].resource == '\\\\.\\"COM10"'


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--kind=panel-alone", PSU, "operator"], "has no source"),
        (["--kind=switched-rails", PSU], "need a source"),
        (["--kind=own-regulators", SCOPE], "name a supply"),
        (["rigol_dp832=supply"], "not a VISA name"),
    ],
)
def test_init_refuses_instruments_that_cannot_make_the_bench(words, cause, tmp_path, bench):
    status, shown, _ = bench("init", *words, "-o", str(tmp_path / "first.toml"))
    assert (status, cause in shown, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.parametrize("name", ["panel-alone", "own-regulators", "dc-input", "switched-rails"])
def test_check_finds_all_well_on_the_examples(name, tmp_path, bench):
    status, shown, sim = bench("check", f"--bench={example(tmp_path, name, IN_DATE)}", "--panel=B140HTT01")
    assert (status, "All is well (simulated)" in shown, sim.abuse(), sim.outputs_on()) == (0, True, [], []), (
        shown
    )


@pytest.mark.parametrize(
    ("name", "change", "setting", "status", "words"),
    [
        ("panel-alone", ("calibrated = 2026-09-01", ""), None, 0, "psu counts as out of calibration"),
        ("panel-alone", ("2026-09-01", "2020-03-01"), None, 0, "it was due on 2021-03-01"),
        ("panel-alone", ('"smbus"', '"i2cdriver"'), None, 0, "cannot reach an eDP panel's EDID"),
        ("panel-alone", IN_DATE, "source.vdd_drop=140mV", 0, "Rows at vdd = 3.6 V would not be covered"),
        ("panel-alone", IN_DATE, "panel.led_power=0.001W", 1, "nothing draws current from vled"),
        ("switched-rails", IN_DATE, "bench.spare=vled", 1, "vled does not follow its supply"),
        ("own-regulators", IN_DATE, "source.vled_voltage=19V", 1, "state it as rails.vled.voltage"),
        ("own-regulators", IN_DATE, "source.vdd_voltage=5V", 1, "the panel stands 4 V"),
        ("dc-input", IN_DATE, "bench.unplugged=hpd", 1, "The hpd probe on scope channel 2 reads"),
        ("dc-input", IN_DATE, "bench.unplugged=iled", 1, "The iled probe on scope channel 3 cannot be read"),
        ("own-regulators", IN_DATE, "source.booted_without_vdd=yes", 1, "bench hold"),
    ],
)
def test_check_says_what_stands_in_the_way(name, change, setting, status, words, tmp_path, bench):
    options = [f"--bench={example(tmp_path, name, change)}", *([f"--sim-set={setting}"] if setting else [])]
    found, shown, _ = bench("check", *options, "--panel=B140HTT01")
    assert (found, words in shown, "All is well" in shown) == (status, True, False), shown


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("bench.swapped=vdd,hpd", "comes up after hpd: swapped"),
        ("bench.swapped=pwm,enable", "pulses, as pwm should"),
        ("bench.swapped=vled,enable", "swapped with vled?"),
        ("bench.unplugged=video", "not connected?"),
        ("bench.unplugged=idd", "not connected"),
        ("bench.wrong_ratio=vled", "is the probe a 1X one"),
    ],
)
def test_check_finds_wiring_faults(setting, words, bench):
    status, shown, _ = bench("check", "--bench=sim", "--panel=B140HTT01", f"--sim-set={setting}")
    assert (status, words in shown) == (1, True)


def test_check_with_no_panel_powers_nothing_and_promises_nothing(tmp_path, bench):
    path = bench_with(tmp_path, ('"rigol_dp832"', '"rigol_dp832"\ncalibrated = 2020-03-01'))
    status, shown, _ = bench("check", f"--bench=sim:{path}")
    assert (status, "All is well" in shown) == (0, False)
    assert all(words in shown for words in ("DP832", "OVERDUE since 2021-03-01", "NO DATE", "B141PW03: "))
    _, shown, sim = bench("check", f"--bench={example(tmp_path, 'own-regulators', IN_DATE)}")
    assert ("not asked" in shown, "No panel was tried" in shown, sim.world.spans()) == (True, True, [])


@pytest.mark.parametrize("name", ["panel-alone", "own-regulators", "dc-input", "switched-rails"])
def test_hold_lights_the_panel_and_off_switches_a_lit_one_off(name, tmp_path, bench):
    twin = f"--bench={example(tmp_path, name)}"
    status, shown, sim = bench("hold", twin, "--panel=B140HTT01", "--for=0.1s")
    times = [span.down - 0.8 for span in sim.world.spans()[-1:]]
    assert (status, "Holding B140HTT01 lit" in shown, sim.abuse(), sim.outputs_on()) == (0, True, [], [])
    assert any(sim.world.brightness(time) > 0 for time in sim.world.corners() if time > times[0] - 20)
    status, shown, sim = bench("off", twin, "--sim-set=bench.left_on=yes")
    assert (status, sim.outputs_on(), sim.world.rail_at("vdd", sim.clock.now() + 0.2) < 0.1) == (0, [], True)
    assert ("no hold on vdd" in shown) == (name in ("own-regulators", "dc-input"))


def test_hold_gives_another_panel_no_vled(tmp_path, bench):
    (tmp_path / "other.bin").write_bytes(find_panel("B140XTN01").edid_bytes)
    options = ("--bench=sim", "--panel=B140HTT01", "--for=1min", f"--sim-set=panel.edid={tmp_path}/other.bin")
    status, shown, sim = bench("hold", *options)
    assert (status, "not a B140HTT01" in shown, len(sim.world.feed("vled").gate.states)) == (1, True, 1)


def test_hold_does_not_hold_an_over_voltage(tmp_path, bench):
    options = ("--panel=B140HTT01", "--for=1min", "--sim-set=source.vdd_voltage=5V")
    status, shown, sim = bench("hold", f"--bench={example(tmp_path, 'dc-input')}", *options)
    assert (status, "the panel stands 4 V" in shown, sim.outputs_on()) == (1, True, [])


def test_hold_keeps_vdd_alone_for_a_board_that_has_lost_its_connector(tmp_path, bench):
    twin, lost = example(tmp_path, "nightly"), "source.booted_without_vdd=yes"
    assert "panelhil bench hold" in simulate("B140HTT01", lost, bench=twin, only="edid.bytes")["stop_reason"]
    status, shown, sim = bench(
        "hold", f"--bench={twin}", "--panel=B140HTT01", "--for=0.1s", f"--sim-set={lost}"
    )
    switched = [len(sim.world.feed(rail).gate.states) - 1 for rail in ("vdd", "vled")]
    assert (status, "Holding the VDD supply alone" in shown, switched) == (1, True, [2, 0])
    assert "NOT CONFIRMED OFF: the source" in shown, (
        "nobody has rebooted it, so it still cannot say that it is off"
    )


def test_off_says_so_when_the_board_does_not_answer(tmp_path, bench):
    changes = [("input = {", "# input = {"), ('"linux_board"', '"linux_board"\ntimeout = "0.2 s"')]
    dead = [f"--sim-set=link.{each}" for each in ("fault=unplug", "instrument=board")]
    status, shown, _ = bench("off", f"--bench={example(tmp_path, 'own-regulators', *changes)}", *dead)
    assert (status, "NOT CONFIRMED OFF: the source (board)" in shown) == (1, True)
