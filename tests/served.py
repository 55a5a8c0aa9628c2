"""`panelhil sim serve` in a process of its own."""

import signal
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

PANELHIL = [sys.executable, "-m", "harness"]


@dataclass
class Served:
    path: Path  # of the bench file
    instruments: dict
    process: subprocess.Popen
    farewell: str = ""  # once it has stopped: what the panel suffered, and which outputs were on

    def port(self, name):
        return int(self.instruments[name]["resource"].split("::")[2])


@contextmanager
def served(folder, *options, panel="B140HTT01"):
    path = Path(folder, "served.toml")
    command = [*PANELHIL, "sim", "serve", "--panel", panel, "--bench-out", path, *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert any(line.startswith("Serving") for line in process.stdout)
            bench = Served(path, tomllib.loads(path.read_text())["instruments"], process)
            yield bench
        finally:
            process.send_signal(signal.SIGTERM)
            output = process.communicate(timeout=30)[0]
        bench.farewell = output.splitlines()[-1]
