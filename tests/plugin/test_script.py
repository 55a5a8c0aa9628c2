"""`panelhil.open`: the fixtures outside pytest, behind the same guard, lock and watchdog."""

import inspect
import signal
import subprocess
import sys

import pytest

import panelhil
from harness.errors import InputError, Refused, Stopped
from harness.plugin import fixtures
from harness.script import OpenBench
from instruments.errors import BenchError
from tests.served import served


def test_it_offers_every_fixture_that_needs_no_test_case():
    names = {name for name, each in vars(fixtures).items() if hasattr(each, "__wrapped__")}
    with panelhil.open("B140HTT01", bench="sim") as bench:
        lacking = {name for name in names if inspect.getattr_static(bench, name, None) is None}
        assert isinstance(bench, OpenBench)
    assert lacking == {"limit", "setting", "panelhil_case", "panelhil_run", "panelhil_fixtures"}


def test_it_measures_and_judges_like_a_test_case():
    with panelhil.open(
        "B140HTT01", bench="sim", sim_set=["panel.vdd_current=250mA", "source.off_time=300ms"]
    ) as bench:
        bench.display.show("white")
        check = bench.verify(bench.panel.power.idd, bench.psu.vdd.measure_draw())
        assert (check.verdict, abs(check.value - 0.25) <= check.uncertainty) == ("pass", True)
        assert bench.i2c.read_edid() == bench.edid.data == bench.panel.edid_bytes
        off_time = bench.panel["sequence.edp.T12"]
        with pytest.raises(AssertionError, match=r"fail: sequence\.edp\.T12"):
            bench.verify(off_time, bench.sequence.measure(off_time))
        with pytest.raises(Refused):
            bench.psu.vdd.set_voltage(5)
    assert (bench.outputs_off, bench.simulated, len(bench.checks)) == (True, True, 2)


def test_an_exception_powers_down_and_nothing_works_afterwards():
    before = signal.getsignal(signal.SIGTERM)
    with pytest.raises(ZeroDivisionError), panelhil.open("B140HTT01", bench="sim") as bench:
        display, scope, i2c = bench.display, bench.scope, bench.i2c
        _ = 1 / 0
    assert (bench.outputs_off, signal.getsignal(signal.SIGTERM)) == (True, before)
    for use in (display.on, lambda: display.show("white"), lambda: scope.level("vdd"), i2c.read_edid):
        with pytest.raises(Stopped, match="closed"):
            use()


def test_another_panel_is_not_opened(tmp_path):
    with panelhil.open("B140XTN01", bench="sim") as bench:
        (tmp_path / "edid.bin").write_bytes(bench.edid.data)
    with pytest.raises(Stopped, match="this is not a B140HTT01"):
        panelhil.open("B140HTT01", bench="sim", sim_set=[f"panel.edid={tmp_path / 'edid.bin'}"])


@pytest.mark.parametrize(("panel", "bench"), [("B140", "sim"), ("", "sim"), ("B140HTT01", "nowhere.toml")])
def test_bad_input(panel, bench):
    with pytest.raises(InputError):
        panelhil.open(panel, bench)


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["is killed", "forgets to close"])
def test_a_script_holds_the_lock_and_cannot_leave_the_panel_on(ending, tmp_path):
    with served(tmp_path) as bench:
        script = f"import panelhil; b = panelhil.open('B140HTT01', {str(bench.path)!r}, operator='O')"
        script += "; b.psu; print(); input()"
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        with subprocess.Popen([sys.executable, "-u", "-c", script], **pipes) as process:
            assert process.stdout.readline() == b"\n"
            with pytest.raises(BenchError, match="in use by O"):
                panelhil.open("B140HTT01", bench.path)
            if ending == "is killed":
                process.kill()
            said = process.communicate(b"\n", timeout=90)[1]  # the watchdog holds this pipe until it is done
    assert bench.farewell == "Abuse: none. Outputs on: none."
    assert (b"was killed" in said) == (ending == "is killed")
