"""The miss rates as an SVG dot plot, which needs no browser to make."""

from collections.abc import Sequence

import numpy as np

_COLOURS = ("#0072b2", "#d55e00", "#777777")
_LEFT, _WIDTH, _ROW, _TOP = 190, 530, 34, 16


def dot_plot(methods: Sequence[str], misses: np.ndarray, target: tuple[float, float]) -> str:
    """`misses` are in percent, of shape (designs, methods, 2): the lower bound's, then the upper bound's."""
    most = 5 * np.ceil(misses.max() / 5)
    bottom = _TOP + 2 * len(methods) * _ROW

    def x(percent: float) -> str:
        return f"{_LEFT + _WIDTH * percent / most:.1f}"

    parts = [
        f'<rect width="100%" height="100%" fill="white"/>'
        f'<rect x="{x(target[0])}" y="{_TOP}" width="{_WIDTH * (target[1] - target[0]) / most:.1f}" '
        f'height="{bottom - _TOP}" fill="#e3f1e6"/>'
    ]
    for tick in range(0, int(most) + 1, 5):
        parts.append(f'<line x1="{x(tick)}" x2="{x(tick)}" y1="{_TOP}" y2="{bottom}" stroke="#ccc"/>')
        parts.append(f'<text x="{x(tick)}" y="{bottom + 16}" text-anchor="middle">{tick}</text>')
    scatter = np.random.default_rng(0).uniform(-10, 10, len(misses))
    for index, method in enumerate(methods):
        for side, name in enumerate(("lower", "upper")):
            y = _TOP + (2 * index + side + 0.5) * _ROW
            parts.append(f'<text x="{_LEFT - 10}" y="{y + 4:.0f}" text-anchor="end">{method}, {name}</text>')
            parts += [
                f'<circle cx="{x(value)}" cy="{y + shift:.1f}" r="3" fill="{_COLOURS[index]}" fill-opacity="0.65"/>'
                for value, shift in zip(misses[:, index, side], scatter, strict=True)
            ]
    title = "How often a 95% bound misses (%); each dot is one design, and the target is shaded"
    parts.append(f'<text x="{_LEFT + _WIDTH // 2}" y="{bottom + 36}" text-anchor="middle">{title}</text>')
    size = f'width="{_LEFT + _WIDTH + 20}" height="{bottom + 48}"'
    font = 'font-family="sans-serif" font-size="13"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} {font}>{"".join(parts)}</svg>\n'
