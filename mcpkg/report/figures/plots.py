"""Marks that several kinds draw."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from mcpkg.arrays import Array, Function
from mcpkg.report.colours import INK
from mcpkg.report.figures.style import shorten

MAX_DOTS = 2000
_BINS = 48


def bulk(*samples: Array) -> tuple[float, float]:
    """A range that shows the body of these samples, whatever their tails do."""
    ends = []
    for sample in samples:
        if (finite := sample[np.isfinite(sample)].astype(float)).size:
            least, low, lower, upper, high, most = np.quantile(
                finite, [0, 0.001, 0.15, 0.85, 0.999, 1], method="nearest"
            )
            if reach := 2.5 * (upper - lower):
                low, high = max(low, lower - reach), min(high, upper + reach)
            # An end that is near, such as the edge of the support, is worth including.
            near = 0.1 * (high - low) or np.inf
            ends += [least if low - least < near else low, most if most - high < near else high]
    low, high = min(ends, default=0.0), max(ends, default=1.0)
    if high - low <= 1e-12 * max(abs(low), abs(high)):
        return float(low - (abs(low) or 1) / 2), float(high + (abs(high) or 1) / 2)
    return float(low), float(high)


def histogram(
    axes: Axes,
    draws: Array,
    colour: str,
    density: Function | None = None,
    *,
    label: str = "",
    density_label: str = "exact density",
    limits: tuple[float, float] | None = None,
    filled: bool = True,
) -> float:
    """Draws against their density. Returns the share of them that lies outside the axes.

    Heights allow for that share, so they match the density. Whole numbers get whole bins.
    """
    draws = np.asarray(draws, float)
    low, high = limits or bulk(draws)
    bins = int(np.clip(np.sqrt(draws.size), 5, _BINS))
    whole = max(abs(low), abs(high)) < 1e15 and bool(np.all(draws == np.round(draws)))
    if whole:
        step = np.ceil((high - low + 1) / _BINS)
        edges = np.arange(np.floor(low) - 0.5, high + step, step)
        grid = np.unique(np.round(np.linspace(low, high, _BINS + 1)))
    else:
        edges = np.linspace(low, high, bins + 1)
        grid = np.linspace(low, high, 402)[1:-1]
    counts = np.histogram(draws, edges)[0]
    heights = counts / (max(draws.size, 1) * np.diff(edges))
    if filled:
        axes.stairs(heights, edges, fill=True, color=colour, alpha=0.55, lw=0, label=label)
    else:
        axes.stairs(heights, edges, color=colour, lw=1.3, label=label)
    top = heights.max()
    if density:
        curve = np.broadcast_to(density(grid), grid.shape)
        axes.plot(grid, curve, "." if whole else "-", color=INK, lw=1.1, label=density_label)
        # A pole must not flatten the rest.
        top = max(top, min(curve[np.isfinite(curve)].max(initial=0), 2 * top))
    earlier = axes.get_ylim()[1] if not axes.get_autoscaley_on() else 0
    axes.set(xlim=(edges[0], edges[-1]), ylim=(0, max(1.06 * top, earlier) or 1))
    return float(1 - counts.sum() / max(draws.size, 1)) if draws.size else 0.0


def dots(axes: Axes, x: Array, y: Array, colour: str, label: str = "") -> None:
    """A scatter of the first `MAX_DOTS` points; the fewer they are, the larger."""
    x, y = x[:MAX_DOTS], y[:MAX_DOTS]
    size = float(np.clip(70 / np.sqrt(x.size + 1), 1.8, 4))
    axes.plot(x, y, "o", color=colour, markersize=size, markeredgewidth=0, alpha=0.65, label=label)


def named_rows(axes: Axes, names: Sequence[str]) -> None:
    """Labels the heights 0, 1, 2, ... downwards: methods, unless the axis says otherwise."""
    axes.set_yticks(range(len(names)), [shorten(name, 22) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.set_ylabel(axes.get_ylabel() or "method")
    axes.tick_params(axis="y", length=0)
