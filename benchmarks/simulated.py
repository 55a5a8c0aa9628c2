"""Runs on the simulator, inside this process, for the benchmarks and the tests."""

import io
import json
import re
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from pathlib import Path
from unittest import mock

from harness.bench import backend
from harness.cli import main

BENCHES = Path(__file__).resolve().parents[1] / "examples" / "benches"
FULL = f"sim:{BENCHES / 'full.toml'}"
PANELS = ("B140HTT01", "B140XTN01", "B140XW01", "B141PW03", "B156HW01")
EXAMPLES = sorted((BENCHES.parent / "panels").glob("*.toml"))


def bench_text(name):
    """An example bench, or "own-adapter": the board with its own regulators, and no supply at all."""
    if name != "own-adapter":
        return (BENCHES / f"{name}.toml").read_text()
    return re.sub(r"(?ms)^\[instruments\.psu\].*?\n\n|^input = .*?\n", "", bench_text("own-regulators"))


def simulate(panel, *settings, bench="sim", only=None, seed=0, options=(), into=None):
    """The run's record, with its exit `status` and terminal `output` added. `only` is a -k expression."""
    assert bench == "sim" or bench.startswith("sim:")
    with tempfile.TemporaryDirectory() as scratch:
        parent = Path(into or scratch)
        before = set(parent.glob("*/run.json"))
        words = [
            "run",
            str(panel),
            f"--bench={bench}",
            f"--sim-seed={seed}",
            f"--report-dir={parent}",
            "--no-plots",
        ]
        words += [f"--sim-set={setting}" for setting in settings] + (["-k", only] if only else [])
        with redirect_stdout(io.StringIO()) as output:
            status = main([*words, *options])
        (path,) = set(parent.glob("*/run.json")) - before
        return json.loads(path.read_text()) | {
            "status": status,
            "output": output.getvalue(),
            "folder": path.parent,
        }


def watched(panel, *settings, **more):
    """The record, and the simulated bench as the run left it."""
    sims, start = [], backend.start_twin
    with mock.patch.object(
        backend, "start_twin", lambda *given, **named: sims.append(start(*given, **named)) or sims[-1]
    ):
        record = simulate(panel, *settings, **more)
    (sim,) = sims
    return record, sim


def in_parallel(work, jobs):
    with ProcessPoolExecutor() as pool:
        yield from pool.map(work, jobs)
