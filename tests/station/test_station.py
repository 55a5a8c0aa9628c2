"""The station without a browser: its options, what it refuses, and what it says of the power and of the lot."""

import argparse
import json
import re
import shlex
import socket
from dataclasses import asdict, replace

import pytest
from markupsafe import Markup

from benchmarks.simulated import BENCHES
from harness.bench.backend import choose
from harness.cli import main, run
from harness.cli import station as command
from harness.records.run import Unheld
from harness.specs.library import find_panel
from harness.station import views
from harness.station.desk import Desk
from harness.station.job import Job
from harness.station.power import power_after
from harness.station.server import serving
from instruments.roles import Request
from tests.runs import example, only_record, table
from tests.sample_runs import sample_checks, sample_run, save
from tests.stations import Client


@pytest.fixture
def job(tmp_path):
    words = ["B140HTT01", "--bench=sim", f"--report-dir={tmp_path}", "--no-plots"]
    return Job(find_panel("B140HTT01"), choose("sim"), tmp_path, None, {}, words)


@pytest.fixture
def client(job):
    with serving(Desk(job, print), 0) as address:
        yield Client(address)


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--panel=B999", "no panel 'B999'"),
        ("--panel=broken.toml", "broken.toml"),
        ("--bench=broken.toml", "broken.toml"),
        ("--plan=broken.toml", "broken.toml"),
        ("--sim-set=source.vdd_rize=1ms", "vdd_rize"),
        ("--require=pwm.frequncy", "did you mean pwm.frequency?"),
        ("--meta=lot", "KEY=VALUE"),
        ("--serial=A1", "on its page"),
        ("--report-dir=broken.toml/runs", "cannot hold the results"),
        pytest.param("-knothing_of_the_kind", "no case of B140HTT01 matches", marks=pytest.mark.slow),
    ],
)
def test_bad_input_is_reported_at_the_start(option, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(command, "serving", lambda *_: pytest.fail("it began to serve"))
    (tmp_path / "broken.toml").write_text("[")
    assert main(["station", "--panel=B140HTT01", option]) == 2
    assert cause in capsys.readouterr().err


def test_a_port_in_use_is_reported(tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as ours:
        port = ours.getsockname()[1]
        assert main(["station", "--panel=B140HTT01", f"--report-dir={tmp_path}", f"--port={port}"]) == 2
    assert f"--port {port}: Address already in use" in capsys.readouterr().err


def test_a_run_is_given_the_options_that_the_station_was():
    ours, its = argparse.ArgumentParser(), argparse.ArgumentParser()
    command.add_arguments(ours)
    run.add_arguments(its)
    words = [
        "--operator=-x y",
        "--meta=a=1",
        "--meta=b=--2",
        "--wait-for-bench=2min",
        "--cycles=3",
        "-xka or b",
    ]
    given = ours.parse_args(["--panel=P", "--port=1", "--unattended", "--plan=a b.toml", *words])
    taken = vars(its.parse_args(["P", *run.as_words(given)]))
    assert taken | {"port": 1} == vars(given) | {"junitxml": None, "for_station": False}


def test_it_answers_only_its_own_page(client):
    port = client.parts.port
    assert client.parts.hostname == "127.0.0.1"
    wrong = [
        {"query": ""},
        {"query": client.parts.query[:-1]},
        {"query": "token=%C3%A9"},
        {"Host": f"station.invalid:{port}"},
        {"Host": f"localhost:{port}"},
        {"Origin": "http://station.invalid"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
    ]
    for path in ("/", "/state", "/station.js", "/station.css", "/start", "/confirm", "/stop"):
        for fields in (None, {"serial": "A1"}):
            answers = [client.ask(path, fields, **each) for each in wrong]
            assert {status for status, _, _ in answers} == {403}
            assert not any(client.parts.query.removeprefix("token=") in text for _, text, _ in answers)
    assert client.ask("/start", query=f"{client.parts.query}&serial=A1")[0] == 404
    assert client.state()["phase"] == "ready"
    status, _, headers = client.ask("/", Origin=client.root.rstrip("/"))
    policy = headers["Content-Security-Policy"]
    assert (status, "default-src 'none'" in policy, "frame-ancestors 'none'" in policy) == (200, True, True)
    assert "unsafe" not in policy


@pytest.mark.parametrize(("serial", "cause"), [(" ", "first"), ("A\0B", r"'A\x00B'"), ("7" * 201, "201")])
def test_a_serial_that_cannot_be_one_starts_nothing(serial, cause, client):
    status, text, _ = client.ask("/start", {"serial": serial})
    assert (status, cause in text, client.state()["phase"]) == (400, True, "ready")


@pytest.mark.slow
def test_a_run_that_is_stopped_at_once_still_confirms_the_power_off(client, tmp_path):
    serial = "$(touch x); 'a b' @é"
    client.test(serial)
    client.ask("/stop", {})
    client.until("ready", "Safe to unplug")
    record = only_record(tmp_path)
    assert (record["serial"], record["verdict"], record["power_cycles"]) == (serial, "aborted", 0)


@pytest.mark.slow
def test_a_run_that_cannot_begin_says_why(job, tmp_path):
    desk = Desk(replace(job, words=[*job.words, f"--bench=sim:{tmp_path / 'gone.toml'}"]), print)
    with serving(desk, 0) as address:
        Client(address).test("A1")
        html = Client(address).until("ready")["html"]
    assert ("gone.toml" in html["outcome"], "ERROR" in html["outcome"]) == (True, True)
    assert ("NOT CONFIRMED OFF" in html["power"], desk.close()) == (True, False)


BY_HAND = [
    (table("instruments.source.commands", "smallest"), ""),
    (table("instruments.source", "smallest"), '[instruments.source]\ndriver = "operator"'),
]
OWN = [Unheld(rail="vdd", at_end="off"), Unheld(rail="vled", always_on=True, at_end="on")]


@pytest.mark.parametrize(
    ("bench", "facts", "unconfirmed", "may_be_on"),
    [
        ("smallest", {"outputs_off": True}, [], ""),
        ("smallest", {"outputs_off": False}, ["vled (psu channel 2)"], "vled"),
        ("smallest", {"outputs_off": False}, [], "vdd vled the"),
        ("smallest", {"outputs_off": None}, [], "vdd vled the"),
        (
            "dc-input",
            {"outputs_off": True, "unheld": [Unheld(rail="vdd"), Unheld(rail="vled")]},
            [],
            "vdd vled",
        ),
        ("dc-input", {"outputs_off": True, "unheld": [OWN[0], Unheld(rail="vled")]}, [], ""),
        (
            "dc-input",
            {"outputs_off": True, "unheld": [OWN[0], Unheld(rail="vled", always_on=True)]},
            [],
            "vled",
        ),
        ("own-regulators", {"outputs_off": None, "unheld": OWN}, [], "vled"),
        ("own-regulators", {"outputs_off": None, "unheld": OWN, "finished": None}, [], "input vdd vled the"),
        ("own-regulators", {"outputs_off": None, "unheld": OWN, "instruments": []}, [], "input vdd vled the"),
    ],
)
def test_only_a_record_that_confirms_it_is_safe(bench, facts, unconfirmed, may_be_on):
    bench = choose(f"sim:{BENCHES / bench}.toml").bench
    power = power_after(sample_run().model_copy(update=facts), bench, unconfirmed)
    assert (power.off, [each.split()[0] for each in power.may_be_on]) == (not may_be_on, may_be_on.split())


@pytest.mark.slow
def test_a_source_that_is_worked_by_hand_is_off_only_on_the_operators_word(job, tmp_path):
    bench = example(tmp_path, "smallest", *BY_HAND)
    desk = Desk(replace(job, choice=choose(bench), words=[*job.words, f"--bench={bench}"]), print)
    with serving(desk, 0) as address:
        client = Client(address)
        client.test("A1")
        client.until("prompt", "Switch the display off")
        client.ask("/stop", {})
        power = client.until("ready")["html"]["power"]
    assert ("Safe" in power, "the source" in power) == (False, True)
    assert only_record(tmp_path)["outputs_off"] is False


def test_the_lot_so_far_is_the_one_that_the_lot_command_gives(job, tmp_path, capsys):
    bad = sample_checks(T3=0.25)
    history = [("A", bad, "7"), ("B", None, "7"), ("a", None, "7"), ("<i>C", bad, "7"), ("D", None, "8")]
    for night, (serial, checks, lot) in enumerate(history):
        save(sample_run(checks, night, serial=serial, simulated=True, meta={"lot": lot}), tmp_path)
    job = replace(job, meta={"lot": "7", "ticket": "1"})

    def shown():
        return " ".join(Markup(views.state(Desk(job, print))["html"]["lot"]).striptags().split())

    counts, _, command = shown().partition(" For its sheet: panelhil ")
    assert counts.endswith("3 units 2 passed 1 first time <i>C FAIL A fail, then pass PASS B PASS")
    main([*shlex.split(command), "--json"])
    printed = json.loads(capsys.readouterr().out)
    assert [printed[key] for key in ("units", "passed", "passed_first_time")] == [3, 2, 1]

    save(sample_run(None, 8, serial="real", meta={"lot": "7"}), tmp_path)
    (save(sample_run(None, 9), tmp_path) / "run.json").write_text("{")
    assert f"{counts} Not counted: 1 run, real or of another panel. Not counted: 1 run that cannot" in shown()
    bad[0].max = 1.0
    save(sample_run(bad, 10, simulated=True, meta={"lot": "7"}), tmp_path)
    assert "not all held to the same limits" in shown()


def test_the_optical_point_is_drawn_where_it_is():
    values = {"x": 0.25, "y": 0.75, "direction": "left", "degrees": 40.0}
    asked = asdict(Request("Aim <here>.\n+--X--+", "aim", values))
    html = views.parts().request(asked, (0.4, 0.2))
    assert re.search(r'class="guide" d="M100.0 0V150.0H0"', html)
    assert ("100 mm from the left and 150 mm from the top" in html, "40° left" in html) == (True, True)
    assert ("Aim &lt;here&gt;." in html, "--X--" in html) == (True, False)
