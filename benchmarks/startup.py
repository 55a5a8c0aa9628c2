"""What installing panelhil costs a pytest project that has nothing to do with it.

    python -m benchmarks.startup

It builds the wheel, makes three virtual environments, and times the same small project in each by turns.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT, TURNS, MOST = Path(__file__).resolve().parents[1], 31, 0.1
PROJECT = {
    "conftest.py": 'def pytest_addoption(parser):\n    parser.addoption("--serial")\n',
    "harness/__init__.py": "OWN = True\n",
    "test_it.py": "import harness\ndef test_it(request):\n    assert harness.OWN and request.config.option.serial\n",
}


def environment(folder, *steps):
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    for step in steps:
        subprocess.run([folder / "bin/pip", "--quiet", *step], check=True, capture_output=True)
    return folder / "bin/pytest"


def main():
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        for file, text in PROJECT.items():
            (scratch / "project" / file).parent.mkdir(parents=True, exist_ok=True)
            (scratch / "project" / file).write_text(text)
        subprocess.run(
            [sys.executable, "-m", "build", "--wheel", "-o", scratch, ROOT], check=True, capture_output=True
        )
        install = ["install", *scratch.glob("*.whl")]
        commands = {
            "pytest alone": environment(scratch / "alone", ["install", "pytest"]),
            "with panelhil's dependencies": environment(
                scratch / "without", install, ["uninstall", "-y", "panelhil"]
            ),
            "with panelhil too": environment(scratch / "with", install),
        }
        times = {name: [] for name in commands}
        for _ in range(TURNS):
            for name, command in commands.items():
                began = time.perf_counter()
                subprocess.run(
                    [command, "--serial", "S"], cwd=scratch / "project", check=True, capture_output=True
                )
                times[name].append(time.perf_counter() - began)
    medians = {name: statistics.median(each) for name, each in times.items()}
    for name, seconds in medians.items():
        print(f"{name}: {seconds:.3f} s")
    return int(medians["with panelhil too"] - medians["pytest alone"] > MOST)


if __name__ == "__main__":
    sys.exit(main())
