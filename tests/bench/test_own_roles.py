"""A role of a lab's own, with the driver and the test case that the docs show."""

import json
import re
import socketserver
import sys
import threading
from contextlib import contextmanager

import pytest

import panelhil
from harness.bench.config.file import load_bench
from harness.bench.lock import lock_bench
from harness.cli import main
from harness.errors import InputError, NotCovered, Refused, Stopped
from harness.records.calibration import calibration_lapses
from harness.records.run import Run
from instruments.errors import BenchError
from tests.labs import ROOT, call, lab
from tests.runs import bench_with, find, only_record
from tests.served import served

PAGE = (ROOT / "docs/adding-an-instrument.md").read_text().partition("## A role of your own")[2]
DRIVER, CASE = re.findall(r"(?s)```python\n(.*?)```", PAGE)
OTHERS = """
from typing import Protocol, runtime_checkable

from instruments.driver import Driver
from instruments.drivers.keysight_34461a import Keysight34461a
from instruments.drivers.rigol_dp832 import RigolDp832
from instruments.roles import Role


@runtime_checkable
class Lid(Protocol):
    def is_shut(self): ...


class Unchecked(Protocol):
    def is_shut(self): ...
"""


class Thermometer(socketserver.StreamRequestHandler):
    def handle(self):
        for line in self.rfile:
            self.server.heard.append(line)
            self.wfile.write(b"ACME,TH100,T42,1.0\n" if line == b"*IDN?\n" else b"50.1\n")


@contextmanager
def listening():
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Thermometer) as server:
        server.daemon_threads, server.heard = True, []
        server.resource = f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@pytest.fixture
def oven(tmp_path, monkeypatch):
    """Stands for the real instrument. Each test has a module of drivers of its own."""
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lab_thermometer.py").write_text(DRIVER)
    with listening() as server:
        yield server
    sys.modules.pop("lab_thermometer", None)


def entry(resource, driver="Thermometer", name="oven", more=""):
    return f'\n[instruments.{name}]\ndriver = "lab_thermometer:{driver}"\nresource = "{resource}"\n{more}\n'


def bench_of(folder, *entries):
    return bench_with(folder, ("\n[rails]", f"{''.join(entries)}\n[rails]"))


def with_other(folder, oven, base, body, *entries):
    (folder / "lab_thermometer.py").write_text(f"{DRIVER}{OTHERS}\nclass Other({base}):\n    {body}\n")
    return bench_of(folder, entry(oven.resource, "Other"), *entries)


@pytest.mark.slow
def test_it_is_identified_logged_calibrated_and_on_the_sheet(oven, tmp_path):
    with served(lab(tmp_path, CASE)) as bench:
        path = tmp_path / "with-oven.toml"
        path.write_text(bench.path.read_text() + entry(oven.resource, more="calibrated = 2020-01-01"))
        done = call(tmp_path, "-m", "panel_B140HTT01", f"--bench={path}", "--no-plots")
    record = only_record(tmp_path / "reports")
    folder = record["folder"]
    assert (done.returncode, find(record, "power.idd")["verdict"]) == (0, "pass"), done.stdout
    listed = record["instruments"][-1]
    assert [listed[key] for key in ("role", "model", "serial")] == ["lab_thermometer", "TH100", "T42"]
    assert "oven > ':MEAS:TEMP?\\n'" in (folder / "bus.log").read_text()
    assert re.search(r"(?s)<b>oven</b>.*TH100.*T42.*2020-12-31", (folder / "report.html").read_text())
    run = Run.model_validate_json((folder / "run.json").read_text())
    assert calibration_lapses(run)["oven"] == "oven was out of calibration: it was due on 2020-12-31"


def test_two_benches_that_share_it_exclude_each_other(oven, tmp_path):
    first = load_bench(bench_of(tmp_path, entry(oven.resource)))
    (tmp_path / "b.toml").write_text(
        first.path.read_text().replace(".invalid", "-b.invalid").replace("YOUR", "B")
    )
    with lock_bench(first, "Ann", 0, print), pytest.raises(BenchError, match="in use by Ann"):
        lock_bench(load_bench(tmp_path / "b.toml"), None, 0, print)


@pytest.mark.parametrize(
    ("body", "status", "said"),
    [
        ("pass", 0, "TH100"),
        ("def identify(self): 1 / 0", 1, "ZeroDivision"),
        ("def identify(self): 1", 1, "None"),
    ],
)
def test_bench_test_asks_only_what_it_is(oven, tmp_path, capsys, body, status, said):
    path = with_other(tmp_path, oven, "Thermometer", body)
    assert main(["bench", "test", "--bench", str(path), "--only", "oven", "--no-panel"]) == status
    assert said in capsys.readouterr().out
    assert set(oven.heard) <= {b"*IDN?\n"}
    assert list(json.loads((tmp_path / "bench-test.json").read_text())["instruments"]) == ["oven"]


