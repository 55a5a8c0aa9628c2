"""What to tell someone who has written a name that is not known."""

import re
from itertools import combinations

_SHORT = 4  # letters. In a name no longer than this, one other letter makes it another thing: iled, vled


def suggestion(word: str, known: list[str]) -> str:
    """Only a slip of the fingers gets a guess. A name that is merely alike, as hpd_low is to hpd, may mean another."""
    name = meant(word, known)
    return f"; did you mean {name}?" if name else f"; this takes {', '.join(known)}"


def meant(word: str, known: list[str]) -> str | None:
    """The one known name that this is a slip for."""
    close = [name for name in known if _is_a_slip(word.lower(), name.lower())]
    return close[0] if len(close) == 1 else None


def _is_a_slip(written: str, name: str) -> bool:
    ours, theirs = (re.findall(r"[a-z]+|\d+", each) for each in (written, name))
    if "".join(ours) == "".join(theirs):
        return True
    if len(ours) != len(theirs):
        return False
    differing = [(a, b) for a, b in zip(ours, theirs, strict=True) if a != b]
    return len(differing) == 1 and _is_misspelt(*differing[0])


def _is_misspelt(written: str, word: str) -> bool:
    if written[0] != word[0] or word.isdigit() or min(len(written), len(word)) < 2:
        return False
    if sorted(written) == sorted(word) or written in _shortened(word, 1) or written == f"{word}s":
        return True
    slips = 1 + (len(word) >= 9)
    return len(word) > _SHORT and bool(_shortened(written, slips) & _shortened(word, slips))


def _shortened(word: str, most: int) -> set[str]:
    """With up to so many of its letters left out."""
    lengths = range(max(len(word) - most, 0), len(word) + 1) if len(word) < 40 else ()
    return {"".join(kept) for length in lengths for kept in combinations(word, length)}
