"""Which of a panel's `[lab]` rows have a test case. Only pytest can say, so it is asked."""

import re
import subprocess
import sys
from pathlib import Path

from harness.errors import InputError
from harness.plugin.lab_folder import find_lab
from harness.specs.panel import Panel
from harness.specs.quantity import Family

_PATIENCE = 120  # seconds


def rows_with_a_case(panel: Panel) -> set[str]:
    """In the lab's folder: the one above the panel file's, or else the present one. It runs no test."""
    own = {limit.id for limit in panel.of_family(Family.LAB)}
    near = (*panel.path.resolve().parents[:2], Path.cwd())
    labs = filter(None, map(find_lab, near))
    if not own or not (lab := next(labs, None)):
        return set()
    command = [sys.executable, "-m", "pytest", "--collect-only", "--verbosity=-1", "-p", "no:cacheprovider"]
    command += ["-p", "harness.plugin", "--bench=sim", f"--panel-dir={panel.path.resolve().parent}"]
    try:
        done = subprocess.run(
            [*command, "-m", panel.marker], cwd=lab, capture_output=True, text=True, timeout=_PATIENCE
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{lab}: pytest did not list its test cases within {_PATIENCE} s") from None
    if done.returncode not in (0, 5):
        last = (done.stderr.strip() or done.stdout.strip()).rpartition("\n")[2]
        raise InputError(f"{lab}: pytest could not list the test cases for {panel.name}: {last}")
    return own & set(re.findall(rf"[\[-]{re.escape(panel.name)}-(lab\.[\w+]+)[\]-]", done.stdout))
