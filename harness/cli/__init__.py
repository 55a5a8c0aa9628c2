"""The `panelhil` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from harness import packages
from harness.errors import InputError

COMMANDS = {
    "init": "set a folder up, so that `pytest -m panel_...` works in it",
    "run": "test a panel on a bench or on the simulator",
    "measure": "levels, edges, frequency and duty of a saved capture",
    "check": "judge saved captures, or a run's own waveforms, against a panel",
    "export": "write a check's waveforms as CSV, sigrok or VCD",
    "decode": "list the AUX or DDC transactions in a capture",
    "edid": "decode an EDID dump; with --panel, judge it",
    "panel": "list, show, start, lint and account for panel files",
    "schema": "print the JSON Schema of panel files or of bench files, for an editor",
    "bench": "write a bench file, and check a bench",
    "sim": "serve the simulated bench",
    "report": "build the Allure report as one HTML file",
    "trend": "follow checks over many runs and flag regressions",
    "lot": "one sheet for many units: yield, failures and spread",
    "compare": "what changed between two runs, or two groups of runs",
    "station": "the operator's page, for testing units in a row",
    "plan": "start a test plan from a run",
    "sign": "sign a run or a lot off, or approve its sign-off",
    "verify": "detect changes to a signed run or lot",
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        packages.check()
    except ImportError as error:
        print(f"panelhil: {error}", file=sys.stderr)
        return 2
    parser = argparse.ArgumentParser(prog="panelhil", description="Test LCD panels against their datasheets.")
    parser.add_argument("--version", action="version", version=_version() if "--version" in words else "")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        # Only the chosen command is imported: start-up is a large part of the time that `measure` takes.
        if words[:1] == [name]:
            module = import_module(f"harness.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(words)
    try:
        _add_the_labs_panels(arguments)
        return int(arguments.run(arguments))
    except InputError as error:
        print(f"panelhil: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"panelhil: {place}{error.strerror or error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("panelhil: interrupted", file=sys.stderr)
        return 1


def _add_the_labs_panels(arguments: argparse.Namespace) -> None:
    """In a lab, a panel's name means one file to every command. Those that start pytest get the folders from it."""
    if hasattr(arguments, "panel_dir") and arguments.command not in ("run", "station"):
        from harness.plugin.lab_folder import panel_folders

        arguments.typed_panel_dir = arguments.panel_dir
        arguments.panel_dir = [*panel_folders(Path.cwd()), *arguments.panel_dir]


def _version() -> str:
    from harness.version import version  # no other command waits for it at its start

    return f"panelhil {version()}"
