"""What the terminal shows: the header, the present step, and the last 24 lines of 80 columns."""

import fcntl
import os
import re
import signal
import struct
import subprocess
import termios
from contextlib import suppress

import pytest

from benchmarks.simulated import simulate
from harness.records.run import Check, Unheld
from harness.reports.ending import render_ending
from harness.signoff.rules import foreseen
from tests.labs import call, lab
from tests.runs import find, only_record
from tests.sample_runs import AWKWARD, measured, sample_checks, sample_run
from tests.served import PANELHIL, served


def last_screen(text):
    """With the shell's prompt on the 24th line."""
    rows = [line[at : at + 80] for line in text.splitlines() for at in range(0, max(len(line), 1), 80)]
    return "\n".join(rows[-23:])


@pytest.mark.parametrize("failures", [0, 1, 3, 6, 12, 60])
def test_the_last_screen_has_the_failures_the_verdict_and_the_power(failures, tmp_path):
    bad = [measured(f"power.row{n}", 2.0, None, 1.0, "V", advice="Look here. " * 12) for n in range(failures)]
    run = sample_run(
        [*sample_checks(), *bad], simulated=True, serial=" ".join(AWKWARD), sim_abuse=["hot"] * 2
    )
    text = render_ending([(run, tmp_path / run.id)], 80, False)
    screen = last_screen(text)
    named = len(re.findall(r"FAIL power\.row", screen))
    assert named + sum(map(int, re.findall(r"and (\d+) more", screen))) == failures
    assert named >= min(failures, 10)
    assert (screen.count("17 pass"), screen.splitlines()[-1]) == (1, "Power: all outputs are off.")
    assert "Simulated" in screen
    assert "\x1b" not in text


def test_one_broken_bench_is_one_line_among_the_failures():
    errors = [Check(id=f"a.b{n}", verdict="error", reason="scope: no reply") for n in range(70)]
    text = render_ending([(sample_run([*errors, *sample_checks(T12=0.3)]), None)], 80, False)
    assert (text.count("scope: no reply"), "and 69 more" in text, text.startswith("FAIL sequence")) == (
        1,
        True,
        True,
    )


@pytest.mark.parametrize(
    "facts",
    [{"outputs_off": False}, {"outputs_off": None}, {"outputs_off": None, "unheld": [Unheld(rail="vdd")]}],
)
def test_outputs_are_called_off_only_if_all_were_read_back_so(facts):
    text = render_ending([(sample_run(), None), (sample_run(**facts), None)], 80, False)
    assert ("Power: " in text, "outputs are off" in text) == (True, False)


