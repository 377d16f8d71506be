"""An exercise with a `weight`: the draws as they were made, and as they count."""

import numpy as np

from mcpkg.report.colours import PALE
from mcpkg.report.figures.expectation.series import MAX_PANELS, Many, methods
from mcpkg.report.figures.plots import bulk
from mcpkg.report.figures.sampler.runs import inside
from mcpkg.report.figures.style import panels
from mcpkg.report.figures.view import Illustration

_BINS = 40


def weighted(series: Many) -> Many:
    """One series of each method, with those that have a proposal sure of a place."""
    usable = {
        one.method: one
        for one in series
        if "weight" in one.samples and one.samples["weight"].sum() > 0 and one.coordinates()
        if one.samples["weight"].min() >= 0
    }
    plain = [one for one in usable.values() if not one.entry.proposal]
    return [*plain[:1], *(one for one in usable.values() if one.entry.proposal)][:MAX_PANELS]


def reweighting(series: Many) -> Illustration:
    figure, grid = panels(len(series), "", "density", height=1.4 if len(series) > 1 else 2.0)
    for axes, one in zip(grid, series, strict=True):
        name, draws = next(iter(one.coordinates().items()))
        weights, order = one.samples["weight"] / one.samples["weight"].max(), np.argsort(draws)
        mass = weights[order].cumsum()
        low, high = bulk(draws, draws[order][mass.searchsorted(inside(0, mass[-1]))])
        whole = np.all(draws == draws.round()) and high - low < 2 * _BINS
        edges = (
            np.arange(np.floor(low) - 0.5, high + 1) if whole else np.linspace(low, high, _BINS + 1)
        )
        made = np.histogram(draws, edges)[0] / draws.size
        counted = np.histogram(draws, edges, weights=weights)[0] / mass[-1]
        axes.stairs(made / np.diff(edges), edges, fill=True, color=PALE, label="as drawn")
        axes.stairs(counted / np.diff(edges), edges, lw=1.4, color=one.colour)
        share = mass[-1] ** 2 / np.square(weights).sum() / draws.size
        axes.set(
            xlabel=name, xlim=edges[[0, -1]], title=f"{one.method}: {100 * share:.2g}% effective"
        )
    caption = (
        "The draws as they were made, and in colour as they count once weighted, which is the "
        "target. The less the two overlap, the fewer draws carry the weight: the effective sample "
        "size (Σw)²/Σw² is given as a share of these draws."
    )
    alt = f"Histograms of the draws of {methods(series)}, with and without their weights."
    return Illustration(figure, caption, alt)
