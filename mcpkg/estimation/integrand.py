"""What is evaluated at each draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from mcpkg.arrays import Array, Floats
from mcpkg.errors import ExerciseError
from mcpkg.estimation.variables import Draws, Values


@dataclass(frozen=True)
class Term:
    """A quantity or a control, and what its formula says about it."""

    name: str
    formula: str = ""
    where: str = ""
    """Where it is defined, for error messages."""
    height: float | None = None
    constant: bool = False
    piecewise: bool = True
    jumps: bool = False


@dataclass(frozen=True)
class Control:
    term: Term
    mean: float
    coefficient: float | None = None


class Compute(Protocol):
    def __call__(self, inputs: Values, n: int | None, into: Sequence[Floats] = ()) -> list[Floats]:
        """The quantities, the controls, and the weight's logarithm and sign.

        Given the number of draws, it may overwrite the arrays that it returned before. It may
        return those of `into`, filled.
        """


@dataclass(frozen=True)
class Integrand:
    compute: Compute
    quantities: Sequence[Term]
    controls: Sequence[Control] = ()
    weight: Term | None = None
    width: int = 0
    """How many numbers `compute` holds at once for each draw."""

    @cached_property
    def terms(self) -> list[Term]:
        return [*self.quantities, *(control.term for control in self.controls)]

    @property
    def rows(self) -> int:
        """Of `evaluate`: those of `compute`, and last the log likelihood ratio."""
        return len(self.terms) + (3 if self.weight else 1)

    def fill(self, draws: Draws, out: Floats) -> None:
        """Fills `out`, of shape (rows, n), and checks nothing."""
        rows = list(out)
        for row, result in zip(rows, self.compute(draws.values, draws.count, rows), strict=False):
            if result is not row:
                row[:] = result
        if draws.log_ratio is not None:
            out[-1] = draws.log_ratio

    def evaluate(self, draws: Draws, out: Floats, strict: bool = True) -> None:
        """As `fill`, but refuses an undefined draw; or unless `strict`, counts it as zero."""
        self.fill(draws, out)
        terms = self.terms
        if self.weight and not (out[-3].max() < np.inf and np.isfinite(out[-2].sum())):
            undefined = ~((out[-3] < np.inf) & np.isfinite(out[-2]))
            if strict:
                _refuse(self.weight, draws, undefined, np.exp(out[-3]) * out[-2])
            out[-3, undefined], out[-2, undefined] = -np.inf, 0.0
        for index, (term, row) in enumerate(zip(terms, out, strict=False)):
            if not np.isfinite(row.sum()):
                self._settle(term, row, draws, out, strict, index < len(self.quantities))

    def _settle(
        self, term: Term, row: Floats, draws: Draws, out: Floats, strict: bool, weighed: bool
    ) -> None:
        """A value may be undefined only where its weight is zero."""
        undefined = ~np.isfinite(row)
        matters = undefined.copy()
        if draws.log_ratio is not None:
            matters &= draws.log_ratio > -np.inf
        if self.weight and weighed:
            matters &= out[-3] > -np.inf
        if strict:
            _refuse(term, draws, matters, row)
        row[undefined] = 0.0


def _refuse(term: Term, draws: Draws, undefined: Array, row: Floats) -> None:
    if undefined.any():
        first = int(undefined.argmax())
        found = "not a number" if np.isnan(row[first]) else "infinite"
        raise ExerciseError(
            f"`{(term.formula or term.name)[:80]}` is {found} at {draws.describe(first)}.",
            "Define it there, as in `where(X > 0, log(X), 0)`, or restrict the variable.",
            term.where,
        )
