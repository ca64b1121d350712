"""The look that all charts share. Figures are plain dictionaries in Plotly's JSON schema."""

import math
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Json = dict[str, Any]

# Okabe and Ito's palette, which stays distinct under every common colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7A6F00", "#000000")
BLACK = len(PALETTE) - 1  # its index
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "x", "star", "triangle-down")
INK, MUTED, GRID = "#1c2530", "#66717e", "#e6e9ed"
MOST_POINTS = 1500
_AXIS_TITLE_WIDTH = 34  # characters, which fit a phone


@dataclass(frozen=True)
class Chart:
    """A chart that applies to a result. `caption` says how to read it; `draw` is called only when it is asked for.

    `work` is what `draw` costs beyond going through the data, in rows fitted (3 million to the second). A costly chart
    is drawn in a worker process, so `draw` must be pure, and it is pickled.
    """

    name: str
    title: str
    caption: str
    draw: Callable[[], Json]
    work: float = 0.0


def numbered(name: str, index: int) -> str:
    """The name of one of several charts of a kind: forest, forest_2, forest_3."""
    return name if index == 0 else f"{name}_{index + 1}"


def plain(text: str) -> str:
    """Users' text, made inert: Plotly reads tags and %{…} in labels."""
    return escape(text, quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def wrapped(text: str, width: int) -> str:
    return "<br>".join(map(plain, textwrap.wrap(text, width)))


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
    return shaded((at, low), (at, high), name, index, **extra)


def shaded(one: Sequence[np.ndarray], other: Sequence[np.ndarray], name: str, index: int = 0, **extra: Any) -> Json:
    """The area between two curves, each given as its x and y."""
    known = np.isfinite([*one, *other]).all(axis=0)
    x, y = (np.concatenate([there[known], back[known][::-1]]) for there, back in zip(one, other, strict=True))
    red, green, blue = bytes.fromhex(colour(index)[1:])
    outline = line(x, y, name, index, line={"width": 0})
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


def rule(along: str, value: float, label: str = "", label_at: str = "end") -> Json:
    """A dotted line across the plot at `value` of the axis `along`, "x" or "y"."""
    across = "y" if along == "x" else "x"
    place = {f"{along}0": float(value), f"{along}1": float(value), f"{across}0": 0, f"{across}1": 1}
    text = {"text": plain(label), "textposition": label_at, "font": {"size": 11, "color": MUTED}, "yanchor": "bottom"}
    style = {"type": "line", f"{across}ref": "paper", "line": {"color": MUTED, "width": 1, "dash": "dot"}}
    return style | place | {"label": text | ({"textangle": 0} if along == "x" else {})}


def axis(title: str, log: bool = False, **extra: Any) -> Json:
    look = {"gridcolor": GRID, "linecolor": MUTED, "showline": True, "zeroline": False, "automargin": True}
    scale = {"type": "log"} if log else {}
    heading = {"text": wrapped(title, _AXIS_TITLE_WIDTH), "font": {"size": 13}, "standoff": 10}
    digits = {"hoverformat": ".4g", "exponentformat": "power", "minexponent": 7, "separatethousands": True}
    return {"title": heading, "ticklabelstandoff": 3} | digits | look | scale | extra


def _with_log_ticks(scale: Json, traces: Sequence[Json], along: str) -> Json:
    """Whole labels at 1, 2 and 5, or at decades. Left alone, Plotly labels a log axis with bare digits."""
    if scale.get("type") != "log" or "tickvals" in scale:
        return scale
    values = [value for trace in traces for value in trace[along] if value and value > 0] or [1]
    decades = math.log10(max(values)) - math.log10(min(values))
    spacing = {} if decades < 0.7 else {"dtick": "D2" if decades < 2.2 else math.ceil(decades / 5)}
    is_extreme = min(values) < 1e-5 or max(values) > 1e7
    return scale | spacing | ({"minexponent": 3, "minorloglabels": "complete"} if is_extreme else {"tickformat": ",~f"})


def figure(traces: Sequence[Json], x: Json, y: Json, shapes: Sequence[Json] = (), **layout: Any) -> Json:
    """The title and caption are left to the page, where they wrap; the legend sits below, where it fits a phone."""
    entries = sum(trace.get("showlegend", True) for trace in traces)
    legend = {"orientation": "h", "xref": "container", "x": 0.03, "yref": "container", "y": 0, "yanchor": "bottom"}
    look = {
        "height": 360 + 16 * min(max(entries - 2, 0), 10),
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 52, "r": 20, "t": 24, "b": 48},
        "legend": legend | {"tracegroupgap": 0},
        "hovermode": "closest",
    }
    axes = {"xaxis": _with_log_ticks(x, traces, "x"), "yaxis": _with_log_ticks(y, traces, "y")}
    return {"data": list(traces), "layout": look | axes | {"shapes": list(shapes)} | layout}
