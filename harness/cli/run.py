"""`panelhil run`: the same run as `pytest -m panel_...`, from any folder."""

import argparse
import os
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

import pytest

from harness.cli.outputs import check_outputs
from harness.errors import InputError
from harness.plugin.options import add_run_options
from harness.specs.library import panel_file
from harness.station.line import Line

_NOT_PASSED_ON = ("command", "run", "panel", "for_station", "port")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("panel", metavar="PANEL", help="its name, or its file")
    add_options(parser)
    parser.add_argument("--junitxml", metavar="FILE", help="also write pytest's JUnit file here")
    parser.add_argument("--for-station", action="store_true", help=argparse.SUPPRESS)


def add_options(parser: argparse.ArgumentParser) -> None:
    add_run_options(parser.add_argument)
    parser.add_argument("-k", metavar="EXPRESSION", help="only the cases that match, as in pytest")
    parser.add_argument("-x", action="store_true", help="stop at the first failure")


def run(arguments: argparse.Namespace) -> int:
    check_outputs(arguments.junitxml and Path(arguments.junitxml), makes_folders=True)
    return run_pytest(arguments, plugins=[Line()] if arguments.for_station else [])


def as_words(arguments: argparse.Namespace) -> list[str]:
    """The run's options, as both pytest and `panelhil run` take them."""
    options = vars(arguments) | {"wait_for_bench": f"{arguments.wait_for_bench}s"}
    words: list[str] = []
    for name, given in options.items():
        flag = f"-{name}" if len(name) == 1 else f"--{name.replace('_', '-')}"
        for value in given if isinstance(given, list) else [given]:
            if name not in _NOT_PASSED_ON and value is not None and value is not False:
                words += [flag] if value is True else [flag, value] if name == "k" else [f"{flag}={value}"]
    return words


def run_pytest(
    arguments: argparse.Namespace, more: Sequence[str] = (), plugins: Sequence[object] = ()
) -> int:
    """On the built-in test cases. Returns the exit status."""
    words = [*as_words(arguments), *more]
    path = panel_file(arguments.panel, map(Path, arguments.panel_dir))
    if arguments.panel.lower().endswith(".toml"):
        path.stat()
        words.append(f"--panel-dir={path.parent}")
    cases = Path(str(files("testcases")))
    isolated = [
        "-c",
        os.devnull,
        f"--rootdir={cases.parent}",
        f"--confcutdir={cases}",
        "-p",
        "no:cacheprovider",
    ]
    quiet = ["-q", "--tb=no", "-rN", "-W", "ignore::pytest.PytestAssertRewriteWarning"]
    status = pytest.main(
        [str(cases), *isolated, "-p", "harness.plugin", *quiet, "-m", f"panel_{path.stem}", *words],
        list(plugins),
    )
    if status == pytest.ExitCode.NO_TESTS_COLLECTED:
        raise InputError(f"-k {arguments.k}: no case of {path.stem} matches")
    return 2 if status in (2, pytest.ExitCode.USAGE_ERROR) else min(int(status), 1)
