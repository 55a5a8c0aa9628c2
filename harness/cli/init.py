"""`panelhil init`: a lab's folder, in which `pytest -m panel_...` works."""

import argparse
from pathlib import Path

from harness.errors import InputError
from harness.files import decode, read_bytes, write_new
from harness.plugin.lab_folder import SETTINGS
from harness.reports.wording import plain

_FILES = {
    "conftest.py": 'pytest_plugins = ["harness.plugin"]\n',
    "pytest.ini": """[pytest]
# `testcases` is panelhil's own package; `cases` is this lab's folder.
addopts = --pyargs --panel-dir=panels
testpaths = testcases cases
""",
    "panels/README.md": "Panel files of your own go here. `panelhil panel new` starts one.\n",
    "cases/README.md": """Test cases of your own go here, in files named `test_*.py`. This is one:

    def test_logic_current_at_half_brightness(panel, display, psu, verify):
        display.show(panel.power.worst_pattern)
        display.dim()
        verify(panel.power.idd, psu.vdd.measure_draw())
""",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="DIR", nargs="?", type=Path, default=Path(), help="default: this one"
    )


def run(arguments: argparse.Namespace) -> int:
    folder: Path = arguments.folder
    advice = "Nothing was written. Name a new folder: panelhil init DIR"
    for name, heading in SETTINGS.items():  # a pytest.ini would put those of any other file out of use
        if name not in _FILES and (folder / name).is_file() and heading in _text(folder / name):
            raise InputError(f"{folder / name}: holds pytest settings of its own. {advice}")
    wanted = {}
    for name, text in _FILES.items():
        path = folder / name
        if not path.exists():
            wanted[path] = text
        elif path.suffix != ".md" and _text(path) != text:
            raise InputError(f"{path}: exists already, with other contents. {advice}")
    for path in wanted:
        if blocking := [each for each in path.parents if each.exists() and not each.is_dir()]:
            raise InputError(f"{blocking[0]}: is a file, where a folder is needed. {advice}")
    write_new(wanted)
    lines = [f"Wrote {path}" for path in wanted] or [f"{folder.resolve()} is set up already."]
    place = "here" if folder.resolve() == Path.cwd() else f"in {folder}"
    lines += [
        f"Now run, {place}:  pytest -m panel_B140HTT01",
        "With no bench.toml, that uses the simulator. `panelhil bench init` writes one.",
    ]
    print("\n".join(map(plain, lines)))
    return 0


def _text(path: Path) -> str:
    return decode(read_bytes(path, 4_000_000))
