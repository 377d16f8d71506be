"""Antithetic pairs, and the part of the value that they cancel."""

import numpy as np
from matplotlib.axes import Axes

from mcpkg.arrays import Floats
from mcpkg.report.colours import GREY, INK
from mcpkg.report.figures.expectation.series import MAX_PANELS, Many, Series, methods
from mcpkg.report.figures.plots import MAX_DOTS, bulk, dots
from mcpkg.report.figures.style import panels
from mcpkg.report.figures.view import Illustration
from mcpkg.report.rounding import significant

_MAX_DISCS = 100


def paired(series: Many) -> Many:
    usable = [one for one in series if one.kept("pairs") and "correlation" in one.row.details]
    return usable[:MAX_PANELS]


def _variable(series: Series) -> str | None:
    lone = series.formulation.lone_number(series.quantity)
    usable = lone and lone[0] in series.coordinates() and not lone[1].discrete
    # With a learned proposal, the mirror image is not a function of the variable alone.
    return lone[0] if lone and usable and series.entry.proposal != "adaptive" else None


def in_one_variable(series: Many) -> Many:
    return [one for one in paired(series) if _variable(one)]


def _discs(axes: Axes, places: Floats, shares: Floats, colour: str) -> None:
    axes.scatter(places[0], places[1], s=3 + 700 * shares, color=colour, alpha=0.55, lw=0)
    if shares.size <= 4:
        for x, y, share in zip(*places, shares, strict=True):
            text, gap = f"{significant(100 * share, 2)}%", 3 + 13 * np.sqrt(share)
            axes.annotate(text, (x, y), (gap, 2), textcoords="offset points", size=8.5)


def pair_scatter(series: Many) -> Illustration:
    height = 1.7 if len(series) > 1 else 2.4
    figure, grid = panels(len(series), "value at a point", "at its mirror image", height=height)
    tied = False
    for axes, one in zip(grid, series, strict=True):
        both = one.array("pairs")
        low, high = bulk(both.ravel())
        limits = (low - 0.04 * (high - low), high + 0.04 * (high - low))
        places, counts = np.unique(both, axis=1, return_counts=True)
        if counts.size <= min(_MAX_DISCS, both.shape[1] // 4):
            _discs(axes, places, counts / counts.sum(), one.colour)
            limits, tied = (low - 0.2 * (high - low), high + 0.3 * (high - low)), True
        else:
            dots(axes, both[0], both[1], one.colour)
        ends = np.array(limits)
        twice = 2 * (one.row.estimate or 0.0)
        axes.plot(ends, twice - ends, color=INK, lw=0.9, label="pairs that average to the estimate")
        title = f"{one.heading or one.method}: ρ = {significant(one.row.details['correlation'])}"
        axes.set(xlim=limits, ylim=limits, title=title)
    caption = (
        "Each dot is one antithetic pair. The closer the dots keep to the line, the less their "
        "means vary. Per evaluation the variance is multiplied by 1 + ρ: pairs gain only if ρ < 0."
    ) + " Where many pairs coincide, the area of a disc is their share." * tied
    return Illustration(figure, caption, f"The two values of each pair of {methods(series)}.")


def even_and_odd(series: Many) -> Illustration:
    figure, grid = panels(len(series), "", "value", height=1.6 if len(series) > 1 else 2.0)
    shares = []
    for axes, one in zip(grid, series, strict=True):
        name = _variable(one) or ""
        x = one.coordinates()[name][:MAX_DOTS]
        order = np.argsort(x)
        value, mirrored = one.array("pairs")[:, order]
        even, odd = (value + mirrored) / 2, (value - mirrored) / 2
        axes.plot(x[order], value, color=GREY, lw=3.5, alpha=0.5, label="value")
        axes.plot(x[order], even, color=one.colour, label="even part, which stays")
        axes.plot(x[order], odd, color=INK, lw=1, ls="--", label="odd part, which cancels")
        low, high = bulk(value, even, odd)
        margin = 0.06 * (high - low)
        axes.set(xlabel=name, title=one.heading, xlim=bulk(x), ylim=(low - margin, high + margin))
        share = (1 + one.row.details["correlation"]) / 2
        shares.append(f"{100 * share:.3g}%" + f" for `{one.heading}`" * bool(one.heading))
    caption = (
        "A pair's mean is the even part of the value, and half its difference the odd part, so "
        f"ρ = (σe² − σo²)/(σe² + σo²). The even part's share of the variance is "
        f"{', '.join(shares)}."
    )
    return Illustration(figure, caption, "The value and its even and odd parts, as curves.")
