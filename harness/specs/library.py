"""Finding panel files: those that come with panelhil, and a lab's own."""

import re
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


def markers(names: Iterable[str]) -> dict[str, str]:
    """The panel that each marker names. A name with - or . has a second with _, which a decorator can spell."""
    own = {f"panel_{name}": name for name in names if re.fullmatch(r"[\w.-]+", name)}
    spelt = [re.sub(r"\W", "_", marker) for marker in own]
    return own | {
        alias: name for alias, name in zip(spelt, own.values(), strict=True) if spelt.count(alias) == 1
    }


def panel_file(name: str, folders: Iterable[Path] = ()) -> Path:
    """The file of a panel, given its name, its marker or its path."""
    if name.lower().endswith(".toml"):
        return Path(name)
    known = panel_files(folders)
    by_case = {marker.lower().removeprefix("panel_"): known[its] for marker, its in markers(known).items()}
    # No partial match: B101EAN01.1 and B101EAN01.8 are different panels with different limits.
    path = known.get(name) or by_case.get(name.lower().removeprefix("panel_"))
    if path is None:
        raise InputError(f"no panel {name!r}; the known ones are {', '.join(known)}")
    return path


def find_panel(name: str, folders: Iterable[Path] = ()) -> Panel:
    return load_panel(panel_file(name, folders))
