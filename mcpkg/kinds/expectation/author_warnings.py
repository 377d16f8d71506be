"""Warnings that an exercise probably does not say what its author meant.

Each is a sentence in the `note` of the rows concerned. Their numbers stay as the file defines them.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mcpkg.errors import ExerciseError
from mcpkg.estimation.estimator import Estimator
from mcpkg.estimation.rounding_checks import rounded_draws, rounded_thresholds
from mcpkg.estimation.variables import Source
from mcpkg.formulas.graph import Node, Program
from mcpkg.kinds.expectation.formulation import Formulation
from mcpkg.kinds.expectation.process_warnings import about_until
from mcpkg.kinds.expectation.spec import EstimatorSpec
from mcpkg.results.result import RunSettings
from mcpkg.rng.streams import Streams
from mcpkg.stats.estimate import Estimate
from mcpkg.stats.independence import dependence

# How each design, and each other technique, is spelt in the name of a method.
_DESIGN_WORDS = {
    "antithetic": r"anti ?th?eti\w*",
    "latin_hypercube": r"lhs|latin\w*|hypercubes?",
    "sobol": r"sobol\w*",
    "halton": r"halton",
    "stratified": r"stratif\w*|strat|strata",
    "moment_matching": r"moments? ?match\w*|match\w* moments?",
}
_QUASI = r"r?qmc|quasi ?(monte|mc|random)\w*|quasi|low discrepancy"
_DENIALS = r"\b(no|not|non|without|before|vs|versus|baseline|crude|plain|naive)\b"
# Judgements: enough calls and draws to show dependence, without running a slow model for long.
_CALLS, _CALL_SIZES = 24, (16, 128)


@dataclass(frozen=True)
class RowWarning:
    """A sentence for the rows of one `quantity`, or of all if that is None; and perhaps a flag."""

    sentence: str
    quantity: str | None = None
    flag: str = ""


class AuthorWarnings:
    """Finds the warnings for a method's run. They ignore the seed, and are kept for other seeds."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, int], list[RowWarning]] = {}

    def __call__(
        self, name: str, formulation: Formulation, estimator: Estimator, run: RunSettings
    ) -> list[RowWarning]:
        call_size = int(np.clip(run.samples // _CALLS, *_CALL_SIZES))
        if (name, call_size) not in self._found:
            self._found[name, call_size] = found = list(_about_the_name(name, formulation.method))
            # A fault in a trial draw is left for the run to report, if the run meets it too.
            with suppress(ExerciseError), np.errstate(all="ignore"):
                until = list(about_until(formulation, estimator.source))
                found += map(RowWarning, until)
                if not until:  # The same threshold need not be named twice.
                    found += _about_rounding(formulation, estimator.source)
            with suppress(ExerciseError), np.errstate(all="ignore"):
                if formulation.model:
                    found += _about_the_model(formulation, estimator.source, call_size)
        return self._found[name, call_size]


def warned(estimate: Estimate, warnings: Sequence[RowWarning]) -> Estimate:
    """The `estimate`, with those of the `warnings` that concern it."""
    for warning in (one for one in warnings if one.quantity in (None, estimate.quantity)):
        note = f"{estimate.note} Warning: {warning.sentence}".strip()
        estimate = replace(estimate, note=note).with_flags(filter(None, [warning.flag]))
    return estimate


def _about_the_name(name: str, method: EstimatorSpec) -> Iterator[RowWarning]:
    words = " ".join(re.findall(r"[a-z]+", re.sub(r"([a-z])([A-Z])", r"\1 \2", name).casefold()))
    # A method with formulas of its own may carry the technique out by hand.
    by_hand = method.variables or method.let or method.value or method.model or method.process
    if by_hand or re.search(_DENIALS, words):
        return

    def says(pattern: str) -> bool:
        return bool(re.search(rf"\b(?:{pattern})\b", words))

    named = [design for design, pattern in _DESIGN_WORDS.items() if says(pattern)]
    named = named or (["sobol", "halton"] if says(_QUASI) else [])
    if named and method.design not in named:
        yield RowWarning(
            f"this method is named like the design `{named[0]}`, but it uses `{method.design}`. "
            f"Write `design: {named[0]}`, or rename it."
        )
    if says(r"importance ?(sampl\w*)?") and not (method.proposal or method.weight):
        yield RowWarning("this method is named like importance sampling, but has no `proposal`.")
    if says(r"control ?(vari\w*)|controls") and not method.controls:
        yield RowWarning("this method is named like a control variate, but has no `controls`.")


def _row_formulas(formulation: Formulation) -> dict[str, list[Node]]:
    """For each row, the formulas that are computed for each draw."""
    found = {name: formulation.nodes([name]) for name in formulation.quantities}
    for name, statistic in (formulation.statistics.rows if formulation.statistics else {}).items():
        pending, found[name] = list(statistic.functionals), formulation.nodes([])
        while pending:
            found[name] += (functional := pending.pop()).nodes()
            pending += functional.inner
    return found


def _about_rounding(formulation: Formulation, source: Source) -> Iterator[RowWarning]:
    rows = _row_formulas(formulation)
    for name, example in rounded_thresholds(rows, source).items():
        yield RowWarning(
            f"rounding decides {example}, so a whole outcome may fall on the wrong side. Work in "
            "whole numbers, or put the threshold between two possible values.",
            name,
        )
    examples = {name: one.example for name, one in formulation.defined.items()}
    continuous = [name for name, one in examples.items() if one.has_density and not one.discrete]
    for name, (variable, value) in rounded_draws(rows, source, continuous).items():
        yield RowWarning(
            f"floats cannot resolve `{variable}`: many of its draws are rounded to {value:.12g}, "
            "and that changes the result. Draw its logarithm, or a shifted or rescaled variable.",
            name,
        )


def _about_the_model(formulation: Formulation, source: Source, size: int) -> Iterator[RowWarning]:
    """Tests that a model's draws are independent, on short calls for `size` draws each."""
    draw = source.sampler(Streams(0).child("independence"))
    calls = [draw(size).values for _ in range(_CALLS)]
    values = {name: np.concatenate([call[name] for call in calls]) for name in calls[0]}
    for name, formulas in _row_formulas(formulation).items():
        random = [node for node in formulas if node.inputs and node.inputs <= values.keys()]
        results = Program([node for node in random if not node.shape])(values)
        signs = [dependence(np.nan_to_num(result).reshape(_CALLS, size)) for result in results]
        if any(signs):
            effect = "resemble one another, so the error is larger"
            effect = effect if 1 in signs else "offset one another, so the error may be smaller"
            yield RowWarning(
                f"a model's draws must be independent, but those of one call {effect} than "
                "stated. Return one result for each separate run of the process.",
                name,
                "low_ess" * (1 in signs),
            )
