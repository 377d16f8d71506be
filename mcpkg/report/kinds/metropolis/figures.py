"""Figures of Metropolis chains: trace plots, autocorrelation, batch means and any statistics."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from mcpkg.arrays import Floats
from mcpkg.kinds.metropolis.chains import ACCEPTANCE, TIME
from mcpkg.kinds.metropolis.problem import Metropolis
from mcpkg.report.colours import GREY, INK, PALE
from mcpkg.report.exercise_results import ExerciseResults
from mcpkg.report.figures.plots import line_style
from mcpkg.report.figures.style import Drawing, Illustration, panel, panels, shorten
from mcpkg.report.kinds.expectation.figures import estimates, with_estimates
from mcpkg.report.kinds.expectation.series import Series
from mcpkg.report.kinds.expectation.statistics import quantiles, with_quantiles
from mcpkg.report.kinds.expectation.table import table_curves
from mcpkg.report.prose import name_list
from mcpkg.report.rounding import significant
from mcpkg.results.row import Row

_MAX_PANELS = 4
_MIN_POINTS = 3


def illustrate(results: ExerciseResults, problem: Metropolis) -> Iterator[Drawing]:
    if problem.cells:
        yield partial(table_curves, results, problem)
        return
    for name, figure in (("path", trace_plots), ("autocorrelation", autocorrelation)):
        if shown := _long_enough(results, name):
            yield partial(figure, results, shown, problem)
    if shown := _long_enough(results, "batches"):
        yield partial(batch_means, results, shown)
    names = problem.own.statistics.rows if problem.own.statistics else ()
    series = [Series(results, row, problem) for row in results.first.rows if row.quantity in names]
    for select, draw in ((with_quantiles, quantiles), (with_estimates, estimates)):
        if some := select(series):
            yield partial(draw, some)


def _long_enough(results: ExerciseResults, name: str) -> dict[str, Floats]:
    return {m: array for m, array in results.cached(name).items() if array.shape[-1] >= _MIN_POINTS}


def _mean(results: ExerciseResults, method: str) -> Row:
    """A method's first row. If that is a mean, the cached arrays describe it."""
    return next(iter(results.rows(method).values()))


def _subject(problem: Metropolis, methods: Iterable[str]) -> str:
    """What the cached arrays of these `methods` follow from step to step."""
    names = set()
    for formulation in (problem.formulations[method] for method in methods):
        if formulation.quantities or not formulation.statistics:
            names.add(next(iter(formulation.quantities)))
        else:
            column, _ = next(iter(formulation.statistics.columns.values()))
            names.add(min(column.inputs) if column.operation == "input" else "value")
    return shorten(names.pop(), 18) if len(names) == 1 else "value"


def trace_plots(
    results: ExerciseResults, arrays: dict[str, Floats], problem: Metropolis
) -> Illustration:
    shown = list(arrays)[:_MAX_PANELS]
    figure, grid = panels(len(shown), "step", _subject(problem, shown), height=1.15, alone=1.8)
    for axes, method in zip(grid, shown, strict=True):
        path, mean = arrays[method], _mean(results, method)
        axes.plot(path, color=results.colours[method], lw=0.7, drawstyle="steps-post")
        if burn_in := mean.details["burn_in"]:
            axes.axvspan(0, burn_in, color=PALE, lw=0, zorder=0, label="burn-in, thrown away")
        if mean.exact is not None and problem.formulations[method].quantities:
            axes.axhline(mean.exact, color=INK, lw=0.8, ls=":", label="exact mean")
        rate = results.rows(method).get(ACCEPTANCE)
        title = shorten(method, 14) + (f": {rate.estimate:.0%} move" if rate else "")
        axes.set(title=title, xlim=(-0.02 * len(path), len(path)))
    caption = (
        "The first steps of one chain of each method. Where a proposal is refused, the line stays "
        "flat. A chain that mixes well looks like noise, and crosses its mean often."
    )
    return Illustration(figure, caption, f"The value against the step for {name_list(shown)}.")


def autocorrelation(
    results: ExerciseResults, arrays: dict[str, Floats], problem: Metropolis
) -> Illustration:
    figure, axes = panel("lag", "autocorrelation", 2.0)
    last_lag = 5
    for method, correlation in arrays.items():
        time = next(row for name, row in results.rows(method).items() if name.startswith(TIME))
        # A statistic's τ is that of its influence function, and not of this curve.
        known = bool(time.estimate and problem.formulations[method].quantities)
        label = shorten(method, 18) + f": τ = {significant(time.estimate, 2)}" * known
        axes.plot(correlation, label=label, **line_style(results.colours[method], time.trusted))
        faded = np.flatnonzero(np.append(correlation, 0) < 0.05)[0]
        last_lag = max(last_lag, min(faded + faded // 4, len(correlation) - 1))
    axes.axhline(0, color=GREY, lw=0.8)
    axes.set_xlim(0, last_lag)
    caption = (
        "How strongly a value resembles the one so many steps before. Twice the area under a curve "
        "is about τ, the number of steps that are worth one independent draw. Independent draws "
        "would be at 0 from lag 1 on."
    )
    return Illustration(figure, caption, f"Autocorrelation against lag for {name_list(arrays)}.")


def batch_means(results: ExerciseResults, arrays: dict[str, Floats]) -> Illustration | None:
    arrays = {method: points for method, points in arrays.items() if (points[1] > 0).all()}
    if not arrays:
        return None
    figure, axes = panel("steps in a batch", "standard error claimed", 2.3)
    axes.set(xscale="log", yscale="log")
    for method, (length, error) in arrays.items():
        style = line_style(results.colours[method], _mean(results, method).trusted)
        axes.plot(length, error, marker="o", ms=3, label=method, **style)
    naive = [points[1, 0] for points in arrays.values()]
    axes.plot([1] * len(naive), naive, "x", color=INK, ms=9, label="naive, and wrong")
    quantity = _mean(results, next(iter(arrays))).quantity
    rows = [row for row in results.first.rows if row.quantity == quantity]
    for row in (row for row in rows if row.std_error and "chains" not in row.details):
        style = line_style(results.colours[row.method], row.trusted) | {"linestyle": ":"}
        axes.axhline(row.std_error or 0.0, label=row.method, **style)
    caption = (
        "The standard error that batch means claim, against the length of a batch. Batches of one "
        "step give the naive error bar, which takes the steps for independent. The truth is the "
        "level at which a curve flattens, once batches are much longer than τ."
    )
    alt = f"Standard error against batch length for {name_list(arrays)}."
    return Illustration(figure, caption, alt)
