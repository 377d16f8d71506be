"""How fast the chance of a large contribution falls."""

import numpy as np

from mcpkg.report.colours import INK
from mcpkg.report.figures.expectation.series import Many, by_quantity, methods
from mcpkg.report.figures.style import panels
from mcpkg.report.figures.view import Illustration

_LEAST_DRAWS = 200


def heavy(series: Many) -> Many:
    """Every method of the quantities for which some method has a heavy tail."""
    usable = [
        one
        for one in series
        if one.kept("values", _LEAST_DRAWS) and len(np.unique(one.array("values"))) > 10
        if not one.wrong and one.row.variance
    ]
    flagged = {one.quantity for one in usable if "heavy_tail" in one.row.flags}
    return [one for one in usable if one.quantity in flagged]


def tail_plot(series: Many) -> Illustration:
    groups = by_quantity(series)
    height = 2.1 if len(groups) == 1 else 1.7
    figure, grid = panels(len(groups), "distance from the median", "share beyond", height=height)
    for axes, group in zip(grid, groups, strict=True):
        axes.set(xscale="log", yscale="log", title=group[0].heading)
        anchors = []
        for one in group:
            values = one.array("values")
            sizes = np.sort(np.abs(values - np.median(values)))[::-1]
            most = max(np.count_nonzero(sizes) // 3, 2)
            ranks = np.unique(np.geomspace(1, most, 150).astype(int))
            axes.plot(sizes[ranks - 1], ranks / sizes.size, label=one.method, **one.line)
            if "heavy_tail" in one.row.flags:
                middle = ranks[len(ranks) // 2]
                anchors.append((sizes[middle - 1], middle / sizes.size))
        (size, share), shares = anchors[0], np.array(axes.get_ylim())
        limit = size * np.sqrt(share / shares)
        axes.plot(limit, shares, color=INK, lw=0.9, scaley=False, label="slope −2")
    flagged = [one for one in series if "heavy_tail" in one.row.flags]
    caption = (
        "The share of contributions beyond each size, on logarithmic scales. The variance is finite "
        f"only if the curve ends up steeper than the line. Judged on all the draws, {methods(flagged)} "
        "did not, so the largest few draws decide the estimate."
    )
    return Illustration(figure, caption, f"The tails of the contributions of {methods(series)}.")
