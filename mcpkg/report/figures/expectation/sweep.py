"""The estimate and the methods' variances as one parameter changes."""

import numpy as np

from mcpkg.report.colours import INK
from mcpkg.report.figures.expectation.series import Many, by_quantity, methods
from mcpkg.report.figures.style import panels
from mcpkg.report.figures.view import Illustration
from mcpkg.report.rounding import significant

_MAX_QUANTITIES = 2


def swept(series: Many) -> Many:
    return [one for one in series if one.kept("sweep", 2) and not one.wrong]


def sweep(series: Many) -> Illustration:
    groups, name = by_quantity(series, _MAX_QUANTITIES), series[0].problem.swept_parameter
    figure, grid = panels(2 * len(groups), name, "", height=1.7 if len(groups) == 1 else 1.35)
    for left, right, group in zip(grid[::2], grid[1::2], groups, strict=True):
        tables = [one.array("sweep")[:, np.argsort(one.array("sweep")[0])] for one in group]
        values = tables[0][0]
        for one, (x, estimate, error, variance) in zip(group, tables, strict=True):
            # A variance is left out where its run was flagged.
            doubtful = np.isnan(variance)
            left.plot(x, estimate, color=one.colour, lw=1, label=one.method)
            left.plot(x[doubtful], estimate[doubtful], "o", color=one.colour, mfc="white")
            band = estimate + np.outer([-2, 2], np.where(doubtful, np.nan, error))
            left.vlines(x, band[0], band[1], one.colour, lw=1.8)
            right.plot(x, np.where(variance > 0, variance, np.nan), "o-", color=one.colour, ms=3)
        scale = "log" if 0 < 15 * values[0] < values[-1] else "linear"
        sizes = np.array([table[1] for table in tables if len(table[1]) == len(values)])
        wide = 0 < 100 * np.nanmin(sizes.max(axis=0), initial=np.inf) < np.nanmax(sizes, initial=0)
        left.set(xscale=scale, yscale="log" if wide else "linear", title=group[0].heading)
        left.set_ylabel("estimate")
        varies = any((table[3] > 0).any() for table in tables)
        right.set(xscale=scale, yscale="log" if varies else "linear", ylabel="variance")
        if (own := series[0].problem.parameters.lookup(name).number) is not None:
            right.axvline(own, color=INK, lw=0.8, ls=":", label=f"{name} in the table")
    caption = (
        f"Short runs at other values of `{name}`: the estimate ± 2 standard errors, and the "
        "variance per evaluation."
    )
    alt = f"Estimates and variances of {methods(series)} against {name}."
    return Illustration(figure, caption + _gains(groups[0]), alt)


def _gains(group: Many) -> str:
    first, last = group[0].array("sweep"), group[-1].array("sweep")
    if len(group) < 2 or first.shape != last.shape:
        return ""
    ratios = first[3] / last[3]
    if len(known := np.flatnonzero(np.isfinite(ratios) & (ratios > 0))) < 2:
        return ""
    ends = (f"{significant(ratios[i], 2)} at {significant(first[0, i])}" for i in known[[0, -1]])
    return (
        f" The gap between two curves is their variance ratio: for `{group[-1].method}` against "
        f"`{group[0].method}` it is {' and '.join(ends)}."
    )
