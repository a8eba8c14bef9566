"""Every link between the manual's pages leads somewhere, and the index leads to every page."""

import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[2]
MANUAL = sorted(ROOT.glob("docs/**/*.md"))
PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "config/README.md", *MANUAL]


def parse(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def links(page):
    """Yield the file and the heading of each link or image that stays in the project."""
    for part in (part for token in parse(page) for part in token.children or ()):
        address = urlsplit(part.attrs.get("href") or part.attrs.get("src") or "")
        if not address.scheme and (address.path or address.fragment):
            file = page.parent / unquote(address.path) if address.path else page
            yield file.resolve(), unquote(address.fragment)


def headings(page):
    """Return the names that GitHub gives the page's headings."""
    tokens = parse(page)
    titles = [tokens[at + 1].content for at, t in enumerate(tokens) if t.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def broken_links(page):
    return [
        f"{file.name}#{heading}"
        for file, heading in links(page)
        if not file.exists() or (heading and file.suffix == ".md" and heading not in headings(file))
    ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_each_link_resolves(page):
    assert broken_links(page) == []


def test_a_missing_file_or_heading_is_found(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("# The `gap`\n[1](#the-gap) [2](a.md#cost) ![3](b.png) `[4](c.md)`")
    assert broken_links(page) == ["a.md#cost", "b.png#"]


def test_every_page_is_linked_from_the_index_or_from_a_page_that_it_lists():
    listed = {file for file, _ in links(ROOT / "docs/README.md") if file.suffix == ".md"}
    reached = listed | {file for page in listed for file, _ in links(page)}
    assert [page.name for page in MANUAL if page not in {ROOT / "docs/README.md", *reached}] == []


def test_the_pages_that_the_studys_code_and_config_name_exist():
    files = [*ROOT.glob("src/gridbend/study/**/*.py"), *ROOT.glob("config/**/*.yaml")]
    texts = (file.read_text(encoding="utf-8") for file in files)
    named = {name for text in texts for name in re.findall(r"docs/[\w/-]+\.md", text)}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []
