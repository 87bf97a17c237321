"""A lesson as one HTML file, which needs no Python, no script and no network.

marimo's own export fetches its scripts from the internet. So the lesson is run here, and each of
marimo's elements in its output is replaced by plain HTML.
"""

import json
import re
import runpy
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import marimo as mo
from bs4 import BeautifulSoup, Tag
from latex2mathml.converter import convert

from resight.reports.parts.page import render


def as_page(notebook: Path) -> str:
    """Run a lesson with its sliders where they start, and return its page."""
    sys.path.insert(0, str(notebook.parent))  # for classroom.py
    try:
        outputs, _ = runpy.run_path(str(notebook))["app"].run()
    finally:
        sys.path.remove(str(notebook.parent))
    body = _parsed("".join(f"<div>{mo.as_html(x).text}</div>" for x in outputs if x is not None))
    for name, plain in _PLAIN.items():
        for element in body.find_all(name):
            element.replace_with(_parsed(plain(element)))
    for link in body.select('a[href^="/?file="]'):
        link["href"] = re.sub(r"/\?file=(.*)\.py", r"\1.html", str(link["href"]))
    title = body.h1.get_text() if body.h1 else notebook.stem
    return render("lesson.html", title=title, body=str(body))


def _parsed(html: str) -> BeautifulSoup:
    return BeautifulSoup(html, "html.parser")


def _setting(element: Tag, name: str) -> Any:
    return json.loads(str(element[f"data-{name}"]))


def _slider(element: Tag) -> str:
    value = _setting(element, "initial-value")
    return f'<span class="setting">{_setting(element, "label")}: <b>{value:g}</b></span>'


def _checkbox(element: Tag) -> str:
    tick = " checked" * _setting(element, "initial-value")
    label = _setting(element, "label")
    return f'<span class="setting"><input type="checkbox" disabled{tick}>{label}</span>'


def _accordion(element: Tag) -> str:
    items = zip(_setting(element, "labels"), element.children, strict=True)
    return "".join(f"<details><summary>{label}</summary>{item}</details>" for label, item in items)


def _equation(element: Tag) -> str:
    tex = element.get_text().strip().removeprefix("||")  # It is wrapped as ||(x||) or ||[x||].
    return convert(tex[1:-3], display="block" if tex.startswith("[") else "inline")


# An element comes before any that it may hold in its settings.
_PLAIN: dict[str, Callable[[Tag], str]] = {
    "marimo-ui-element": Tag.decode_contents,
    "marimo-slider": _slider,
    "marimo-checkbox": _checkbox,
    "marimo-button": lambda element: "",
    "marimo-accordion": _accordion,
    "marimo-callout-output": lambda element: (
        f'<div class="warning">{_setting(element, "html")}</div>'
    ),
    "marimo-tex": _equation,
}
