"""Folders of a lab or of another project, and pytest in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
PYTEST = [sys.executable, "-P", "-m", "pytest", "-p", "no:cacheprovider"]


def call(folder, *words, env=None):
    environment = {**os.environ, "COLUMNS": "80", **(env or {})}
    return subprocess.run(
        [*PYTEST, *map(str, words)], cwd=folder, capture_output=True, text=True, env=environment
    )


def project(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def lab(folder, text):
    return project(folder, {"conftest.py": (ROOT / "conftest.py").read_text(), "test_lab.py": text})
