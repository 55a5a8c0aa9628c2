"""The way into the harness, whose packages have names that other projects use too."""

from importlib.util import find_spec


def check_packages() -> None:
    """Raises ImportError if another package stands in the place of one of panelhil's."""
    try:
        import harness.packages
    except ModuleNotFoundError:
        other = find_spec("harness")
        raise ImportError(
            f"{other and other.origin} stands in the place of panelhil's own package `harness`. "
            "Run panelhil from a folder and a virtual environment of its own"
        ) from None
    harness.packages.check()
