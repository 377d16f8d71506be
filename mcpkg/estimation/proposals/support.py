"""A proposal must reach everywhere that the value is not zero, or that part is silently lost."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcpkg.arrays import Array
from mcpkg.distributions.base import Distribution, Univariate
from mcpkg.distributions.vectors import Independent
from mcpkg.errors import ExerciseError
from mcpkg.estimation.integrand import Integrand
from mcpkg.estimation.variables import Draws, Variable, Variables
from mcpkg.rng.streams import Streams

_PROBES = 2048


def check_support(source: Variables, integrand: Integrand) -> None:
    """Probes the variables' own laws, far into their tails and just outside each proposal."""
    own = Variables([_without_proposal(variable, source) for variable in source.variables])
    with np.errstate(all="ignore"):
        for draws in _probes(own):
            for variable in source.variables:
                if variable.proposal:
                    _check(variable, draws, integrand)
                    for nudged in _just_outside(variable, draws, own):
                        _check(variable, nudged, integrand)


def _without_proposal(variable: Variable, source: Variables) -> Variable:
    typical = source.at(np.full((source.dimension, 2), 0.5)).values
    return replace(variable, proposal=None, inputs=variable.law(typical).inputs)


def _probes(own: Variables) -> Iterator[Draws]:
    rng = Streams(0).generator("support")
    for spread in (1, 2, 4):
        scores = np.clip(spread * rng.standard_normal((own.dimension, _PROBES)), -12, 12)
        try:
            yield own.at_scores(scores)
        except ExerciseError:
            if spread == 1:  # Further out, a dependent law may rightly refuse its parameters.
                raise


def _just_outside(variable: Variable, draws: Draws, own: Variables) -> Iterator[Draws]:
    assert variable.proposal
    proposal: Distribution = variable.proposal(draws.values)
    single = proposal.component if isinstance(proposal, Independent) else proposal
    if not isinstance(single, Univariate):
        return
    x = draws.values[variable.name]
    for end, side in zip(single.support, (-1, 1), strict=True):
        step = 1.0 if single.discrete else 1e-7 * np.abs(end) + 1e-9 * np.median(np.abs(x))
        moved = np.where(np.isfinite(end), end + side * step, x)
        nudged = Draws(draws.count, {**draws.values, variable.name: moved})
        try:
            possible = _possible(own, nudged, after=variable.name)
        except ExerciseError:
            continue
        yield nudged.at(np.flatnonzero(possible))


def _possible(own: Variables, draws: Draws, after: str) -> Array:
    """Whether the later variables could still have their values, once one has been moved."""
    names = list(own.rows)
    possible = np.ones(draws.count, dtype=bool)
    for variable in own.variables[names.index(after) :]:
        if (law := variable.law(draws.values)).has_density:
            possible &= law.log_density(draws.values[variable.name]) > -np.inf
    return possible


def _check(variable: Variable, draws: Draws, integrand: Integrand) -> None:
    assert variable.proposal
    if not draws.count:
        return
    x = draws.values[variable.name]
    lost = variable.proposal(draws.values).log_density(x) == -np.inf
    lost &= np.isfinite(variable.law(draws.values).log_density(x))
    if not lost.any():
        return
    rows = np.zeros((integrand.rows, draws.count))
    integrand.evaluate(draws, rows, strict=False)
    terms = integrand.terms
    matters = list(rows[: len(terms)] != 0)
    if integrand.weight:
        terms[0] = integrand.weight
        matters[: len(integrand.quantities)] = [rows[-3] > -np.inf] * len(integrand.quantities)
    for term, nonzero in zip(terms, matters, strict=True):
        if (missed := lost & nonzero).any():
            raise ExerciseError(
                f"The proposal for `{variable.name}` never draws "
                f"{draws.describe(int(missed.argmax()))}, where `{term.formula[:80]}` is not zero, "
                "so the estimate would leave that part out.",
                "Choose a proposal whose support covers it.",
            )
