"""Which build of panelhil this is. hatchling runs this file too, so it imports only the standard library."""

import os
import subprocess
from functools import cache
from pathlib import Path

RELEASE = "0.1.0"
UNKNOWN = f"{RELEASE}+unknown"
_PACKAGES = ("harness", "instruments", "panelhil", "panels", "testcases")
_PATIENCE = 10  # seconds


@cache
def version() -> str:
    """That which a wheel was built with; or else that of the checkout as it is now."""
    root = Path(__file__).resolve().parents[1]
    if installed := list(root.glob("panelhil-*.dist-info")):  # `pip install --target` can leave an older one
        return installed[0].stem.removeprefix("panelhil-") if len(installed) == 1 else UNKNOWN
    return of_source(root)


def of_source(root: Path) -> str:
    """Such as 0.1.0+20260301.g2eff635: the commit's date and hash, which every clone agrees on, however shallow."""
    try:
        # Any other repository is one that panelhil was copied into.
        if not (
            (root / ".git").exists() and b'\nname = "panelhil"' in (root / "pyproject.toml").read_bytes()
        ):
            return UNKNOWN
        day, commit = _git(
            root, "log", "-1", "--no-show-signature", "--format=%cd %H", "--date=short"
        ).split()
        changes = _git(root, "status", "--porcelain", "--untracked-files=normal").splitlines()
    except (OSError, subprocess.SubprocessError):
        return UNKNOWN
    # A new file changes the build only if it is in one of the packages.
    dirty = any(
        not line.startswith("??") or line[3:].strip('"').split("/")[0] in _PACKAGES for line in changes
    )
    build = f"{RELEASE}+{day.replace('-', '')}.g{commit[:7]}"
    return f"{build}.dirty" if dirty else build


def _git(root: Path, *words: str) -> str:
    # In another repository's hook, GIT_DIR names that one. The ceiling keeps git from looking above a damaged .git.
    ours = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    return subprocess.run(
        ["git", "--no-optional-locks", *words],
        cwd=root,
        env=ours | {"GIT_CEILING_DIRECTORIES": str(root.parent)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=_PATIENCE,
        check=True,
    ).stdout
