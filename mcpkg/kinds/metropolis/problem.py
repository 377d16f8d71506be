"""A `metropolis` exercise: an expectation in which some methods are Markov chains."""

from collections.abc import Callable, Mapping

from mcpkg.arrays import Array
from mcpkg.errors import ExerciseError
from mcpkg.exercises.exercise import Exercise, Task
from mcpkg.kinds.expectation.problem import ExpectationProblem
from mcpkg.kinds.expectation.spec import EstimatorSpec
from mcpkg.kinds.metropolis.chains import ACCEPTANCE, TIME
from mcpkg.kinds.metropolis.settings import MetropolisSettings
from mcpkg.kinds.metropolis.spec import ChainMethod, MetropolisSpec
from mcpkg.kinds.metropolis.task import ChainTask
from mcpkg.results.result import RunSettings
from mcpkg.stats.estimate import Estimate


class Metropolis(ExpectationProblem):
    """Tables, a method's `parameters` and exact values all work as in any expectation."""

    def __init__(self, exercise: Exercise, spec: MetropolisSpec) -> None:
        self.settings: dict[str, MetropolisSettings] = {}
        super().__init__(exercise, spec)
        for name in self.own.names:
            if name == ACCEPTANCE or name.startswith(TIME):
                cause = f"`{name}` is the name of a row that a chain adds by itself."
                key = "value" if name in self.own.quantities else "statistics"
                where = exercise.document.where(key, name)
                raise ExerciseError(cause, "Rename the quantity.", where)

    def _add(self, name: str, entry: EstimatorSpec) -> None:
        super()._add(name, entry)
        if isinstance(entry, ChainMethod) and entry.is_chain:
            self.settings[name] = MetropolisSettings(self, name, entry)

    def exact_variance(self, method: str, quantity: str) -> float | None:
        """Quadrature would give the variance of independent draws, which a chain does not have."""
        return None if method in self.settings else super().exact_variance(method, quantity)

    def _task(
        self,
        method: str,
        run: RunSettings,
        compare: Callable[[Estimate], Estimate] = lambda estimate: estimate,
        samples: Mapping[str, Array] | None = None,
    ) -> Task:
        if method not in self.settings:
            return super()._task(method, run, compare, samples)
        unknown = {name for name, exact in self.exact.items() if not exact}
        return ChainTask(self.settings[method], run, compare, unknown)
