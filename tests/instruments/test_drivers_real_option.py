"""The contract suite's --real, with a simulator in another process as the real instrument."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.rig import rig, usual_slot

ROOT = Path(__file__).parents[2]


def contract(*arguments, **environment):
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "--confcutdir=tests",
        "-p",
        "no:cacheprovider",
        *arguments,
    ]
    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"} | environment
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=120)


def test_the_manuals_example_driver_passes_by_import_path(tmp_path):
    manual = (ROOT / "docs/adding-an-instrument.md").read_text("utf-8")
    (tmp_path / "lab_meter.py").write_text(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1])
    with rig(usual_slot("keysight_34461a"), real_time=True) as bench:
        bench.sim.devices["dmm"].serial = "MY0001"
        real = f"lab_meter:LabMeter={bench.sim.resources['dmm']}"
        result = contract("tests/contract/test_dmm.py", "--real", real, PYTHONPATH=str(tmp_path))
    assert "2 passed, 2 skipped" in result.stdout, result.stdout + result.stderr


def test_a_real_supply_is_left_off_and_the_environment_cannot_name_one():
    with rig(usual_slot("rigol_dp832"), real_time=True) as bench:
        bench.sim.world.output("psu", 2).switch(True)
        real = f"--real=rigol_dp832={bench.sim.resources['psu']}"
        test = "tests/contract/test_psu.py::test_a_contract_of_bench_test[real-refuses_what_it_lacks]"
        assert "typed on the command line" in contract(test, PYTEST_ADDOPTS=real).stderr
        assert not bench.sim.faults.replies
        assert "1 passed" in contract(test, real).stdout
        assert not bench.sim.outputs_on()
