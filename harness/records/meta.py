"""What a run says was tested, as `--meta KEY=VALUE` gives it."""

import unicodedata
from collections.abc import Iterable, Mapping

from harness.errors import InputError
from harness.records.run import Run

SOURCE_VERSION = "source.version"


def parse_meta(words: Iterable[str], option: str = "--meta") -> dict[str, str]:
    """Spaces around a key or a value are dropped. `option` is what an error calls the words."""
    meta: dict[str, str] = {}
    for word in words:
        key, equals, value = (part.strip() for part in word.partition("="))
        place = f"{option} {word[:60]!r}"
        if not equals:
            raise InputError(f"{place}: write it as KEY=VALUE, such as firmware=1.2")
        if not key:
            raise InputError(f"{place}: the key is empty; write it as KEY=VALUE, such as firmware=1.2")
        if any("\ud800" <= letter <= "\udfff" for letter in word):
            raise InputError(f"{place}: it holds bytes that are not text in this system's encoding")
        if any(letter < " " or "\x7f" <= letter <= "\x9f" for letter in key + value):
            raise InputError(f"{place}: it holds a control character, such as a line end or a tab")
        if meta.setdefault(key, value) != value:
            raise InputError(f"{place}: {key} is given twice, first as {meta[key][:60]!r}")
    return meta


def labels(run: Run) -> dict[str, str]:
    """What runs can be selected and grouped by: the meta, and the version that the source gave."""
    version = run.source_says and run.source_says.version
    return ({SOURCE_VERSION: version} if version else {}) | run.meta


def matches(run: Run, wanted: Mapping[str, str]) -> bool:
    its = labels(run)
    return all(key in its and folded(its[key]) == folded(value) for key, value in wanted.items())


def folded(text: str) -> str:
    """What is left of a serial or a value without its case, its blanks, and the marks that a scanner may add."""
    letters = unicodedata.normalize("NFKC", text).casefold()
    return "".join(letter for letter in letters if letter.isprintable() and not letter.isspace())
