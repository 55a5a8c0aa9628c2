"""`panelhil run`: the same run as `pytest -m panel_...`, from any folder."""

import argparse
from pathlib import Path

from harness.cli.outputs import check_outputs
from harness.plugin.launch import Launch
from harness.plugin.options import add_run_options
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
    # What was not typed is left to the lab's settings, and then to pytest's own defaults.
    parser.set_defaults(report_dir=None, cycles=None, wait_for_bench=None)


def run(arguments: argparse.Namespace) -> int:
    check_outputs(arguments.junitxml and Path(arguments.junitxml), makes_folders=True)
    plugins = [Line()] if arguments.for_station else []
    return Launch(arguments.panel).run(as_words(arguments), plugins)


def as_words(arguments: argparse.Namespace) -> list[str]:
    """The run's options, as both pytest and `panelhil run` take them."""
    options = dict(vars(arguments))
    if arguments.wait_for_bench is not None:
        options["wait_for_bench"] = f"{arguments.wait_for_bench}s"
    words: list[str] = []
    for name, given in options.items():
        flag = f"-{name}" if len(name) == 1 else f"--{name.replace('_', '-')}"
        for value in given if isinstance(given, list) else [given]:
            if name not in _NOT_PASSED_ON and value is not None and value is not False:
                words += [flag] if value is True else [flag, value] if name == "k" else [f"{flag}={value}"]
    return words
