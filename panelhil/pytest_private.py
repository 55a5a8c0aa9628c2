"""All that panelhil uses of pytest's and xdist's private API. Look here first when either is upgraded.

It lies beside the entry point, which needs it in projects that must not import the harness.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pytest


def lacks_fixtures(collector: Any, names: Iterable[str]) -> bool:
    """Whether none of them is defined for this collector. False if pytest cannot say: no project may break on that."""
    with suppress(AttributeError, TypeError):
        return not any(collector.session._fixturemanager.getfixturedefs(name, collector) for name in names)
    return False


def starting_paths(early_config: pytest.Config) -> list[str]:
    """The list from which pytest is about to take the folders of its first conftest.py files."""
    paths: list[str] = early_config.known_args_namespace.file_or_dir
    return paths


def allow_plugins_in_any_conftest(early_config: pytest.Config) -> None:
    """As --pyargs does, which this does not otherwise switch on."""
    early_config.known_args_namespace.pyargs = True


@contextmanager
def terminal_released(config: pytest.Config) -> Iterator[None]:
    """pytest keeps standard input even between the phases of a test, when it has given the output back."""
    capture = config.pluginmanager.getplugin("capturemanager")
    in_a_phase = bool(capture and capture._global_capturing and capture._global_capturing.is_started())
    if capture:
        capture.suspend_global_capture(in_=True)
    try:
        yield
    finally:
        if capture and in_a_phase:
            capture.resume_global_capture()


def hide_progress(reporter: Any) -> None:
    """The file names and percentages."""
    reporter.showfspath, reporter._show_progress_info = False, False


def replace_tally(reporter: Any, write: Callable[[], None]) -> None:
    """pytest has no hook for what it prints last."""
    reporter.summary_stats = write


def hide_interrupt(reporter: Any) -> None:
    """The place at which Ctrl-C struck."""
    reporter._report_keyboardinterrupt = lambda: None


def scheduler(config: pytest.Config, log: Any, group_of: Callable[[str], str]) -> Any:
    """For xdist: the node ids of one group stay on one worker."""
    from xdist.scheduler import LoadScopeScheduling

    class ByGroup(LoadScopeScheduling):  # type: ignore[misc]
        def _split_scope(self, nodeid: str) -> str:
            return group_of(nodeid)

    return ByGroup(config, log)
