"""Reading text as people save it, and writing files so that a crash never leaves half of one."""

import codecs
import hashlib
import os
import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from harness.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# What Western European text has beyond ASCII. In cp1252, the words of other scripts come out as something else:
# long runs of accented letters, or letters joined to signs.
_SMALL, _CAPITAL = "[ß-öø-ÿœšž]", "[À-ÖØ-ÞŒŠŽŸ]"
_ALONE = (
    "°±|[µ°±²³¹×÷·§©®£¥½¼¾ºª\xb4]",
    f"(?<=[A-Za-z]){_SMALL}{{1,2}}|{_SMALL}{{1,2}}(?=[a-z])",
    f"(?<![a-z]){_CAPITAL}(?=[A-Za-z])|(?<=[A-Z]){_CAPITAL}|Ç[ÃÕ]|Ä[Ää]|ÖÖ|ÉÉ",
    "[àáåèéíøØ]|[ÀÈÉ](?= [a-z])",  # words of one letter
)
_OPENING, _CLOSING = "\xa0«„“\u2018\u2019–—¿¡", "\xa0»“”\u2019…–—®™"
_WESTERN = re.compile(
    f"(?<![^\0-\x7f{_OPENING}])(?:{'|'.join(_ALONE)})(?![^\0-\x7f{_CLOSING}])|[{_OPENING}{_CLOSING}€‰]|•(?= )"
)
_IN_MOST_CODE_PAGES = re.compile(r"(?<![^\x00-\x7f])[µ°±](?![^\x00-\x7f])")
_BEYOND_ASCII = r"[^\x00-\x7f]"
# A short word in GBK can be valid UTF-8 too. It then often joins letters of scripts that no word mixes.
_SCRIPTS = (
    "\u0120-\u02ff",
    "\u0330-\u037f",
    "\u0380-\u03ff",
    "\u0400-\u052f",
    "\u0530-\u058f",
    "\u0590-\u05ff",
)
_GBK_AS_UTF8 = "|".join(f"[{a}][{b}]" for a in _SCRIPTS for b in _SCRIPTS if a != b)


def encoding_of(head: bytes) -> str:
    """The encoding of a file that starts with these bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    half = len(head) // 2
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if half and max(even, odd) > 0.8 * half and min(even, odd) < 0.1 * half:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "latin-1"
    return "utf-8"


def read_bytes(path: Path, most: int) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: not a regular file")
        with path.open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > most:
        raise InputError(f"{path}: larger than {most:,} bytes, the most that this kind of file may hold")
    return data


def decode(data: bytes) -> str:
    """Text with LF line ends and no byte-order mark. Letters beyond ASCII may be wrong: see `read_text`."""
    return _tidied(data.decode(encoding_of(data), errors="replace"))


def read_text(path: Path, most: int, what_counts: Callable[[str], str] = str) -> str:
    """Text whose every letter is as it was written, or an error.

    `what_counts` takes out the parts that may be garbled, such as comments, and keeps the line ends.
    """
    data = read_bytes(path, most)
    encoding = encoding_of(data)
    text = _tidied(data.decode("cp1252" if encoding == "latin-1" else encoding, errors="replace"))
    for counted, unsure in _doubts(data, encoding, text, what_counts(text)):
        if found := re.search(unsure, counted):
            line = counted.count("\n", 0, found.start()) + 1
            raise InputError(
                f"{path}: line {line}: this text is not Unicode, and the file does not say which code page it is in "
                "(such as cp1251 or GBK); save the file as UTF-8"
            )
    return text


def _doubts(data: bytes, encoding: str, text: str, counted: str) -> Iterator[tuple[str, str]]:
    """Texts to search, each with the pattern of what may be garbled in it."""
    if encoding == "latin-1":
        yield _WESTERN.sub("", counted), _BEYOND_ASCII
        if not _WESTERN.sub("", text).isascii():  # a comment shows that the code page is another
            yield _IN_MOST_CODE_PAGES.sub("", counted), _BEYOND_ASCII
    elif not _is_valid(data, encoding):
        yield counted, "\ufffd"
    elif encoding == "utf-8" and _is_valid(data, "gb2312"):
        yield counted, _GBK_AS_UTF8


def _is_valid(data: bytes, encoding: str) -> bool:
    with suppress(UnicodeDecodeError):
        data.decode(encoding)
        return True
    return False


def _tidied(text: str) -> str:
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def write_atomically(path: Path, content: str | bytes) -> None:
    draft = path.with_name(f".{path.name}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    for _ in range(20):
        with suppress(PermissionError):  # on Windows, while a viewer or a virus scanner has the old one open
            draft.replace(path)
            return
        time.sleep(0.05)
    draft.replace(path)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_new(texts: Mapping[Path, str]) -> None:
    """Write all of these files, or, if one exists, none."""
    for path in texts:
        if os.path.lexists(path):
            raise InputError(f"{path}: exists already, and is left as it is")
    for path, text in texts.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, text)


def file_within(folder: Path, name: str) -> Path | None:
    """A record from elsewhere must not pull files from outside its folder into a report."""
    try:
        path = (folder / name).resolve()
        return path if path.is_relative_to(folder.resolve()) and path.is_file() else None
    except (OSError, ValueError):
        return None


def file_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9.]+", "-", text).strip("-.")[:80]
