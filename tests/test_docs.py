"""The docs against the code: their links, their signatures and their Python."""

import inspect
import re
from operator import attrgetter
from types import SimpleNamespace

import pytest

import panelhil
from harness.reading import Reading
from tests.labs import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *ROOT.glob("examples/*/README.md")]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    links = re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text())
    targets = [(page.parent / path if path else page, anchor) for path, anchor in links]
    assert [
        each for each in targets if not each[0].exists() or (each[1] and each[1] not in anchors(each[0]))
    ] == []


def test_the_readme_lists_every_page():
    assert {page.name for page in ROOT.glob("docs/*.md")} <= set(
        re.findall(r"docs/([\w-]+\.md)", PAGES[0].read_text())
    )


def test_the_fixtures_have_the_signatures_that_are_shown():
    shown = re.findall(r"(?m)^\| `([\w.]+)(\(.*\)) -> (.+?)` \|", (ROOT / "docs/fixtures.md").read_text())
    assert len(shown) > 40
    with panelhil.open("B140HTT01", bench="sim") as bench:
        for name, arguments, result in shown:
            call = attrgetter(name)(
                SimpleNamespace(reading=Reading(1)) if name.startswith("reading.") else bench
            )
            signature = inspect.signature(call)
            bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
            returned = re.sub(r"\w+\.|'", "", inspect.formatannotation(signature.return_annotation))
            assert (name, str(inspect.Signature(bare)), returned) == (name, arguments, result)


def test_the_script_that_is_shown_runs(capsys):
    (script,) = re.findall(
        r"(?s)```python\n(import panelhil.*?)```", (ROOT / "docs/test-cases.md").read_text()
    )
    exec(script, {})
    assert capsys.readouterr().out.endswith(" A\n")
