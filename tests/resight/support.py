"""Reading a report as a browser would."""

from html.parser import HTMLParser


class Page(HTMLParser):
    """The tags, addresses, text and leading sentence of a report.html."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text, self.answer = [], [], "", ""
        self._in_answer = False
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]
        self._in_answer = ("class", "answer") in attrs

    def handle_endtag(self, tag):
        self._in_answer = False

    def handle_data(self, data):
        data = data.replace("\xa0", " ")
        self.text += data
        self.answer += data if self._in_answer else ""


def figures(folder):
    """Return the names of the PNG files, having checked that the page embeds as many."""
    files = sorted(folder.glob("*.png"))
    page = Page(folder / "report.html")
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in files)
    lacks_font = "No font on this computer" in page.text
    kinds = ("data:image/png;", "data:image/svg+xml;") if lacks_font else "data:image/png;"
    assert [address.startswith(kinds) for address in page.addresses] == [True] * len(files)
    assert "script" not in page.tags
    return {path.stem for path in files}