def test_a_failed_run_from_its_header_to_its_end(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    output = simulate(
        "B140HTT01", "source.off_time=300ms", only="edp.T12 or edp.T11", options=["--serial=S7"]
    )["output"]
    assert re.search(
        r"serial S7.*\nBench: simulated, SIMULATED\nThis run cannot be signed: .*no operator", output
    )
    assert re.search(r"\[1/2\] sequence.edp.T11\S+  vdd 3.3 V vled 12 V  about \d+ s left", output)
    screen = last_screen(output)
    assert all(each in screen for each in ("FAIL sequence.edp.T12", "cycle_delay_ms", "all outputs are off"))
    assert (len(re.findall(r"\d+ pass", output)), "passed" in output) == (1, False)


def test_the_header_foresees_nothing_against_a_run_that_can_be_signed():
    assert (foreseen(sample_run()), len(foreseen(sample_run(serial=None)))) == ([], 1)


@pytest.mark.parametrize(
    ("words", "keys"),
    [
        ("sequence.edp.T1[vdd=3.3V]", ["sequence.edp.T1 vdd=3.3V"]),
        (
            "sequence.edp.T2",
            ["sequence.edp.T2 vdd=3.3V", "sequence.edp.T2 vdd=3V", "sequence.edp.T2 vdd=3.6V"],
        ),
        (
            "(sequence.edp.T1 or edid.readback[3V]) and not identity",
            ["edid.readback vdd=3V", "sequence.edp.T1 vdd=3.3V"],
        ),
    ],
)
def test_the_id_that_the_table_prints_selects_that_check(words, keys):
    assert [f"{c['id']} {c['condition']}" for c in simulate("B140HTT01", only=words)["checks"]] == keys


ASSERTS = """
from own import is_whole
def test_holds(i2c):
    assert (
        len(i2c.read_edid()) == 128
    )
def test_in_a_function(i2c): is_whole(i2c.read_edid())
def test_never_reached(i2c):
    for byte in b"":
        assert byte
    if False: assert i2c
def test_caught(i2c):
    try:
        assert not i2c
    except AssertionError:
        pass
def test_typo(display):
    display.shwo("white")
def test_both(panel, display, scope, verify):
    assert panel.name
    verify(panel.power.vdd, scope.level("vdd"))
"""


@pytest.mark.slow
def test_plain_asserts_and_typos(tmp_path):
    (lab(tmp_path, ASSERTS) / "own.py").write_text("def is_whole(data):\n    assert sum(data) % 256 == 0\n")
    done = call(tmp_path, "-m", "panel_B140HTT01", "--no-plots")
    record = only_record(tmp_path / "reports")
    assert [check["verdict"] for check in record["checks"]] == [
        *["recorded"] * 2,
        *["error"] * 3,
        "recorded",
        "pass",
    ]
    assert find(record, "lab.test_holds")["details"] == ["test_lab.py:4: assert len(i2c.read_edid()) == 128"]
    assert "at setup" not in done.stdout
    assert re.search(r"ERROR lab.test_typo\n.*AttributeError[\s\S]*line\s+18", last_screen(done.stdout))
    call(tmp_path, "-m", "panel_B140HTT01", "-k", "power.vdd[lab.test_both]", "--report-dir=again")
    assert [check["id"] for check in only_record(tmp_path / "again")["checks"]] == [
        "lab.test_both",
        "power.vdd",
    ]


@pytest.mark.slow
def test_ctrl_c_on_a_terminal_in_real_time(tmp_path):
    near, far = os.openpty()
    fcntl.ioctl(far, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    shown, environment = b"", {**os.environ, "TERM": "xterm", "NO_COLOR": "1"}
    with served(tmp_path) as bench:
        command = [*PANELHIL, "run", "B140HTT01", f"--bench={bench.path}", f"--report-dir={tmp_path}"]
        with subprocess.Popen(command, stdin=far, stdout=far, stderr=far, env=environment) as process:
            os.close(far)
            while b"sequence.edp.T1[" not in shown:
                shown += os.read(near, 4096)
            process.send_signal(signal.SIGINT)
            with suppress(OSError):
                while chunk := os.read(near, 4096):
                    shown += chunk
    os.close(near)
    steps = re.findall(r"\x1b\[K([^\r]+)", shown.decode())
    assert any(re.search(r"vdd 3.3 V vled 12 V  about \d+ (s|min) left$", step) for step in steps)
    assert max(map(len, steps)) < 80
    screen = last_screen(re.sub(r".*\x1b\[K", "", shown.decode().replace("\r\n", "\n")))
    assert all(each in screen for each in ("ABORTED", "SIGINT", "all outputs are off"))
    assert ("passed" in screen, process.returncode, bench.farewell) == (
        False,
        1,
        "Abuse: none. Outputs on: none.",
    )


ESCAPES = """
import threading, pytest
@pytest.mark.panel_B140HTT01
def test_no_fixture(): assert 1 == 2
@pytest.mark.panel_B140HTT01
def test_misspelt_fixture(pssu): pass
@pytest.mark.panel_B140HTT01
def test_harmless(): pass
def test_thread(panel):
    def look(): assert not panel
    assert panel
    (thread := threading.Thread(target=look)).start()
    thread.join()
def test_misspelt_signal(scope): assert scope.level("vddd").value > 100
"""


@pytest.mark.slow
def test_no_failure_of_a_panels_test_stays_out_of_its_record(tmp_path):
    (lab(tmp_path, ESCAPES) / "panels").mkdir()
    (tmp_path / "pytest.ini").write_text("[pytest]\naddopts = --panel-dir=panels")
    done = call(tmp_path / "panels", "-m", "panel_B140HTT01", "../test_lab.py")
    record = only_record(tmp_path / "panels/reports")
    assert [check["verdict"] for check in record["checks"]] == ["fail", "error", "recorded", "fail", "error"]
    assert (
        "at setup" in done.stdout,
        "no fixture 'pssu'" in " ".join(done.stdout.split()),
        "Other tests" in done.stdout,
    ) == (
        False,
        True,
        False,
    )
