"""Fails if the built manual has a dead link or anchor, or leaves a page out."""

import sys
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class Page(HTMLParser):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors: set[str] = set()
        self.links: list[str] = []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        for name, value in attrs:
            if value and name == "id":
                self.anchors.add(value)
            elif value and (tag, name) in (("a", "href"), ("img", "src")):
                self.links.append(value)


def problems(docs: Path) -> Iterator[str]:
    book = docs.resolve() / "book"
    pages = {path: Page(path) for path in book.rglob("*.html")}
    for source in sorted((docs / "src").rglob("*.md")):
        name = source.relative_to(docs / "src")
        path = book / name.with_suffix(".html")
        if name.name == "SUMMARY.md":
            continue
        if path not in pages:
            yield f"{name} is not in SUMMARY.md"
            continue
        for link in pages[path].links:
            url = urlsplit(link)
            if url.scheme:
                continue
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            if not (target.exists() and target.is_relative_to(book)):
                yield f"{name}: {link} leads nowhere"
            elif url.fragment and unquote(url.fragment) not in pages[target].anchors:
                yield f"{name}: {link} names no heading"


if __name__ == "__main__":
    sys.exit("\n".join(problems(Path(sys.argv[1]))) or 0)
