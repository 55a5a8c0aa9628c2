"""Where the harness meets pytest."""

import os
import sys
from collections.abc import Generator
from contextlib import suppress
from typing import Any

import pytest

from harness.bench.power.shutdown import warning
from harness.errors import InputError
from harness.plugin.cases import CASE, case_of
from harness.plugin.conductor import CONDUCTOR, Conductor, reporting_bad_input
from harness.plugin.options import add_run_options
from harness.plugin.selection import translate
from harness.records.run import load_run

_PATH_OPTIONS = ("--bench", "--report-dir", "--panel-dir", "--plan", "--serial", "--operator")


def pytest_addoption(parser: pytest.Parser) -> None:
    add_run_options(parser.getgroup("panelhil").addoption)


@pytest.hookimpl(specname="pytest_cmdline_main", tryfirst=True)
def pytest_cmdline_main_again(config: pytest.Config) -> int | None:
    """pytest looks for its configuration before it knows our options, and takes `--report-dir DIR` for a test path."""
    given = list(config.invocation_params.args)
    joined = _joined(given)
    if (
        joined == given
        or hasattr(config, "workerinput")
        or (config.inipath and config.rootpath == config.invocation_params.dir)
    ):
        return None
    quiet = ["-W", "ignore::pytest.PytestAssertRewriteWarning"]
    return int(pytest.main([*quiet, *joined], list(config.invocation_params.plugins or ())))


def _joined(words: list[str]) -> list[str]:
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] in _PATH_OPTIONS and os.path.lexists(word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main(config: pytest.Config) -> Generator[None, Any, Any]:
    try:
        return (yield)
    except pytest.UsageError as error:
        if not (error.args and isinstance(error.args[0], InputError)):
            raise
        print(f"panelhil: {error}", file=sys.stderr)
        return 2
    finally:
        if conductor := config.stash.get(CONDUCTOR, None):
            _leave(config, conductor)


def _leave(config: pytest.Config, conductor: Conductor) -> None:
    conductor.close("pytest ended before the last case")
    conductor.interrupts.remove()
    if conductor.unconfirmed and not hasattr(config, "workerinput"):
        with suppress(OSError):
            sys.stdout.flush()
            print(warning(conductor.unconfirmed), file=sys.stderr, flush=True)
            if not sys.stdout.isatty():  # whichever stream is kept, this is its last line
                print(warning(conductor.unconfirmed), flush=True)
        conductor.unconfirmed.clear()


def pytest_configure(config: pytest.Config) -> None:
    with reporting_bad_input():
        conductor = config.stash[CONDUCTOR] = Conductor(config)
        config.pluginmanager.register(conductor.unjudged)
        library = conductor.library
        for marker in library.markers:
            config.addinivalue_line("markers", f"{marker}: every check of this panel")
        config.addinivalue_line(
            "markers", "check(*patterns, throughout=False): one case for each limit whose id matches"
        )
        config.addinivalue_line("markers", "operator: needs a person; not covered in an unattended run")
        library.check_markers()
        if library.named or config.option.panel_dir:
            library.plans()
    # For a session that loaded the plugin while collecting.
    config.add_cleanup(lambda: _leave(config, conductor))


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    library = metafunc.config.stash[CONDUCTOR].library
    marked = any(metafunc.definition.get_closest_marker(marker) for marker in library.markers)
    # It is the panel's all the same, and must not fail unrecorded.
    if marked and CASE not in metafunc.fixturenames:
        metafunc.fixturenames.append(CASE)
    if CASE in metafunc.fixturenames:
        library.parametrize(metafunc)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_collection_modifyitems(
    config: pytest.Config, items: list[pytest.Item]
) -> Generator[None, None, None]:
    # A test function whose pattern matches no row of these panels is not a skipped check.
    items[:] = [item for item in items if case_of(item) or CASE not in getattr(item, "fixturenames", ())]
    collected = list(items)
    config.option.keyword = translate(config.option.keyword, items)
    yield
    kept = set(items)
    config.stash[CONDUCTOR].deselected = {
        case.panel.name for item in collected if item not in kept and (case := case_of(item))
    }
    items.sort(key=lambda item: its.order if (its := case_of(item)) else ("",))


def pytest_collection_finish(session: pytest.Session) -> None:
    config = session.config
    panels = list(dict.fromkeys(case.panel.name for item in session.items if (case := case_of(item))))
    if not panels or config.option.collectonly:
        return
    if not hasattr(config, "workerinput"):
        with reporting_bad_input():
            config.stash[CONDUCTOR].choose(panels, parallel=False)
        if not config.option.setupplan:
            config.stash[CONDUCTOR].expect(panels)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(
    item: pytest.Item, nextitem: pytest.Item | None
) -> Generator[None, object, object]:
    case = case_of(item)
    if case is None or item.config.option.setupplan:
        with item.config.stash[CONDUCTOR].alluredir.beside():
            return (yield)
    with reporting_bad_input(), item.config.stash[CONDUCTOR].running(item, case, nextitem):
        return (yield)


@pytest.hookimpl(wrapper=True, trylast=True)
def pytest_pyfunc_call(pyfuncitem: pytest.Function) -> Generator[None, object, object]:
    with pyfuncitem.config.stash[CONDUCTOR].calling(pyfuncitem):
        return (yield)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    conductor = item.config.stash[CONDUCTOR]
    if case_of(item) and conductor.verify and conductor.current:
        conductor.verify.conclude(report, call.excinfo.value if call.excinfo else None)
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_sessionfinish(session: pytest.Session) -> None:
    conductor = session.config.stash[CONDUCTOR]
    conductor.close(None, session)
    if hasattr(session.config, "workeroutput"):
        session.config.workeroutput["panelhil"] = [str(folder) for folder in conductor.folders]
    elif any(load_run(folder).verdict != "pass" for folder in conductor.folders):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
