"""On which line of a TOML file each key stands. tomllib and tomlkit do not keep that."""

import re
from collections import Counter

STRING_OR_COMMENT = re.compile(
    r'''("""(?:\\.|[^\\])*?(?:"{3,5}|\Z)|"(?:\\.|[^"\\\n])*+"?'''
    r"""|'''.*?(?:'{3,5}|\Z)|'[^'\n]*+'?)|#[^\n]*""",
    re.DOTALL,
)
_HEADING = re.compile(r"\s*(\[\[?)([^\]]+)")


def key_lines(text: str) -> dict[str, int]:
    """By keys as messages write them, in lower case: "power.idd", "probes[2]"."""
    masked = STRING_OR_COMMENT.sub(lambda found: re.sub(r"[^\n]", "_" if found[1] else " ", found[0]), text)
    lines: dict[str, int] = {}
    seen: Counter[str] = Counter()
    table, key, depth = "", "", 0
    for number, (line, mask) in enumerate(zip(text.split("\n"), masked.split("\n"), strict=True), 1):
        if not depth and (heading := _HEADING.match(mask)):
            table = _plain(line[heading.start(2) : heading.end(2)])
            lines.setdefault(table, number)
            if heading[1] == "[[":
                seen[table] += 1
                table = f"{table}[{seen[table]}]"
                lines[table] = number
            continue
        if not depth and "=" in mask:
            key = f"{table}.{_plain(line[: mask.index('=')])}".lstrip(".")
            lines.setdefault(key, number)
        for bracket in re.findall(r"[\[\]{}]", mask):
            if bracket == "{" and depth == 1:
                seen[key] += 1
                lines[f"{key}[{seen[key]}]"] = number
            depth += 1 if bracket in "[{" else -1
    return lines


def line_of(key: str, lines: dict[str, int]) -> int | None:
    """That of the key, or else of the nearest thing that holds it."""
    key = key.lower().replace(" ", "")
    ends = [len(key), *(found.start() for found in reversed(list(re.finditer(r"[.\[]", key))))]
    return next((lines[key[:end]] for end in ends if key[:end] in lines), None)


def _plain(key: str) -> str:
    return re.sub(r"""[\s"']""", "", key).lower()
