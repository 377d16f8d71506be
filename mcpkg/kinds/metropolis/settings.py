"""A method that is a chain, compiled: its target, sampler, start and length."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from mcpkg.arrays import Floats
from mcpkg.errors import ExerciseError, suggest
from mcpkg.estimation.integrand import Integrand
from mcpkg.kinds.expectation.problem import ExpectationProblem
from mcpkg.kinds.metropolis.gibbs import Conditional, GibbsSampler, read_conditionals
from mcpkg.kinds.metropolis.independence import IndependenceSampler
from mcpkg.kinds.metropolis.random_walk import RandomWalk
from mcpkg.kinds.metropolis.sampler import ChainSampler
from mcpkg.kinds.metropolis.spec import ChainMethod
from mcpkg.kinds.metropolis.target import MAX_COORDINATES, TargetDensity
from mcpkg.kinds.metropolis.weighted_draws import WeightedDraws
from mcpkg.kinds.studies.engine import coordinate_names
from mcpkg.kinds.studies.specs import number_list
from mcpkg.rng.streams import Streams

LENGTH = 2000  # The default steps in a chain. A quarter is burn-in, unless it starts in the target.


class MetropolisSettings:
    """The chain `name`, which is a method of `problem` with the keys `entry`."""

    def __init__(self, problem: ExpectationProblem, name: str, entry: ChainMethod) -> None:
        self.formulation = formulation = problem.formulations[name].estimating()
        self.estimator, self._entry = problem.estimators[name], entry
        self.several = len(problem.own.names) > 1
        """Whether the exercise has several quantities."""
        self.recorded = self.estimator
        """What is evaluated at each step: the means' formulas, then the statistics' columns."""
        if formulation.statistics:
            terms = {n: (t.node, t.formula, t.where) for n, t in formulation.quantities.items()}
            terms |= formulation.statistics.terms
            integrand = formulation.estimating(terms).integrand(list(terms))
            self.recorded = replace(self.estimator, integrand=integrand)
        exercise, place = formulation.exercise, formulation.place
        conditionals = read_conditionals(formulation, entry.conditionals or {})
        auxiliary = {n for each in conditionals for n in (each.variable, *each.distribution.inputs)}
        with exercise.at(*place, "step" if entry.step else "chain"):
            self.target = TargetDensity(formulation, auxiliary)
        self.sampler = self._sampler(conditionals)
        self._given_starts = {}
        for variable, formula in (entry.start or {}).items():
            with exercise.at(*place, "start", variable):
                if variable not in self.target.rows:
                    cause = f"The chain has no variable `{variable}`."
                    raise ExerciseError(cause, suggest(variable, self.target.rows))
                size = len(self.target.coordinates(variable))
                self._given_starts[variable] = self._column(formula, size)
        self.starts_in_target = not (entry.start or formulation.weight)
        self.length = length = entry.length or LENGTH
        usual = 0 if self.starts_in_target else length // 4
        self.burn_in = burn_in = usual if entry.burn_in is None else entry.burn_in
        if burn_in >= length:
            cause = f"A `burn_in` of {burn_in:,} leaves nothing of a chain of {length:,} steps."
            where = exercise.document.where(*place, "burn_in")
            raise ExerciseError(cause, "Lower it, or raise `length`.", where)

    def _column(self, formula: str, length: int) -> Floats:
        given = number_list(self.formulation.scope, formula, MAX_COORDINATES)
        if len(given) not in (1, length):
            cause = f"`{formula[:80]}` has {len(given)} entries for {length} coordinates."
            raise ExerciseError(cause, "Give one number, or one for each coordinate.")
        return np.array(given)[:, None]

    def _sampler(self, conditionals: list[Conditional]) -> ChainSampler:
        formulation, target, step = self.formulation, self.target, self._entry.step
        exercise, place = formulation.exercise, formulation.place
        if self._entry.chain == "independence":
            with exercise.at(*place, "proposal"):
                return IndependenceSampler(target, self.estimator)
        drawn = {row for each in conditionals for row in each.coordinates(target)}
        left = [row for row in range(target.dimension) if row not in drawn]
        if step is None:
            if left:
                name = coordinate_names(formulation.scope, target.rows)[left[0]]
                raise ExerciseError(
                    f"`{name}` has no conditional, so it would never change.",
                    "Add one, or give the method a `step` by which such variables walk.",
                    exercise.document.where(*place, "conditionals"),
                )
            return GibbsSampler(target, conditionals, None)
        with exercise.at(*place, "step"):
            if not left:
                cause = "Every variable has a conditional, so none would take this `step`."
                raise ExerciseError(cause, "Remove it.")
            walk = RandomWalk(target, left, self._column(step, len(left)))
        return GibbsSampler(target, conditionals, walk) if conditionals else walk

    def starts(self, chains: int, streams: Streams) -> Floats:
        """The first states of so many `chains`."""
        return self.target.starts(chains, streams, self._given_starts)

    def checks(self, integrand: Integrand) -> tuple[dict[str, str], WeightedDraws]:
        """What is known about the means of an `integrand` whatever the seed.

        Returns:
            The flags that the sampler deserves, with a note for each; and independent draws to
            compare the chains with, of which there are none if the chains start in their target.
        """
        with np.errstate(all="ignore"):
            faults, reference = self.sampler.faults(self.starts, integrand), WeightedDraws(0.0, [])
            if not self.starts_in_target:
                # Far from the target, where no chain goes, the formulas need not be defined.
                with suppress(ExerciseError):
                    reference = WeightedDraws.of(self.target, integrand)
        return faults, reference

    @cached_property
    def checks_of_means(self) -> tuple[dict[str, str], WeightedDraws]:
        """The `checks` for the quantities under `value`, if there are any."""
        if not self.formulation.quantities:
            return {}, WeightedDraws(0.0, [])
        return self.checks(self.estimator.integrand)
