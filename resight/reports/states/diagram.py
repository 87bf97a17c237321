"""The picture of a model's states: a ring of arrows, or a matrix if they are too many for that."""

import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, FancyArrowPatch, Rectangle
from matplotlib.path import Path
from numpy.typing import NDArray

from estimate import Model
from resight.reports.parts import drawing
from resight.reports.parts.page import Picture
from resight.reports.states import steps

_Arrows = Mapping[tuple[str, str], str]
_Point = NDArray[np.float64]

_MOST_IN_A_RING = 8
_MOST_LABELLED = 12
"""Beyond so many arrows, or with a label longer than the next, a key holds the labels."""
_LONGEST_LABEL = 60
_MOST_IN_THE_KEY = 24
_MOST_NUMBERED = 25
"""A matrix of more states than this has no room for numbers in its cells."""
_NODE = np.array([0.72, 0.4])
"""The half width and half height of a state. The ring is drawn in inches."""
_INK, _OTHER = "0.25", "0.7"
_BACKING = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none"}
_TEXT: dict[str, Any] = {"ha": "center", "va": "center", "size": 9.5, "bbox": _BACKING}
_ARROW: dict[str, Any] = {"mutation_scale": 14, "linewidth": 1.2}


def draw_states(model: Model) -> Picture:
    """Return the diagram of a model whose states and steps are written out."""
    arrows, codes = steps.arrows(model), steps.codes(model)
    is_ring = len(model.states) <= _MOST_IN_A_RING
    figure = _ring(arrows, codes) if is_ring else _matrix(arrows, codes)
    caption = (
        f"Each {'arrow' if is_ring else 'cell'} is a move that an animal can make from one "
        "occasion to the next, with its probability over all of the model's steps. A rate may "
        "have another value in each place, as its formula says. With each state are the codes "
        "that it can give when it is recorded."
    )
    if any(steps.SUM in label for label in arrows.values()):
        caption += f" {steps.SUM} is a sum over the places to which a rate leads."
    return drawing.picture(figure, "states", "The model's states", caption)


def _ring(arrows: _Arrows, codes: Mapping[str, list[str]]) -> Figure:
    """Set the states clockwise round an ellipse, with "dead" at the bottom."""
    n = len(codes)
    angles = dict(zip(codes, -np.pi / 2 - 2 * np.pi * np.arange(1, n + 1) / n, strict=True))
    radii = np.array([2.6, 1.7] if n <= 3 else [2.9, 2.3] if n <= 6 else [3.4, 2.9])
    centres = {state: radii * _direction(angle) for state, angle in angles.items()}
    centres[steps.DEAD] -= [0, 0.25 * (n > 6)]  # An arrow between its neighbours must clear it.
    moves = _moves(arrows, pairs_as_one=n > 3)
    is_labelled = len(moves) <= _MOST_LABELLED and max(map(len, arrows.values())) <= _LONGEST_LABEL
    key = {} if is_labelled else _key(arrows)

    points = np.array([*centres.values()])
    low = points.min(axis=0) - [2.5 if is_labelled else 1.4, 0.5]
    high = points.max(axis=0) + np.array([2.5, 1.35] if is_labelled else [1.4, 1.05])
    width, height = high - low
    figure = drawing.ReportFigure(
        figsize=(max(width, drawing.WIDTH), height + 0.5 + _height_of(key))
    )
    axes = figure.subplots()
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()
    for state, centre in centres.items():
        _node(axes, centre, state, codes[state])

    for start, end, label, is_mutual in moves:
        number, colour = key.get(label, ("", _OTHER if key else _INK))
        has_return = (end, start) in arrows and not is_mutual
        if start == end:
            curve, place = _loop(centres[start], angles[start]), 0.5
        else:
            curve = _arc(centres[start], centres[end], bend=(0.13 if n <= 4 else 0.07) * has_return)
            # Arrows cross near their middles, so labels keep clear of those.
            place = 0.5 if n <= 3 else 0.27 if key or end != steps.DEAD else 0.68
        path = Path(curve, [Path.MOVETO, *[Path.CURVE4] * 3])
        heads = "<|-|>" if is_mutual else "-|>"
        axes.add_patch(FancyArrowPatch(path=path, color=colour, arrowstyle=heads, **_ARROW))
        x, y = spot = _along(curve, place)
        if key:
            axes.text(x, y, number, color=colour, **_TEXT)
        elif start == end:
            _label_loop(axes, spot, _direction(angles[start]), _wrapped(label))
        else:
            axes.text(x, y, _wrapped(label), **_TEXT)
    _show_key(figure, key, arrows)
    return figure


def _moves(arrows: _Arrows, *, pairs_as_one: bool) -> list[tuple[str, str, str, bool]]:
    """Return each arrow's ends and label, and whether it stands for the move back as well."""
    moves, drawn = [], set()
    for (start, end), label in arrows.items():
        is_mutual = pairs_as_one and start != end and arrows.get((end, start)) == label
        if not (is_mutual and (end, start) in drawn):
            moves.append((start, end, label, is_mutual))
            drawn.add((start, end))
    return moves


def _label_loop(axes: Axes, tip: _Point, outward: _Point, label: str) -> None:
    side = "left" if outward[0] > 0.5 else "right" if outward[0] < -0.5 else "center"
    x, y = tip + outward * [0.1, 0.3]
    axes.text(x, y, label, multialignment="center", **_TEXT).set(ha=side)


