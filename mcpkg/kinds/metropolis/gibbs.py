"""The Gibbs sampler (Geman and Geman 1984; Gelfand and Smith 1990).

A step draws each variable in turn from its full conditional: its distribution under the target,
given the latest values of all the others. Each such draw keeps the target, so none is rejected.
Variables with no known conditional can take a Metropolis step instead (Tierney 1994).

The author derives the conditionals by hand, and a slip would go unseen. But a full conditional q is
proportional to the target p, so q(y)/q(x) = p(y)/p(x) whenever x and y differ only in its variable.
That is checked.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from mcpkg.arrays import Array, Floats
from mcpkg.distributions.base import Distribution
from mcpkg.errors import ExerciseError, suggest
from mcpkg.estimation.integrand import Integrand
from mcpkg.formulas.distributions import DistributionFormula
from mcpkg.formulas.syntax import standard_name
from mcpkg.kinds.expectation.formulation import Formulation
from mcpkg.kinds.metropolis.random_walk import RandomWalk
from mcpkg.kinds.metropolis.sampler import Blocks, ChainSampler, Starts, repeat
from mcpkg.kinds.metropolis.target import TargetDensity
from mcpkg.rng.streams import Streams

# Judgements: the chains and steps of the check, and the relative difference in log ratios that it
# allows, so that a constant written to four digits passes.
_CHECKED_CHAINS, _CHECKED_STEPS, _ALLOWED = 512, 3, 2e-3
_ROUNDING = 1e-10


@dataclass(frozen=True)
class Conditional:
    """An entry of `conditionals`, for a whole variable or for one `component` of it."""

    key: str
    variable: str
    component: int | None
    distribution: DistributionFormula
    where: str

    def rows(self, target: TargetDensity) -> slice | int:
        whole = self.component is None
        return target.rows[self.variable] if whole else self.coordinates(target)[0]

    def coordinates(self, target: TargetDensity) -> list[int]:
        rows = target.coordinates(self.variable)
        return rows if self.component is None else [rows[self.component]]

    def given(self, target: TargetDensity, states: Floats) -> Distribution:
        try:
            return self.distribution(target.draws(states).values)
        except ExerciseError as error:
            raise ExerciseError(error.cause, error.remedy, error.where or self.where) from None


def read_conditionals(formulation: Formulation, entries: Mapping[str, str]) -> list[Conditional]:
    """Compiles a method's `conditionals`, in the order in which they are drawn."""
    exercise, found = formulation.exercise, []
    for key, formula in entries.items():
        place = (*formulation.place, "conditionals", key)
        with exercise.at(*place):
            subscripted = re.fullmatch(r"(.*?) *\[ *([0-9]{1,4}) *\]", key)
            name = standard_name(subscripted[1] if subscripted else key)
            if name not in formulation.defined:
                cause = f"There is no variable `{name}` to give a conditional for."
                raise ExerciseError(cause, suggest(name, formulation.defined))
            component = int(subscripted[2]) if subscripted else None
            if component is not None and component >= (formulation.defined[name].example.size or 0):
                cause = f"`{name}` has no component {component}."
                raise ExerciseError(cause, "The components of a vector count from 0.")
            distribution = DistributionFormula(formula, formulation.scope)
            if component is None and name in distribution.inputs:
                raise ExerciseError(
                    f"The conditional of `{name}` depends on `{name}` itself.",
                    "Write it in terms of the other variables. The components of a vector may each "
                    f"have their own, as in `{name}[0]: ...`.",
                )
        where = exercise.document.where(*place)
        found.append(Conditional(key, name, component, distribution, where))
    return found


class GibbsSampler(ChainSampler):
    """Draws the `conditionals` in turn. A `walk` then moves any other coordinates."""

    remedy = "draw variables that are strongly correlated as one vector"

    def __init__(
        self, target: TargetDensity, conditionals: list[Conditional], walk: RandomWalk | None
    ) -> None:
        self._target, self._conditionals, self._walk = target, conditionals, walk
        self.rejects = walk is not None

    def run(self, start: Floats, length: int, streams: Streams) -> Blocks:
        target, rng = self._target, streams.generator()

        def step(x: Floats) -> Array:
            for each in self._conditionals:
                x[each.rows(target)] = each.given(target, x).draw(rng, x.shape[1])
            if self._walk:
                return self._walk.update(x, target.log_density(x), rng)
            return np.ones(x.shape[1], bool)

        return repeat(step, start, length)

    def faults(self, start: Starts, integrand: Integrand) -> dict[str, str]:
        """Checks the conditionals from the chains' start, and from draws of the variables."""
        wrong = self._first_wrong(start(_CHECKED_CHAINS, Streams(0)), strict=True)
        # These also lie where a conditional that is too narrow would never lead. There may be none
        # in the target, or a vague prior may give some at which the formulas overflow.
        with suppress(ExerciseError):
            spread = self._target.starts(_CHECKED_CHAINS, Streams(0), {})
            wrong = wrong or self._first_wrong(spread, strict=False)
        if not wrong:
            return {}
        return {
            "bad_fit": f"The conditional of `{wrong}` is not the one that `variables` and `weight` "
            "imply, so the chains may follow another distribution."
        }

    def _first_wrong(self, x: Floats, strict: bool) -> str:
        """The key of a conditional that is not proportional to the target near the states `x`."""
        target, rng, wrong = self._target, Streams(0).generator("check"), ""
        before = target.log_density(x)
        for each in self._conditionals * _CHECKED_STEPS:
            conditional, rows, y = each.given(target, x), each.rows(target), x.copy()
            if strict:
                _require_same_type(each, conditional, target)
            y[rows] = conditional.draw(rng, x.shape[1])
            if wrong:  # The others' types are still to be checked.
                continue
            after = target.log_density(y)
            if conditional.has_density:
                old, new = conditional.log_density(x[rows]), conditional.log_density(y[rows])
                wrong = each.key * _differ(before, after, old, new)
            if not wrong:
                x, before = y, after
        return wrong


def _differ(before: Floats, after: Floats, old: Floats, new: Floats) -> bool:
    """Whether the target's log density and the conditional's change by different amounts."""
    usable = np.isfinite(before) & np.isfinite(new) & (after < np.inf) & (old < np.inf)
    outside = np.isinf(after) | np.isinf(old)
    allowed = _ALLOWED * (1 + np.abs(new - old)) + _ROUNDING * (np.abs(before) + np.abs(after))
    return bool((usable & (outside | (np.abs(after - before - (new - old)) > allowed))).any())


def _require_same_type(entry: Conditional, found: Distribution, target: TargetDensity) -> None:
    own = target.variables[entry.variable].example
    size = own.size if entry.component is None else None
    if found.size != size:
        cause = f"`{entry.key}` has size {size or 1}, and its conditional size {found.size or 1}."
        raise ExerciseError(cause, "Give both the same `size`.", entry.where)
    if found.discrete != own.discrete:
        cause = f"Of `{entry.key}` and its conditional, one is discrete and one is continuous."
        raise ExerciseError(cause, "Choose one of the same sort as the variable.", entry.where)
