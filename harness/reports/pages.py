"""Filling the HTML templates. Whatever goes into one is escaped."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from harness.reports import wording


def fill(template: str, **values: object) -> str:
    return templates_of("harness.reports").get_template(template).render(values)


@cache
def templates_of(package: str) -> Environment:
    templates = Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        finalize=_printable,
    )
    templates.globals["wording"] = wording
    templates.filters["css"] = _css_string
    return templates


def _printable(value: object) -> object:
    if value is None:
        return ""
    return (
        wording.plain(str(value))
        if isinstance(value, str | Path) and not isinstance(value, Markup)
        else value
    )


def _css_string(text: str) -> Markup:
    """HTML escapes mean nothing inside a style sheet, so every character is given by its number."""
    return Markup('"' + "".join(f"\\{ord(letter):06x}" for letter in wording.plain(text)) + '"')