def test_a_twin_goes_without_it(oven, tmp_path, capsys):
    twin = f"sim:{bench_of(tmp_path, entry(oven.resource))}"
    for command in (["check"], ["test", "--only", "oven"]):
        assert main(["bench", *command, "--bench", twin]) == 0
        assert "goes without oven" in capsys.readouterr().out
    call(lab(tmp_path, CASE), "-m", "panel_B140HTT01", f"--bench={twin}", "--no-plots")
    record = only_record(tmp_path / "reports")
    assert [check["verdict"] for check in record["checks"]] == ["not_covered"]
    assert "goes without oven" in record["checks"][0]["reason"]
    assert "goes without oven" in record["assumptions"][-1]
    with served(tmp_path, "--bench", twin) as bench:
        assert "oven" not in bench.instruments
    assert oven.heard == []


def test_a_script_is_given_it_and_nothing_that_can_harm_the_panel(oven, tmp_path):
    path = with_other(tmp_path, oven, "Keysight34461a", 'role = Role("lab_lid", needs_calibration=False)')
    with panelhil.open("B140HTT01", bench=f"sim:{path}") as bench:
        assert "SIMULATED" in bench.instrument("Oven").identify().serial
        for name in ("psu", "source", "i2c"):
            with pytest.raises(Refused, match="can put a voltage on the panel"):
                bench.instrument(name)
        with pytest.raises(NotCovered, match="needs an instrument named fridge"):
            bench.instrument("fridge")
        assert "oven" not in calibration_lapses(bench._standalone.run)
    with pytest.raises(Stopped, match="closed"):
        bench.instrument("oven")
    assert oven.heard == []


def test_a_supply_that_calls_itself_a_meter_is_not_given_out(oven, tmp_path):
    path = with_other(tmp_path, oven, "RigolDp832", 'role = "dmm"')
    with panelhil.open("B140HTT01", bench=f"sim:{path}") as bench, pytest.raises(Refused):
        bench.instrument("oven")


@pytest.mark.parametrize(
    ("base", "body", "cause"),
    [
        *(
            ("Thermometer", f'role = "{word}"', 'did you mean role = "psu"')
            for word in ("pus", "PSU", "supply")
        ),
        ("Thermometer", 'role = "colourimeter"', 'did you mean role = "colorimeter"'),
        ("Thermometer", 'role = "an oven"', "only letters"),
        ("Thermometer", "role = None", "with a role"),
        ("Thermometer", 'role = Role("psu")', "built-in role anew"),
        ("Thermometer", 'role = Role("relay", powers=True)', "can put power on the panel"),
        ("RigolDp832", 'role = "heater"', "can put power on the panel"),
        ("Thermometer", 'role = Role("lid", Lid)', "lacks methods of lab_thermometer.Lid"),
        ("Thermometer", 'role = Role("lid", Unchecked)', "runtime_checkable"),
        ("Driver", 'role = "lid"', "identify and close"),
        ("Thermometer", "def __init__(self): pass", "raised TypeError"),
        ("Thermometer", "def __init__(self, connection): pass", "must call that of Driver"),
    ],
)
def test_a_wrong_role_is_named(oven, tmp_path, base, body, cause):
    with pytest.raises(InputError, match=rf"changed\.toml.*instruments\.oven\.driver: .*{cause}"):
        load_bench(with_other(tmp_path, oven, base, body))


def test_a_role_may_allow_one_instrument_alone(oven, tmp_path):
    second = entry("TCPIP::second.invalid::5025::SOCKET", "Other", "fridge")
    with pytest.raises(InputError, match="a bench has one chamber, not oven and fridge"):
        load_bench(with_other(tmp_path, oven, "Thermometer", 'role = Role("chamber", single=True)', second))


def test_it_cannot_be_wired_in_the_place_of_a_built_in_role(oven, tmp_path):
    path = with_other(tmp_path, oven, "Keysight34461a", 'role = "thermometer"')
    path.write_text(f'{path.read_text()}\n[meters]\nstring_current = "oven"\n')
    with pytest.raises(InputError, match="'oven' is not a dmm"):
        load_bench(path)


def test_bench_init_writes_its_table(oven, tmp_path):
    sys.path.append(str(tmp_path))
    supply = "rigol_dp832=TCPIP::supply.invalid::5555::SOCKET"
    assert main(["bench", "init", supply, f"lab_thermometer:Thermometer={oven.resource}"]) == 0
    assert load_bench(tmp_path / "bench.toml").named("lab_thermometer") == ["lab_thermometer"]
