"""The manual's links lead somewhere, its index is whole, and it lists all of the D-Bus API."""

import re

from harness import SOURCE
from promises import PROMISED

DOCS = SOURCE / "docs"
PAGES = [SOURCE / "README.md", *DOCS.rglob("*.md"), *(SOURCE / "tests").rglob("*.md")]


def prose(page):
    """Without fenced code, where a line that starts with # is no heading."""
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)


def anchors(page):
    """As GitHub makes them from the headings."""
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose(page), re.M)}


def links(page):
    """(file, anchor) of each relative link."""
    return [((page.parent / path).resolve() if path else page, anchor)
            for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))]


def test_links_and_their_anchors_resolve():
    assert not [f"{page.relative_to(SOURCE)}: {file.name}#{anchor}" for page in PAGES
                for file, anchor in links(page)
                if not file.exists() or (anchor and anchor not in anchors(file))]


def test_the_index_lists_every_page():
    index = DOCS / "README.md"
    listed = {file for file, _ in links(index)}
    assert not [page for page in DOCS.rglob("*.md") if page != index and page.resolve() not in listed]


def test_the_dbus_page_lists_the_promised_members_with_their_types():
    promised = set()
    for line in (PROMISED / "dbus.txt").read_text().splitlines():
        if member := re.fullmatch(r"(\S+) (?:property|method|signal) (.*?)(?: read)?", line):
            # The page says once that every method returns JSON.
            promised.add(f"{member[1]} " + re.sub(r"\bin |(, )?out s json", "", member[2]))

    listed = set()
    for section in (DOCS / "dbus.md").read_text().split("\n## "):
        interface, _, text = section.partition("\n")
        for name, kind in re.findall(r"^\| `([A-Z]\w+)` \| `(\S+)` \|", text, re.M):
            listed.add(f"{interface} {name}: {kind}")
        listed |= {f"{interface} {call}" for call in re.findall(r"^(?:\| )?`([A-Z]\w+\(.*?\))`", text, re.M)}
    assert listed == promised
