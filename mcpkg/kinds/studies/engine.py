"""How a study uses the engine of `expectation`: it compiles a formula, and adds rows to a run."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mcpkg.arrays import Floats
from mcpkg.errors import ExerciseError
from mcpkg.estimation.estimator import Estimator
from mcpkg.estimation.integrand import Term
from mcpkg.estimation.variables import Draws
from mcpkg.exercises.exercise import ChunkSummary, Exercise, Outcome, Task
from mcpkg.formulas.graph import Node
from mcpkg.formulas.scope import Scope
from mcpkg.kinds.expectation.estimators import build_estimator
from mcpkg.kinds.expectation.formulation import Formulation
from mcpkg.kinds.expectation.spec import EstimatorSpec, ExpectationSpec
from mcpkg.kinds.studies.specs import VariablesMethod, VariablesSpec
from mcpkg.parsing.yaml_loader import Place
from mcpkg.results.result import RunSettings
from mcpkg.stats.estimate import UNTRUSTWORTHY, Estimate
from mcpkg.stats.inference import SampleProperties


def formulate(
    exercise: Exercise,
    spec: VariablesSpec,
    name: str,
    method: VariablesMethod,
    formula: tuple[Place, str],
    changes: Mapping[str, Node] | None = None,
) -> tuple[Formulation, Estimator]:
    """Compiles a formula as the quantity `value`, and gives its plain Monte Carlo estimator.

    Args:
        exercise: The exercise, for its parameters and the lines of its keys.
        spec: Its `variables` and `let`.
        name: The method's name, or "" for the exercise's own definitions.
        method: The definitions that the method adds or replaces.
        formula: The key that holds the formula, and its text.
        changes: New values of parameters. They reach `variables` and `let`, but not the formula.
    """
    definitions = ExpectationSpec.model_construct(
        variables=spec.variables, let=spec.let, value={"value": "0"}, parameters=spec.parameters
    )
    entry = EstimatorSpec.model_construct(variables=method.variables, let=method.let)
    parameters, (place, text) = exercise.parameters(), formula
    formulation = Formulation(
        exercise, definitions, exercise.parameters(changes), entry, ("methods", name)
    )
    with exercise.at(*place):
        scope = formulation.scope.including({n: parameters.lookup(n) for n in spec.parameters})
        node = scope.scalar(text)
        if not node.inputs:
            cause = f"`{text[:80]}` is the same for every draw."
            raise ExerciseError(cause, "Write it in terms of the `variables`.")
        where = exercise.document.where(*place)
        formulation.quantities["value"] = Term("value", text, where, node, SampleProperties())
        return formulation, build_estimator(formulation)


def evaluated(estimator: Estimator, draws: Draws) -> Floats:
    """The rows of `Integrand.evaluate` for this `estimator` at these `draws`, in a new array."""
    rows = np.empty((estimator.integrand.rows, draws.count))
    with np.errstate(all="ignore"):
        estimator.integrand.evaluate(draws, rows)
    return rows


def coordinate_names(scope: Scope, variables: Iterable[str]) -> list[str]:
    """A name for each coordinate of the `variables`: `X`, or `Z[0]`, `Z[1]` for a vector."""
    names = []
    for name in variables:
        shape = scope.lookup(name).shape
        names += [f"{name}[{i}]" for i in range(shape[0])] if shape else [name]
    return names


def require_one_value(exercise: Exercise, quantities: list[str]) -> None:
    """Refuses an `exercise` whose `quantities` are not the single `value`."""
    if quantities != ["value"]:
        raise ExerciseError(
            f"A study has one quantity, `value`, and this one has {', '.join(quantities)}.",
            "Give `value` a single formula.",
            exercise.document.where("value"),
        )


@dataclass(frozen=True)
class StudyTask:
    """Runs `task`, and hands its first row to `study`, which is timed as the stage `study`."""

    task: Task
    run: RunSettings
    study: Callable[[Estimate], Outcome]

    @property
    def chunks(self) -> int:
        return self.task.chunks

    def draw(self, chunk: int) -> ChunkSummary:
        return self.task.draw(chunk)

    def finish(self, partials: Iterator[ChunkSummary]) -> Outcome:
        main = self.task.finish(partials)
        start = time.process_time()
        study = self.study(main.estimates[0])
        rows = [ignoring_tolerance(row, self.run) for row in study.estimates]
        return Outcome(
            [*main.estimates, *rows],
            {**main.samples, **study.samples},
            [*main.comparable, *study.comparable],
            {**main.seconds, "study": time.process_time() - start},
        )


def ignoring_tolerance(row: Estimate, run: RunSettings) -> Estimate:
    """The `row`, with a note that it ignores the tolerance if the `run` has one."""
    if run.tolerance is None:
        return row
    return replace(row, note=f"{row.note} The tolerance does not apply to this row.".strip())


def inherit_flags(row: Estimate, main: Estimate) -> Estimate:
    """A `row` from short runs, with those flags of the `main` run that make errors unreliable."""
    if "zero_variance" in main.flags:  # The short runs agree because there is no error.
        return replace(row, flags=())
    return row.with_flags(flag for flag in main.flags if flag in UNTRUSTWORTHY)
