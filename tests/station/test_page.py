"""The station's page in headless Chromium, worked by keyboard."""

import json
import signal

import pytest

from benchmarks.simulated import BENCHES
from harness.specs.library import find_panel
from tests.runs import only_record, prompts
from tests.stations import station

pytestmark = pytest.mark.slow
SAFE = "Safe to unplug"


def records(reports):
    runs = (json.loads(path.read_text()) for path in reports.glob("*/run.json"))
    return {run["serial"]: run for run in runs}


def verdict(tab, serial):
    """Waits for that unit's verdict, with the cursor back in an empty serial field."""
    tab.until(f"document.querySelector('.verdict .unit')?.innerText == {json.dumps(serial)}")
    assert tab.evaluate("document.activeElement.id + document.activeElement.value") == "serial"
    return tab.evaluate("document.querySelector('.verdict h2').innerText")


def pause(tab):
    """Long enough that the next key is not part of a scan."""
    tab.until("performance.now() - strayAt > 2 * BURST")


def posts(tab):
    tab.evaluate("0")  # collects the events
    sent = [each["params"]["request"] for each in tab.events if each["method"] == "Network.requestWillBeSent"]
    return [each["url"].partition("?")[0].rpartition("/")[2] for each in sent if each["method"] == "POST"]


def test_a_pass_a_failure_and_a_stop(tab, tmp_path):
    edid, eeprom, reports = (
        bytearray(find_panel("B140HTT01").edid_bytes),
        tmp_path / "edid.bin",
        tmp_path / "lot",
    )
    eeprom.write_bytes(edid)
    good, bad, stopped = "<script>alert(1)</script>", "=1+1", "../x"
    with station(reports, f"--sim-set=panel.edid={eeprom}", "--meta=lot=<b>A7") as desk:
        assert SAFE not in tab.open(desk.address, "Connect a panel")
        tab.type(f"\n{good}\n\n")  # with a stray Enter on either side
        tab.until("/Step \\d+ of \\d+\\s+about \\d+ s left/.test(document.body.innerText)")
        assert posts(tab) == ["start"]
        tab.call("Page.navigate", url="about:blank")
        tab.open(desk.address, good)
        assert verdict(tab, good) == "PASS"
        text = tab.read(SAFE)
        assert ("PASS\nSIMULATED" in text, "PARTIAL" in text, "lot <b>A7" in text) == (True, False, True)

        edid[25], edid[127] = (edid[25] + 1) % 256, (edid[127] - 1) % 256  # the next unit has other colours
        eeprom.write_bytes(edid)
        tab.type(f"\n{bad}\n")
        assert SAFE not in tab.read("do not unplug")
        assert verdict(tab, bad) == "FAIL"
        assert "edid.bytes" in tab.evaluate("document.querySelector('.failures').innerText")

        eeprom.write_bytes(find_panel("B140HTT01").edid_bytes)
        tab.type(f"{stopped}\n")
        tab.read("Step ")
        tab.click("Stop")
        assert verdict(tab, stopped) == "ABORTED"
        assert "stopped by the operator" in tab.read(SAFE)
        lot = " ".join(tab.evaluate("document.getElementById('lot').innerText").split())
        assert f"3 units 1 passed 1 first time {stopped} ABORTED {bad} FAIL {good} PASS For" in lot
        assert tab.complaints(desk.root) == []

        desk.process.send_signal(signal.SIGSTOP)  # it is there, and says nothing
        try:
            assert SAFE not in tab.read("NO CONTACT")
        finally:
            desk.process.send_signal(signal.SIGCONT)
        tab.read(SAFE)
    assert SAFE not in tab.read("NO CONTACT")
    assert desk.process.returncode == 0
    stored = {
        serial: (run["verdict"], run["outputs_off"], run["meta"]) for serial, run in records(reports).items()
    }
    words = {good: "pass", bad: "fail", stopped: "aborted"}
    assert stored == {serial: (word, True, {"lot": "<b>A7"}) for serial, word in words.items()}
    assert {path.name for path in tmp_path.iterdir()} == {"edid.bin", "lot"}


def test_a_probe_prompt_waits_for_the_operator_and_not_for_a_scanner(tab, tmp_path):
    with station(tmp_path, f"--bench=sim:{BENCHES / 'smallest.toml'}", "-k", "link.hpd and 3.3V") as desk:
        tab.open(desk.address, "Connect a panel")
        tab.type("--help\n")
        tab.read("channel 2 to vled")
        for scan in ("\n", "A 1\n", " A1\t\n", "\tA 1\n"):  # the last leaves the focus on Done
            tab.type(scan)
            pause(tab)
        assert posts(tab) == ["start"]

        tab.open(desk.address, "channel 2 to vled")
        assert tab.evaluate(
            "[...document.querySelectorAll('svg .lead')].map(g => g.textContent) + ''"
        ).split() == [
            *("CH2", "10X", "VLED", ","),
            *("CH3", "10X", "PWM"),
        ]
        first = desk.state()["prompt"]
        tab.type(" ")
        tab.read("channel 2 to hpd")
        assert desk.ask("/confirm", {"prompt": first})[0] == 409
        assert desk.ask("/start", {"serial": "another"})[0] == 409
        pause(tab)
        tab.type("\t\n")
        assert verdict(tab, "--help") == "PASS"
        assert "PARTIAL" in tab.evaluate("document.querySelector('.verdict').innerText")
        record = only_record(tmp_path)
        assert (record["serial"], len(prompts(record)), record["verdict"]) == ("--help", 2, "pass")

        # A scan that begins during a run and ends after it must not start one with half a serial.
        tab.type("B1\n")
        tab.read("channel 2 to vled")
        tab.click("Done")
        tab.read("channel 2 to hpd")
        began = tab.type("LOT7-\x1b")
        assert verdict(tab, "B1") == "ABORTED"
        tab.type("0042\n", at=began)
        tab.read("Ignored")
        assert (posts(tab), SAFE in tab.read("")) == (
            ["confirm", "confirm", "start", "confirm", "stop"],
            True,
        )
        assert tab.complaints(desk.root) == []
