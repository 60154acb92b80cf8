"""Links between pages, and to files of the repository, lead somewhere."""

import re
from itertools import pairwise
from urllib.parse import unquote, urlsplit

import pytest

from tests.docs.pages import PAGES, page_id, tokens


def links(page):
    for token in tokens(page):
        for child in token.children or ():
            if child.type in ("link_open", "image"):
                yield child.attrGet("href") or child.attrGet("src")


def anchors(page):
    """As GitHub makes them from headings."""
    headings = [text for opening, text in pairwise(tokens(page)) if opening.type == "heading_open"]
    titles = ["".join(child.content for child in heading.children) for heading in headings]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def is_broken(link, page):
    address = urlsplit(link)
    if address.scheme:
        return False
    target = page.parent / unquote(address.path) if address.path else page
    if not target.exists():
        return True
    return bool(address.fragment) and target.suffix == ".md" and unquote(address.fragment) not in anchors(target)


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_resolve(page):
    assert [link for link in links(page) if is_broken(link, page)] == []


def test_a_broken_link_is_caught(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# The `trah` page\n\n[a](#the-trah-page) [b](page.md#absent) ![c](absent.png)\n")
    assert [link for link in links(page) if is_broken(link, page)] == ["page.md#absent", "absent.png"]
