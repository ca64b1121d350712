"""The look that all charts share. Figures are plain dictionaries in Plotly's JSON schema."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Json = dict[str, Any]

# Okabe and Ito's palette, which stays distinct under every common colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7A6F00", "#000000")
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "x", "star", "triangle-down")
INK, MUTED, GRID = "#1c2530", "#66717e", "#e6e9ed"
MOST_POINTS = 1500


@dataclass(frozen=True)
class Chart:
    """A chart that applies to a result. `caption` says how to read it; `draw` is called only when it is asked for."""

    name: str
    title: str
    caption: str
    draw: Callable[[], Json]


def numbered(name: str, index: int) -> str:
    """The name of one of several charts of a kind: forest, forest_2, forest_3."""
    return name if index == 0 else f"{name}_{index + 1}"


def plain(text: str) -> str:
    """Users' text, made inert: Plotly reads tags and %{…} in labels."""
    return escape(text, quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def with_unit(title: str, unit: str | None) -> str:
    return f"{title} ({unit})" if unit else title


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def numbers(values: ArrayLike) -> list[float | None]:
    """Seven significant digits, with a gap for each value that does not exist."""
    return [float(f"{value:.7g}") if np.isfinite(value) else None for value in np.asarray(values, dtype=float).ravel()]


def thinned(count: int, most: int = MOST_POINTS) -> np.ndarray:
    """Indices of at most `most` of `count` sorted points, dense at both ends, where the tails are read."""
    if count <= most:
        return np.arange(count)
    ends = np.geomspace(1, count / 2, most // 4).astype(int)
    return np.unique(np.concatenate([np.linspace(0, count - 1, most // 2).astype(int), ends - 1, count - ends]))


def line(x: ArrayLike, y: ArrayLike, name: str, index: int = 0, dash: str = "solid", **extra: Any) -> Json:
    style = {"color": colour(index), "width": 2, "dash": dash} | extra.pop("line", {})
    return {
        "type": "scatter",
        "mode": "lines",
        "x": numbers(x),
        "y": numbers(y),
        "name": plain(name),
        "line": style,
    } | extra


def points(x: ArrayLike, y: ArrayLike, name: str, index: int = 0, **extra: Any) -> Json:
    marker = {"color": colour(index), "size": 7, "symbol": SYMBOLS[index % len(SYMBOLS)]} | extra.pop("marker", {})
    trace = {"type": "scatter", "mode": "markers", "x": numbers(x), "y": numbers(y), "name": plain(name)}
    return trace | {"marker": marker} | extra


def band(x: ArrayLike, lower: ArrayLike, upper: ArrayLike, name: str, index: int = 0, **extra: Any) -> Json:
    known = np.isfinite(lower) & np.isfinite(upper)
    at, low, high = (np.asarray(values)[known] for values in (x, lower, upper))
    red, green, blue = bytes.fromhex(colour(index)[1:])
    outline = line(np.concatenate([at, at[::-1]]), np.concatenate([low, high[::-1]]), name, index, line={"width": 0})
    return outline | {"fill": "toself", "fillcolor": f"rgba({red},{green},{blue},0.14)", "hoverinfo": "skip"} | extra


def bars(x: Sequence[Any], y: ArrayLike, name: str, index: int = 0, **extra: Any) -> Json:
    labels = [plain(value) if isinstance(value, str) else float(value) for value in x]
    return {
        "type": "bar",
        "x": labels,
        "y": numbers(y),
        "name": plain(name),
        "marker": {"color": colour(index)},
    } | extra


def rule(along: str, value: float, label: str = "") -> Json:
    """A dotted line across the plot at `value` of the axis `along`, "x" or "y"."""
    across = "y" if along == "x" else "x"
    place = {f"{along}0": float(value), f"{along}1": float(value), f"{across}0": 0, f"{across}1": 1}
    text = {"text": plain(label), "textposition": "end", "font": {"size": 11, "color": MUTED}, "yanchor": "bottom"}
    style = {"type": "line", f"{across}ref": "paper", "line": {"color": MUTED, "width": 1, "dash": "dot"}}
    return style | place | {"label": text | ({"textangle": 0} if along == "x" else {})}


def axis(title: str, log: bool = False, **extra: Any) -> Json:
    look = {"gridcolor": GRID, "linecolor": MUTED, "showline": True, "zeroline": False, "automargin": True}
    scale = {"type": "log"} if log else {}
    return {"title": {"text": plain(title)}, "hoverformat": ".4g", "exponentformat": "power"} | look | scale | extra


def figure(traces: Sequence[Json], x: Json, y: Json, shapes: Sequence[Json] = (), **layout: Any) -> Json:
    """The title and caption are left to the page, where they wrap; the legend sits below, where it fits a phone."""
    look = {
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 60, "r": 24, "t": 28, "b": 56},
        "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "x": 0},
        "hovermode": "closest",
    }
    return {"data": list(traces), "layout": look | {"xaxis": x, "yaxis": y, "shapes": list(shapes)} | layout}
