"""Whether a folder belongs to a lab. It goes by the text of files, since another project's code must not be run."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

# The files that can hold pytest's settings, in pytest's order, each with the heading that they stand under.
SETTINGS = {
    **dict.fromkeys(("pytest.toml", ".pytest.toml", "pytest.ini", ".pytest.ini"), ""),
    "pyproject.toml": "[tool.pytest",
    "tox.ini": "[pytest]",
    "setup.cfg": "[tool:pytest]",
}
_IN_SETTINGS = re.compile(
    r"""(?s)-p[\s"',]*(panelhil|harness\.plugin)\b|--panel-dir|--pyargs.*\btestcases\b"""
)
_PANEL_DIR = re.compile(r"""--panel-dir(?:=|["'],\s*|\s+)(?:(["'])([^"'\n]+)\1|([^\s"',\]]+))""")
_IN_CONFTEST = re.compile(r"\bharness\.(plugin|kit)\b")
_IN_TESTS = re.compile(r"(pytest_plugins\b[^])]*|from |import )harness\.(plugin|kit)\b|\bmark\.panel_[A-Z]")
_NOT_SEARCHED = re.compile(r"\..*|.*\.egg|__pycache__|build|dist|node_modules|venv|reports")


def find_lab(start: Path) -> Path | None:
    """The top folder of the lab that `start` is in. None if pytest would find nothing of panelhil's there."""
    upwards = [start, *start.parents]
    project = next((folder for folder in upwards if settings_file(folder)), None)
    if project:
        upwards = upwards[: upwards.index(project) + 1]
    if declared := [folder for folder in upwards if _asks_for_panelhil(folder)]:
        return declared[-1] if project else declared[0]
    if project:
        return project if _has_cases(list(_test_files(project, everywhere=True))) else None
    # It may be a home folder, with much below it that is no test.
    return start if _has_cases(list(_test_files(start, everywhere=False))) else None


def panel_folders(start: Path) -> list[str]:
    """Those that the pytest settings of the lab round `start` name."""
    settings = next(filter(None, map(settings_file, (start, *start.parents))), None)
    if settings is None:
        return []
    text = re.sub(r"(?m)^\s*[#;].*", "", _text(settings))
    folders = (settings.parent / (quoted or plain) for _, quoted, plain in _PANEL_DIR.findall(text))
    return [str(folder) for folder in folders if folder.is_dir()]


def settings_file(folder: Path) -> Path | None:
    found = (folder / name for name in SETTINGS if os.path.isfile(folder / name))  # noqa: PTH113 (never raises)
    return next((path for path in found if SETTINGS[path.name] in _text(path)), None)


def _asks_for_panelhil(folder: Path) -> bool:
    settings = settings_file(folder)
    in_settings = settings and _IN_SETTINGS.search(_text(settings))
    return bool(in_settings or _IN_CONFTEST.search(_text(folder / "conftest.py")))


def _test_files(top: Path, everywhere: bool) -> Iterator[Path]:
    """Those of virtual environments and of projects below this one are left out."""
    for place, folders, names in os.walk(top):
        folder = Path(place)
        if folder != top and ("pyvenv.cfg" in names or (SETTINGS.keys() & names and settings_file(folder))):
            folders.clear()
            continue
        folders[:] = [name for name in folders if not _NOT_SEARCHED.fullmatch(name)]
        if folder == top and not everywhere:
            folders[:] = [name for name in folders if re.fullmatch("cases|tests?|testcases", name)]
        yield from (folder / name for name in names if re.fullmatch(r"(conftest|test_.*|.*_test)\.py", name))


def _has_cases(files: list[Path]) -> bool:
    """A test that takes two of our fixtures is one, unless the project has a function of either name."""
    from harness.plugin import fixtures  # slow to import

    text = "\n".join(map(_text, files))
    theirs = set(re.findall(r"\bdef (\w+)", text))
    taken = (set(re.findall(r"\w+", each)) for each in re.findall(r"\bdef test\w*\(([^)]*)", text))
    ours = ({name for name in names if name.islower() and name in vars(fixtures)} for names in taken)
    return bool(_IN_TESTS.search(text)) or any(len(names) > 1 and not names & theirs for names in ours)


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace") if path.is_file() else ""
    except OSError:
        return ""
