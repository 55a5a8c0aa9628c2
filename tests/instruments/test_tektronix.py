"""The Tektronix driver and its simulator, against the manuals' syntax and Tektronix's own client."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks.simulated import BENCHES, simulate
from instruments.errors import BenchError
from instruments.roles import Input
from instruments.sim.wiring import Probe
from tests.instruments.test_real_scopes import scope_with
from tests.instruments.test_scopes_quirks import VDD, ask, forced, rise
from tests.runs import example

MODELS = {
    "MSO24": "mso2",
    "MSO46B": "mso4b",
    "MSO58": "mso5",
    "MSO64B": "mso6b",
    "MDO3104": "mdo3k",
    "MDO4104C": "mdo4kc",
}
OUTSIDE = Path(sys.prefix, "outside")  # where `make test-slow` puts tm_devices
needs_tm_devices = pytest.mark.skipif(
    not (OUTSIDE / "tm_devices").is_dir(), reason="tm_devices is not installed"
)


@pytest.mark.parametrize("model", MODELS)
def test_each_series_puts_the_trigger_at_zero_and_the_rail_at_its_level(model):
    with scope_with("tektronix", model=model) as bench:
        wave = rise(bench, before=0.35, after=2.0, points=100_000)
    assert abs(wave.time_at(np.argmax(wave.values() > 1.6))) < 2 * wave.interval + 1e-4
    assert abs(wave.values()[-999:].mean() - 3.25) <= wave.accuracy.of_level(3.25)


@pytest.mark.parametrize(("model", "count"), [("MSO22", 2), ("MSO46", 6), ("MSO68B", 8), ("MDO3102", 2)])
def test_the_last_digit_counts_the_channels(model, count):
    with scope_with("tektronix", model=model, probes={("scope", count): Probe("vdd")}) as bench:
        bench.power()
        assert forced(bench, Input(count, -0.5, 4)).values().mean() > 2.9
        with pytest.raises(BenchError, match=f"has {count} channels"):
            forced(bench, Input(count + 1, 0, 1))


@pytest.mark.parametrize(("start", "first"), [("-20.0E-3", "0"), ("0.0", "5000")])
def test_scaling_with_the_figures_of_a_real_file(start, first):
    """An MDO's file has 6400 codes a division and a YOFF of -12672. A 5 Series gives the trigger's index instead."""
    fields = {
        "XINcr": "4.0E-6",
        "XZEro": start,
        "PT_Off": first,
        "YMUlt": "156.25E-6",
        "YOFf": "-12672",
        "YZEro": "0",
    }
    data = np.resize([-12672, -6272, 8448], 10_000).astype(">i2").tobytes()
    with scope_with("tektronix", model="MDO3104") as bench:
        for field, reply in fields.items():
            bench.device.on(f":WFMOutpre:{field}", get=lambda _, reply=reply: reply)
        bench.device.on(":CURVe", get=lambda _: b"#520000" + data)
        wave = forced(bench, Input(1, -1.9, 5.9))
    assert wave.values(0, 3) == pytest.approx([0, 1, 3.3])
    assert wave.time_at(5000) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("model", ["MDO3104", "MSO24"])
def test_a_good_unit_passes_on_four_channels(model, tmp_path):
    scope = ('driver = "rigol_ds1000z"', f'driver = "tektronix"\nmodel = "{model}"')
    bench = example(tmp_path, "switched-rails", scope)
    assert (
        simulate("B140HTT01", bench=bench, only="throughout", options=["--unattended"])["verdict"] == "pass"
    )


def test_an_input_is_taken_off_fifty_ohm_and_never_put_on_it():
    with scope_with("tektronix", options={"fifty_ohm": [2]}) as bench:
        ask(bench, "CH1:TER 50")
        forced(bench, VDD, Input(2, 0, 1))
        assert (bench.device.ohms[1], bench.device.ohms[2]) == (1e6, 50)
        ask(bench, "CH2:TER 1E6")
        with pytest.raises(BenchError, match="not at 50 ohm"):
            forced(bench, Input(2, 0, 1))


@pytest.mark.slow
@needs_tm_devices
@pytest.mark.parametrize("model", MODELS)
def test_every_command_is_in_the_manual_of_its_model(model):
    commands = OUTSIDE / "tm_devices" / "commands"
    modules = re.findall(r"from \.(\S+) import", (commands / f"{MODELS[model]}_commands.py").read_text())
    texts = (commands.joinpath(*module.split(".")).with_suffix(".py") for module in modules)
    headers = {
        each
        for path in texts
        if path.exists()
        for each in re.findall(r"(?m)^ +- ([*A-Z][\w:<>?]+)", path.read_text())
    }

    def node(keyword):
        name, number = re.fullmatch(r"(.*?)(<x>|\d*)", keyword).groups()
        short = re.match(r"[^a-z]*", name)[0]
        return f"({re.escape(short)}|{re.escape(name.upper())})" + (r"\d" if number == "<x>" else number)

    known = re.compile(
        "|".join(
            ":".join(map(node, each.rstrip("?").split(":"))) + (r"\?" if each.endswith("?") else r"\??")
            for each in headers
        )
    )
    with scope_with("tektronix", model=model) as bench:
        rise(bench)
        forced(bench, Input(2, 0, 1, 10, False))
        sent = set(re.findall(r" > '([^ \\]+)", bench.log.getvalue()))
    assert len(sent) > 60
    assert [each for each in sent if not known.fullmatch(each)] == []


CLIENT = """
import json, sys
from tm_devices import DeviceManager
from tm_devices.helpers import PYVISA_PY_BACKEND
with DeviceManager(verbose=False) as manager:
    manager.visa_library = PYVISA_PY_BACKEND
    manager.setup_cleanup_enabled = manager.teardown_cleanup_enabled = False
    scope = manager.add_scope("127.0.0.1", connection_type="SOCKET", port=int(sys.argv[1]))
    scope.write("VERBOSE ON")
    codes, preamble = scope.curve_query(1), scope.commands.wfmoutpre
    step, level, origin = (float(each.query()) for each in (preamble.ymult, preamble.yoff, preamble.yzero))
    print(json.dumps([type(scope).__name__, scope.total_channels, [(c - level) * step + origin for c in codes]]))
"""


@pytest.mark.slow
@needs_tm_devices
def test_tm_devices_reads_the_record_that_our_driver_took(tmp_path):
    with scope_with("tektronix", model="MSO58") as bench:
        wave = rise(bench)
        command = [sys.executable, "-c", CLIENT, bench.sim.resources["scope"].split("::")[2]]
        offline = {"PYTHONPATH": str(OUTSIDE), "TM_OPTIONS": "STANDALONE"}
        done = subprocess.run(
            command, env=os.environ | offline, cwd=tmp_path, capture_output=True, text=True, timeout=120
        )
    assert done.returncode == 0, done.stderr[-2000:]
    kind, channels, volts = json.loads(
        next(line for line in done.stdout.splitlines() if line.startswith('["'))
    )
    assert (kind, channels) == ("MSO5", 8)
    assert volts[: len(wave)] == pytest.approx(wave.values())


@pytest.mark.slow
def test_one_eight_channel_scope_judges_a_whole_run():
    bench = f"sim:{BENCHES / 'one-tektronix.toml'}"
    assert simulate("B140HTT01", bench=bench)["verdict"] == "pass"
    assert simulate("B140HTT01", "source.vdd_rise=12ms", bench=bench, only="edp.T1-")["verdict"] == "fail"
