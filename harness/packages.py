"""Whether `instruments` is panelhil's package. InstrumentKit installs one of that name, into the same folder."""

import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

_ADVICE = (
    "Give panelhil a virtual environment of its own: `python -m venv panelhil-venv`, and install it there"
)
_KIT = "InstrumentKit is installed here too. It and panelhil both have a package called `instruments`"


@cache
def check() -> None:
    """Raises ImportError if it is not."""
    spec = find_spec("instruments")
    file = Path(spec.origin) if spec and spec.origin else None
    beside_the_kit = file is not None and any(file.parents[1].glob("[Ii]nstrument[Kk]it-*-info"))
    if file and file.is_file() and b"panelhil" in file.read_bytes():
        if beside_the_kit:
            print(f"panelhil: {_KIT}, and InstrumentKit's has been overwritten. {_ADVICE}.", file=sys.stderr)
    elif beside_the_kit:
        raise ImportError(f"{_KIT}, so neither works beside the other. {_ADVICE}")
    elif file:
        raise ImportError(
            f"{file} stands in the place of panelhil's own package `instruments`. "
            "Run panelhil from a folder and a virtual environment of its own"
        )
    else:
        raise ImportError(
            f"its package `instruments` is damaged, as removing InstrumentKit leaves it. {_ADVICE}"
        )
