"""The figure of a `table`: each quantity against one parameter, with a curve for each other."""

import numpy as np
from matplotlib.axes import Axes

from mcpkg.kinds.expectation.problem import ExpectationProblem
from mcpkg.kinds.expectation.table import TableCell
from mcpkg.report.colours import GREY, INK, PALETTE
from mcpkg.report.exercise_results import ExerciseResults, grouped
from mcpkg.report.figures.plots import line_style
from mcpkg.report.figures.style import Illustration, panels, shorten
from mcpkg.results.row import Row

_MAX_PANELS = 6
_MAX_TICKS = 6


def table_curves(results: ExerciseResults, problem: ExpectationProblem) -> Illustration | None:
    cells = [cell for cell, _ in problem.cells]
    # The parameter with the most values goes along the axis.
    along = max(cells[0].values, key=lambda name: len({cell.text(name) for cell in cells}))
    others = [name for name in cells[0].values if name != along]
    curves = grouped(cells, lambda cell: TableCell({n: cell.values[n] for n in others}).label)
    rows = {(row.method, row.quantity): row for row in results.first.rows}
    # A kind may add rows of its own to the quantities, as a chain does.
    ending = cells[0].quantity("")
    added = (name.removesuffix(ending) for _, name in rows if name.endswith(ending))
    pairs = [
        (quantity, method)
        for quantity in dict.fromkeys([*problem.own.names, *added])
        for method in results.methods
        if (method, cells[0].quantity(quantity)) in rows
    ]
    # With one parameter, the methods share a panel. With more, the colours are needed for those.
    groups = grouped(pairs, lambda pair: pair if others else pair[:1])
    if not (shown := list(groups.values())[:_MAX_PANELS]):
        return None
    figure, grid = panels(len(shown), along, "estimate", height=1.7, alone=2.4)
    for axes, group in zip(grid, shown, strict=True):
        for quantity, method in group:
            for number, (label, curve) in enumerate(curves.items()):
                colour = PALETTE[number] if number < len(PALETTE) else GREY
                colour, label = (colour, label) if others else (results.colours[method], method)
                own = [rows[method, cell.quantity(quantity)] for cell in curve]
                label = shorten(label) if number < len(PALETTE) else "others"
                _curve(axes, _positions(curve, along), own, colour, label)
        several = bool(others) and len(results.methods) > 1
        axes.set_title(f"{shorten(quantity)}: {shorten(method)}" if several else shorten(quantity))
        _scale_axis(axes, next(iter(curves.values())), along)
    caption = f"The table's estimates against `{along}`, with their 95% intervals."
    if any(row.exact is not None for row in rows.values()):
        caption += " Black crosses are exact values."
    if not all(row.trusted for row in rows.values()):
        caption += " A hollow dot is an estimate whose interval cannot be trusted."
    if len(groups) > len(shown):
        caption += f" These are the first {len(shown)} of {len(groups)} panels."
    return Illustration(figure, caption, f"Each quantity of the table against {along}.")


def _positions(cells: list[TableCell], along: str) -> list[float]:
    """The parameter's values; or their places in the table, if some are lists or infinite."""
    numbers = np.array([cell.values[along].number for cell in cells], dtype=float)
    return list(numbers if np.isfinite(numbers).all() else np.arange(len(cells)))


def _curve(axes: Axes, places: list[float], rows: list[Row], colour: str, label: str) -> None:
    order = np.argsort(places)
    x, trusted = np.array(places)[order], np.array([row.trusted for row in rows])[order]
    columns = [[row.estimate, row.ci_low, row.ci_high, row.exact] for row in rows]
    estimate, low, high, exact = np.array(columns, dtype=float)[order].T
    axes.plot(x, estimate, color=colour, lw=1.2, label=label)
    axes.vlines(x, low, high, colour, lw=1.6)
    for sound in (True, False):
        style = line_style(colour, sound)
        style["linestyle"] = "none"
        axes.plot(x[trusted == sound], estimate[trusted == sound], marker="o", ms=5.5, **style)
    if np.isfinite(exact).any():
        axes.plot(x, exact, "+", color=INK, ms=5, mew=0.8, label="exact value")


def _scale_axis(axes: Axes, cells: list[TableCell], along: str) -> None:
    places = _positions(cells, along)
    if places != [cell.values[along].number for cell in cells]:
        axes.set_xticks(places, [shorten(cell.text(along), 12) for cell in cells])
        return
    if 0 < 15 * min(places) < max(places):
        axes.set_xscale("log")
    if len(places) <= _MAX_TICKS // 2:
        axes.set_xticks(places)
