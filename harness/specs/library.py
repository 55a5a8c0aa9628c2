"""Finding panel files: those that come with panelhil, and a lab's own."""

from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

from harness.errors import InputError
from harness.specs.load import load_panel
from harness.specs.panel import Panel

BUILT_IN = Path(str(files("panels")))


def panel_files(folders: Iterable[Path] = ()) -> dict[str, Path]:
    """By name. A lab's file takes the place of a built-in one of the same name."""
    found: dict[str, Path] = {}
    for folder in (BUILT_IN, *folders):
        if not folder.is_dir():
            raise InputError(f"{folder}: --panel-dir is not a folder")
        paths = (path for path in sorted(folder.iterdir()) if path.suffix.lower() == ".toml")
        found |= {path.stem: path for path in paths if not path.name.startswith(".")}
    return found


def panel_file(name: str, folders: Iterable[Path] = ()) -> Path:
    """The file of a panel, given its name, its marker or its path."""
    if name.lower().endswith(".toml"):
        return Path(name)
    known = panel_files(folders)
    by_case = {other.lower(): path for other, path in known.items()}
    # No partial match: B101EAN01.1 and B101EAN01.8 are different panels with different limits.
    path = known.get(name) or by_case.get(name.lower().removeprefix("panel_"))
    if path is None:
        raise InputError(f"no panel {name!r}; the known ones are {', '.join(known)}")
    return path


def find_panel(name: str, folders: Iterable[Path] = ()) -> Panel:
    return load_panel(panel_file(name, folders))
