"""pytest's entry point. It adds no option and imports none of the harness, until a session asks for that."""

import argparse
import re
from collections.abc import Generator
from pathlib import Path
from types import FunctionType
from typing import Any

import pytest

from panelhil.pytest_private import lacks_fixtures

_HARNESS = "harness.plugin"
_PANELS = Path(__file__).parents[1] / "panels"
# Enough to know a test of ours by. A new fixture need not be added, since its test also takes `panel` or `limit`.
_TELLTALES = {"verify", "panel", "limit", "display", "psu", "scope", "sequence", "i2c", "edid", "backlight"}
OPTIONS = {
    *(
        "--bench",
        "--wait-for-bench",
        "--unattended",
        "--ignore-identity",
        "--sim-seed",
        "--sim-set",
        "--serial",
        "--meta",
    ),
    *("--operator", "--report-dir", "--no-plots", "--panel-dir", "--require", "--plan", "--cycles"),
}


@pytest.hookimpl(wrapper=True)
def pytest_load_initial_conftests(
    early_config: pytest.Config, parser: pytest.Parser, args: list[str]
) -> Generator[None, None, None]:
    """A session asks by a panel's marker, by `-p panelhil`, or by an option of ours that no other plugin has."""
    known = early_config.known_args_namespace
    named = "panelhil" in known.plugins or any(
        (_PANELS / f"{name}.toml").is_file() for name in _panels_in(known.markexpr)
    )
    try:
        if named:
            _load(early_config)
        yield
        if OPTIONS & {word.partition("=")[0] for word in parser.parse_known_and_unknown_args(args)[1]}:
            _load(early_config)
    except (ValueError, argparse.ArgumentError) as error:
        if not (shared := OPTIONS & set(re.findall(r"--[a-z-]+", str(error)))):
            raise
        raise pytest.UsageError(
            f"panelhil: this project has a {min(shared)} of its own, and panelhil needs that option too. "
            "Make a folder for the panel's tests with `panelhil init DIR`. "
            "If the project has none, use `panelhil run PANEL`"
        ) from None


@pytest.hookimpl(tryfirst=True)
def pytest_pycollect_makeitem(collector: Any, name: str, obj: object) -> None:
    """So does a test that takes `verify` and another of our fixtures, where the project has neither."""
    if isinstance(obj, FunctionType) and collector.funcnamefilter(name) and _is_ours(collector, obj):
        _load(collector.config)


def _is_ours(collector: Any, test: FunctionType) -> bool:
    code = test.__code__
    ours = _TELLTALES.intersection(code.co_varnames[: code.co_argcount - len(test.__defaults__ or ())])
    if "verify" not in ours or len(ours) < 2 or hasattr(collector.config, "workerinput"):
        return False
    marks = [*getattr(test, "pytestmark", ()), *collector.iter_markers()]
    if any(mark.name == "parametrize" and "verify" in str(mark.args[:1] or mark.kwargs) for mark in marks):
        return False
    return lacks_fixtures(collector, ours)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_terminal_summary(terminalreporter: Any, exitstatus: int) -> Generator[None, None, None]:
    yield
    config = terminalreporter.config
    names = _panels_in(config.option.markexpr)
    met = any(mark.name.startswith("panel_") for mark in _deselected_marks(terminalreporter))
    if exitstatus == pytest.ExitCode.NO_TESTS_COLLECTED and names and not met:
        terminalreporter.write_line(
            f"panelhil: pytest found no test case for panel_{names[0]} in this folder."
        )
        terminalreporter.write_line("  `panelhil init` sets the folder up, so that this command works in it.")
        terminalreporter.write_line(f"  `panelhil run {names[0]}` makes the same run from any folder.")


def _deselected_marks(terminalreporter: Any) -> list[pytest.Mark]:
    return [mark for item in terminalreporter.stats.get("deselected", ()) for mark in item.iter_markers()]


def _panels_in(expression: str) -> list[str]:
    return re.findall(r"(?<![^\s(])panel_([\w.-]+)", expression)


def _load(config: pytest.Config) -> None:
    from panelhil.loading import check_packages

    if not (config.pluginmanager.has_plugin(_HARNESS) or config.pluginmanager.is_blocked(_HARNESS)):
        try:
            check_packages()
        except ImportError as error:
            raise pytest.UsageError(f"panelhil: {error}") from None
        config.pluginmanager.import_plugin(_HARNESS)
