"""The pytest session of `panelhil run`: the lab's own if there is a lab here, else the built-in cases alone."""

import argparse
import glob
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pytest

from harness.errors import InputError
from harness.plugin.built_in_cases import add_if_lacking
from harness.plugin.cases import BUILT_IN_CASES, case_of
from harness.plugin.conductor import CONDUCTOR, panel_folders, reporting_bad_input
from harness.plugin.lab_folder import find_lab, settings_file
from harness.specs.library import panel_file
from panelhil.pytest_private import allow_plugins_in_any_conftest, starting_paths

_QUIET = ("-q", "--tb=no", "-rN", "-W", "ignore::pytest.PytestAssertRewriteWarning")
_ALONE = (
    str(BUILT_IN_CASES),
    *("-c", os.devnull, f"--rootdir={BUILT_IN_CASES.parent}", f"--confcutdir={BUILT_IN_CASES}"),
)


class Launch:
    """It is a plugin of the session that it starts."""

    options: argparse.Namespace  # those of the command over those of the lab's settings
    path: Path  # of the panel's file

    def __init__(self, panel: str) -> None:
        """`panel` is a name or a file."""
        self._panel, self._lab = panel, find_lab(Path.cwd())
        self._below = self._lab not in (None, Path.cwd())
        self._recorded = False
        self.items: list[pytest.Item] = []

    def run(self, words: Sequence[str], plugins: Sequence[object] = ()) -> int:
        """Returns the command's exit status."""
        if self._panel.lower().endswith(".toml"):
            Path(self._panel).stat()
            words = [*words, f"--panel-dir={Path(self._panel).parent}"]
        place = _ALONE if self._lab is None else [str(self._lab)] if self._below else []
        search_path = list(sys.path)
        # An empty cache, so that no `--last-failed` in the lab's settings leaves a case out.
        with tempfile.TemporaryDirectory() as cache:
            ours = ["-p", "harness.plugin", "-o", f"cache_dir={cache}", *_QUIET]
            status = pytest.main([*place, *ours, *words], [self, *plugins])
        sys.path[:] = search_path
        if status == pytest.ExitCode.NO_TESTS_COLLECTED:
            chosen = f"-k {self._keyword}" if self._keyword else self._settings()
            raise InputError(f"{chosen}: no case of {self.path.stem} matches")
        if status == pytest.ExitCode.OK and not self._recorded and "--collect-only" not in words:
            raise InputError(f"{self._settings()}: with these options, pytest made no run")
        return 2 if status in (2, pytest.ExitCode.USAGE_ERROR) else min(int(status), 1)

    def _settings(self) -> str:
        return str((self._lab and settings_file(self._lab)) or "$PYTEST_ADDOPTS")

    @pytest.hookimpl(tryfirst=True)
    def pytest_load_initial_conftests(self, early_config: pytest.Config, args: list[str]) -> None:
        if self._lab and self._below:
            for words in (args, starting_paths(early_config)):
                at = words.index(str(self._lab))
                words[at : at + 1] = _whole_lab(early_config, self._lab)
        allow_plugins_in_any_conftest(early_config)  # the built-in cases may lie in a checkout, below its own
        if early_config.pluginmanager.has_plugin("xdist"):
            args.append("-n0")  # one panel is one worker's job, and a worker would not have this plugin

    @pytest.hookimpl(tryfirst=True)
    def pytest_configure(self, config: pytest.Config) -> None:
        with reporting_bad_input():
            self.path = panel_file(self._panel, map(Path, panel_folders(config)))
        config.option.markexpr = f"panel_{self.path.stem}"
        self.options = config.option
        self._keyword = config.option.keyword  # as it was typed: collection rewrites it
        if self._lab:
            add_if_lacking(config, self._lab)

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection_finish(self, session: pytest.Session) -> None:
        self.items = [item for item in session.items if case_of(item)]
        with reporting_bad_input():
            session.config.stash[CONDUCTOR].unjudged.refuse_broken_files()

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        self._recorded = bool(session.config.stash[CONDUCTOR].folders)


def _whole_lab(config: pytest.Config, lab: Path) -> list[str]:
    """What pytest collects in the lab's top folder, and what it collects in the present one."""
    patterns = config.getini("testpaths") if config.rootpath == lab else []
    modules: list[str] = []
    paths: list[Path] = []
    for pattern in patterns:
        found = sorted(glob.glob(pattern, root_dir=lab, recursive=True))  # noqa: PTH207 (as pytest does)
        paths += [(lab / each).resolve() for each in found]
        if not found and config.known_args_namespace.pyargs:
            modules.append(pattern)
    paths = list(dict.fromkeys([*paths, Path.cwd()])) if paths or modules else [lab]
    return [*modules, *(str(path) for path in paths if not set(paths) & set(path.parents))]