def _node(axes: Axes, centre: _Point, state: str, codes: Sequence[str]) -> None:
    fill = "0.9" if state == steps.DEAD else "#dcebf7"
    x, y = centre
    axes.add_patch(Ellipse((x, y), *2 * _NODE, facecolor=fill, edgecolor=_INK, zorder=3))
    name = textwrap.fill(state, 17, max_lines=2, placeholder="…")
    look: dict[str, Any] = {"ha": "center", "va": "center", "zorder": 4, "linespacing": 0.95}
    axes.text(x, y + 0.09, name, weight="bold", size=11 if len(state) <= 11 else 8.5, **look)
    axes.text(x, y - 0.18, _codes(codes), size=8.5, **look)


def _direction(angle: float) -> _Point:
    return np.array([np.cos(angle), np.sin(angle)])


def _rim(centre: _Point, towards: _Point) -> _Point:
    """Return the point just outside a state's ellipse, on the way to another point."""
    way = towards - centre
    return centre + 1.05 * way / np.hypot(*(way / _NODE))


def _arc(start: _Point, end: _Point, bend: float) -> _Point:
    """Return the control points of a cubic curve between two states, bowed to its left."""
    left = np.array([[0, -1], [1, 0]]) @ (end - start)
    apex = (start + end) / 2 + bend * left
    tail, head = _rim(start, apex), _rim(end, apex)
    return np.array([tail, (tail + 2 * apex) / 3, (head + 2 * apex) / 3, head])


def _loop(centre: _Point, angle: float) -> _Point:
    """Return the control points of a loop on the side of a state that faces out of the ring."""
    ways = [_direction(angle + turn) for turn in (0.4, -0.4)]
    tail, head = (_rim(centre, centre + way) for way in ways)
    return np.array([tail, tail + 0.6 * ways[0], head + 0.6 * ways[1], head])


def _along(curve: _Point, t: float) -> _Point:
    """Return the point at ``t``, from 0 to 1, of a cubic Bézier curve."""
    return np.array([(1 - t) ** 3, 3 * (1 - t) ** 2 * t, 3 * (1 - t) * t**2, t**3]) @ curve


def _wrapped(label: str) -> str:
    """Return a label with a line for each factor."""
    return label.replace(steps.TIMES, f"{steps.TIMES.rstrip()}\n").replace(" + ", "\n+ ")


def _codes(codes: Sequence[str]) -> str:
    if not codes:
        return "never recorded"
    return textwrap.shorten(f"code{'s' * (len(codes) > 1)} {', '.join(codes)}", 18, placeholder="…")


def _matrix(arrows: _Arrows, codes: Mapping[str, list[str]]) -> Figure:
    """Draw a row for each live state, and a column for each place to which it may go."""
    place, key = {state: i for i, state in enumerate(codes)}, _key(arrows)
    live = [state for state in codes if state != steps.DEAD]
    side = np.clip(0.16 * len(codes) + 3, 6, 20)
    figure = drawing.ReportFigure(
        figsize=(max(side + 2, drawing.WIDTH), side + 0.5 + _height_of(key))
    )
    axes = figure.subplots()
    for (start, end), label in arrows.items():
        number, colour = key.get(label, ("", _OTHER))
        x, y = place[end], place[start]
        axes.add_artist(Rectangle((x - 0.5, y - 0.5), 1, 1, facecolor=colour, edgecolor="white"))
        if len(live) <= _MOST_NUMBERED:
            axes.text(x, y, number, ha="center", va="center", size=8.5, color="white")
    names = {state: state if len(state) <= 24 else f"{state[:23]}…" for state in codes}
    rows = [f"{names[state]} ({_codes(codes[state])})" for state in live]
    is_short = max(len(state) for state in live) <= 2
    axes.set_xticks(range(len(names)), [*names.values()], size=8.5, rotation=0 if is_short else 90)
    axes.set_yticks(range(len(live)), rows, size=8.5)
    axes.set(xlim=(-0.5, len(codes) - 0.5), ylim=(len(live) - 0.5, -0.5), aspect="equal")
    axes.set(xlabel="To", ylabel="From")
    axes.grid(False)
    _show_key(figure, key, arrows)
    return figure


def _key(arrows: _Arrows) -> dict[str, tuple[str, Any]]:
    """Return a number and a colour for each of the commonest labels."""
    labels = [label for label, _ in Counter(arrows.values()).most_common(_MOST_IN_THE_KEY)]
    marks = drawing.marks(labels)
    return {label: (str(i), marks[label]["color"]) for i, label in enumerate(labels, start=1)}


def _key_lines(key: Mapping[str, tuple[str, Any]]) -> list[str]:
    return [textwrap.fill(f"{number}: {label}", 100) for label, (number, _) in key.items()]


def _height_of(key: Mapping[str, tuple[str, Any]]) -> float:
    return sum(0.24 * (line.count("\n") + 1) for line in _key_lines(key))


def _show_key(figure: Figure, key: Mapping[str, tuple[str, Any]], arrows: _Arrows) -> None:
    colours = dict(zip(_key_lines(key), (colour for _, colour in key.values()), strict=True))
    if key and not set(arrows.values()) <= set(key):
        colours["others, which the model's file gives"] = _OTHER
    if colours:
        marks = {line: {"color": colour, "marker": "s"} for line, colour in colours.items()}
        drawing.legend(figure, marks, most_columns=1)
