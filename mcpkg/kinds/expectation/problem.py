"""An `expectation` exercise, compiled: an estimator for each method, and the exact values."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from mcpkg.arrays import Array
from mcpkg.errors import ExerciseError
from mcpkg.estimation.estimator import Estimator
from mcpkg.exercises.exercise import Exercise, Task
from mcpkg.exercises.replacement import with_parameters
from mcpkg.formulas.syntax import NAME, standard_name
from mcpkg.kinds.expectation import exact_values
from mcpkg.kinds.expectation.author_warnings import AuthorWarnings, warned
from mcpkg.kinds.expectation.estimators import applicable_designs, build_estimator
from mcpkg.kinds.expectation.exact_statistics import ExactStatistics
from mcpkg.kinds.expectation.formulation import Formulation
from mcpkg.kinds.expectation.joint_task import JointTask
from mcpkg.kinds.expectation.spec import (
    MAX_SWEEP,
    EstimatorSpec,
    ExpectationSpec,
    FormulationSpec,
)
from mcpkg.kinds.expectation.statistics_task import StatisticsTask
from mcpkg.kinds.expectation.table import (
    TableCell,
    exact_in_cell,
    naming,
    read_cells,
    require_few_rows,
    table_task,
)
from mcpkg.kinds.expectation.task import EstimationTask
from mcpkg.numerics.quadrature import Integral
from mcpkg.results.result import RunSettings
from mcpkg.stats.estimate import Estimate
from mcpkg.stats.inference import compare_to_exact

# Enough for a smooth curve. The longest sweep then costs about two runs of the default size.
SWEEP_SAMPLES = 40_000


class ExpectationProblem:
    """An estimator for each method, and the exact values that its estimates are compared to.

    A cell of a `table`, a value of a `sweep` and a method with its own `parameters` are each the
    same problem again, with some parameters replaced.

    Args:
        exercise: The exercise, which gives the parameters, and gives errors their file and line.
        spec: Its keys.
    """

    def __init__(self, exercise: Exercise, spec: ExpectationSpec) -> None:
        self._exercise, self._spec = exercise, spec
        self.parameters = exercise.parameters()
        self.own = Formulation(exercise, spec, self.parameters, EstimatorSpec(), ())
        """The exercise's own formulation, which no method has changed."""
        self.quantities = self.own.names
        cells = read_cells(exercise, spec.table) if spec.table else []
        stated = exact_in_cell(spec.exact, self.own.names, cells, None)
        self._stated = exact_values.stated(self.own, ("exact",), stated)
        self.entries = spec.methods or {
            name: EstimatorSpec.model_validate({"design": name})
            for name in applicable_designs(self.own)
        }
        require_few_rows(exercise, len(cells) * len(self.quantities) * len(self.entries))
        self.formulations: dict[str, Formulation] = {}
        self.estimators: dict[str, Estimator] = {}
        """Of the means; or of the statistics' columns, if a method has only statistics."""
        self._of_statistics: dict[str, Estimator] = {}
        self._variants: dict[str, ExpectationProblem] = {}
        self._warnings = AuthorWarnings()
        self._variances: dict[tuple[str, str], float | None] = {}
        for name, entry in self.entries.items():
            with exercise.at("methods", name):
                (self._add_variant if entry.parameters else self._add)(name, entry)
        self.methods = list(self.estimators)
        self.swept_parameter = spec.sweep.parameter if spec.sweep else ""
        self._sweep_values = self._read_sweep()
        self.cells = [(cell, self._in_cell(cell, cells)) for cell in cells]
        """Each cell of the `table`, with its own problem."""
        if cells:
            self.quantities = [cell.quantity(name) for cell in cells for name in self.own.names]

    def _add(self, name: str, entry: EstimatorSpec) -> None:
        exercise, place = self._exercise, ("methods", name)
        formulation = Formulation(exercise, self._spec, self.parameters, entry, place, self.own)
        for quantity in formulation.names:
            key = "value" if quantity in formulation.quantities else "statistics"
            with exercise.at(*place, key, quantity):
                exact_values.require_quantity(quantity, self.own.names)
        self.formulations[name] = formulation
        if statistics := formulation.statistics:
            # Only the influence functions show what a proposal must cover, so the run checks that.
            columns = build_estimator(formulation.estimating(statistics.terms), checked=False)
            self.estimators[name] = self._of_statistics[name] = columns
        if formulation.quantities:
            self.estimators[name] = build_estimator(formulation.estimating())
        given = exact_values.stated(formulation, (*place, "exact_variance"), entry.exact_variance)
        self._variances |= {(name, quantity): number.value for quantity, number in given.items()}

    def _add_variant(self, name: str, entry: EstimatorSpec) -> None:
        spec, place, changes = self._spec, ("methods", name, "parameters"), entry.parameters or {}
        varied = [spec.sweep.parameter] if spec.sweep else spec.table or ()
        for parameter in (parameter for parameter in changes if parameter in varied):
            raise ExerciseError(
                f"The `{'sweep' if spec.sweep else 'table'}` varies `{parameter}`, so a method "
                "cannot set it.",
                "Remove it from one of them.",
                self._exercise.document.where(*place, parameter),
            )
        methods = {name: entry.model_copy(update={"parameters": None})}
        exact = None if spec.table else spec.exact  # The cells' own problems give the rows.
        plain = {"methods": methods, "exact": exact, "table": None, "sweep": None}
        changed = with_parameters(self._exercise, changes, place)
        with naming(f"With the `parameters` of `{name}`"):
            variant = type(self)(changed, spec.model_copy(update=plain))
        self._variants[name] = variant
        self.formulations |= variant.formulations
        self.estimators |= variant.estimators

    def _in_cell(self, cell: TableCell, cells: list[TableCell]) -> "ExpectationProblem":
        exact = exact_in_cell(self._spec.exact, self.own.names, cells, cell)
        plain = {"table": None, "methods": self.entries, "exact": exact}
        with naming(cell.circumstance):
            changed = with_parameters(self._exercise, cell.values, ("table",))
            return type(self)(changed, self._spec.model_copy(update=plain))

    def _read_sweep(self) -> list[float]:
        if not (sweep := self._spec.sweep):
            return []
        with self._exercise.at("sweep", "values"):
            node = self.parameters.constant(sweep.values)
            if len(node.shape) != 1 or not 2 <= node.shape[0] <= MAX_SWEEP:
                cause = f"A sweep needs a list of 2 to {MAX_SWEEP} numbers."
                raise ExerciseError(cause, "Write it like `[1, 2, 4]`.")
        return [float(value) for value in np.ravel(np.asarray(node.value))]

    @cached_property
    def exact(self) -> dict[str, Integral | None]:
        """Each quantity's exact value. It uses no method's formulas, since they may be wrong."""
        if self.cells:
            return {c.quantity(q): v for c, own in self.cells for q, v in own.exact.items()}
        own, found = self.own, dict[str, Integral | None]()
        for name in own.quantities:
            found[name] = self._stated.get(name) or exact_values.exact_mean(own, name)
        quadrature = ExactStatistics(own)
        for name, statistic in (own.statistics.rows if own.statistics else {}).items():
            found[name] = self._stated.get(name) or quadrature.value(statistic)
        return found

    def exact_variance(self, method: str, quantity: str) -> float | None:
        """A method's true variance per evaluation, if it is stated or quadrature can find it."""
        for cell, problem in self.cells:
            for name in (name for name in self.own.names if cell.quantity(name) == quantity):
                return problem.exact_variance(method, name)
        if method in self._variants:
            return self._variants[method].exact_variance(method, quantity)
        formulation, estimator = self.formulations[method], self.estimators[method]
        if (method, quantity) not in self._variances and quantity in formulation.quantities:
            found = exact_values.exact_variance(formulation, estimator, quantity)
            self._variances[method, quantity] = found
        return self._variances.get((method, quantity))

    def _target(self, method: str) -> list[bytes]:
        """Identifies the values, under a `method`, of the parameters that define the quantities."""
        text = str(self._spec.model_dump(include=set(FormulationSpec.model_fields)))
        used = set(NAME.findall(standard_name(text)))
        scope = self._variants.get(method, self).parameters
        return [scope.lookup(n).key for n in self._spec.parameters if n in used or self._spec.model]

    def task(self, method: str, run: RunSettings) -> Task:
        if self.cells:
            return table_task(self.cells, method, run)
        own, first = (self._variants.get(name, self) for name in (method, self.methods[0]))
        names = self.formulations[method].names
        known = {name: (own.exact[name], self.exact_variance(method, name)) for name in names}
        moved = own is not first and self._target(method) != self._target(self.methods[0])
        warnings = self._warnings(method, self.formulations[method], self.estimators[method], run)

        def compare(estimate: Estimate) -> Estimate:
            estimate = warned(estimate, warnings)
            exact, variance = known[estimate.quantity]
            if moved and not (exact and exact == first.exact[estimate.quantity]):
                estimate = replace(estimate, details={**estimate.details, "other_target": 1.0})
            if exact is None:
                return compare_to_exact(estimate, None, variance)
            return compare_to_exact(estimate, exact.value, variance, exact.error)

        swept = self._sweep(method, run) if self._sweep_values and run.keep else {}
        return self._task(method, run, compare, swept)

    def _task(
        self,
        method: str,
        run: RunSettings,
        compare: Callable[[Estimate], Estimate] = lambda estimate: estimate,
        samples: Mapping[str, Array] | None = None,
    ) -> Task:
        if method in self._variants:
            return self._variants[method]._task(method, run, compare, samples)
        formulation = self.formulations[method]
        means = EstimationTask(self.estimators[method], run, compare, samples)
        if not formulation.statistics:
            return means
        others = StatisticsTask(formulation, self._of_statistics[method], run, compare, samples)
        return JointTask([lambda: means, lambda: others]) if formulation.quantities else others

    @cached_property
    def _swept(self) -> list["ExpectationProblem"]:
        spec, name = self._spec.model_copy(update={"sweep": None}), self.swept_parameter
        problems = []
        for value in self._sweep_values:
            with naming(self._sweeping(value)):
                changed = with_parameters(self._exercise, {name: value}, ("sweep", "values"))
                problems.append(ExpectationProblem(changed, spec))
        return problems

    def _sweeping(self, value: float) -> str:
        return f"With `{self.swept_parameter}` = {value:g} in the sweep"

    def _sweep(self, method: str, run: RunSettings) -> dict[str, Array]:
        """For each quantity: the parameter, estimate, standard error and variance, as rows."""
        # Common random numbers across the values make the curve smooth.
        short = RunSettings(
            run.seed, min(run.samples, SWEEP_SAMPLES), 0, stream=(*run.stream, "sweep")
        )
        points: dict[str, list[list[float | None]]] = {}
        for value, problem in zip(self._sweep_values, self._swept, strict=True):
            if method not in problem.estimators:
                continue
            with naming(self._sweeping(value)):
                task = problem._task(method, short)
                estimates = task.finish(map(task.draw, range(task.chunks))).estimates
            for found in estimates:
                variance = found.variance if found.trusted else None
                point = [value, found.estimate, found.std_error, variance]
                points.setdefault(f"sweep/{found.quantity}", []).append(point)
        return {name: np.array(rows, dtype=float).T for name, rows in points.items()}
