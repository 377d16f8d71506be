"""What an exercise's results say, in sentences. Names are in backticks."""

import math
from collections.abc import Iterator, Sequence

from mcpkg.report.evidence import WRONG, Evidence, Surprise, standard_score, standing
from mcpkg.report.prose import listed, named
from mcpkg.report.ranking import Ranking
from mcpkg.report.rounding import duration, estimate_text, exact_text, significant
from mcpkg.results.row import Row

TIE = 1.25
"""Costs closer than this could change places in another run."""
_MOST_ADVICE = 4


def conclusion(evidence: Evidence, ranked: Sequence[Ranking]) -> str:
    sentences = [*_answer(evidence), *_agreement(evidence), *_advice(evidence, ranked)]
    sentences += [*_failures(evidence), *(surprise_text(evidence, s) for s in evidence.surprises)]
    return " ".join(sentences)


def _sound(evidence: Evidence) -> list[Row]:
    return [
        row
        for method, rows in evidence.by_method.items()
        if not evidence.meant_to_fail(method)
        for row in rows
    ]


def _answer(evidence: Evidence) -> Iterator[str]:
    """The first quantity: its best estimate, or each method's if they differ by design."""
    quantity, methods = next(iter(evidence.by_quantity.items()))
    wrong = {row.method for row in _sound(evidence) if WRONG.intersection(row.flags)}
    good = [
        rows[0]
        for method, rows in methods.items()
        if not (evidence.meant_to_fail(method) or method in wrong)
        and all(row.trusted and row.estimate is not None for row in rows)
    ]
    if evidence.draws_samples or not good:
        return
    if len({row.exact for row in good}) > 1 or any(row.variance is None for row in good):
        values = listed(f"{estimate_text(row)} for `{row.method}`" for row in good)
        yield f"The measured `{quantity}` is {values}."
        return
    best = min(good, key=lambda row: row.std_error or 0.0)
    subject = "most precise estimate" if len(good) > 1 else "estimate"
    subject += f" of `{quantity}`" if len(evidence.by_quantity) > 1 else ""
    source = f", from `{best.method}`" if len(methods) > 1 else ""
    error = f" with a standard error of {significant(best.std_error, 2)}" if best.std_error else ""
    exact = "" if best.exact is None else f"; the exact value is {exact_text(best)}"
    yield f"The {subject} is {estimate_text(best)}{error}{source}{exact}."


def _agreement(evidence: Evidence) -> Iterator[str]:
    rows = _sound(evidence)
    excepted = any(map(evidence.meant_to_fail, evidence.by_method))
    tested = [row for row in rows if row.p_value is not None and row.estimate is None]
    rejected = {row.method for row in rows if "bad_fit" in row.flags}
    if passed := [row.method for row in tested if row.method not in rejected]:
        least = min(row.p_value or 0.0 for row in tested if row.method not in rejected)
        yield (
            f"No test rejects the draws of {named(passed)}; "
            f"the least p-value is {significant(least, 2)}."
        )
    scores = [abs(z) for row in rows if row.trusted and (z := standard_score(row)) is not None]
    if len(scores) > 1 and not any(WRONG.intersection(row.flags) for row in rows):
        which = "trusted " * any(standing(row) != "good" for row in rows)
        yield (
            f"{'Deliberate failures aside, the' if excepted else 'The'} {len(scores)} {which}"
            f"estimates{' of all seeds' * (len(evidence.results) > 1)} that can be checked lie "
            f"within {math.ceil(max(scores) * 10) / 10:.1f} standard errors of the exact value."
        )
    if exact := [row.method for row in rows if "zero_variance" in row.flags]:
        where = named(row.quantity for row in rows if "zero_variance" in row.flags)
        where = f" in {where}" if len(evidence.by_quantity) > 1 else ""
        yield f"There is no sampling error at all{where} with {named(exact)}."


def _advice(evidence: Evidence, ranked: Sequence[Ranking]) -> Iterator[str]:
    contests = [ranking for ranking in ranked if len(ranking.entries) > 1]
    winners = {ranking.entries[0].method for ranking in contests}
    for ranking in contests[: _MOST_ADVICE if len(winners) > 1 else 1]:
        best, second, *_ = ranking.entries
        order = list(evidence.by_method)
        usual = min(ranking.entries[1:], key=lambda entry: order.index(entry.method))
        conditions = [f"for `{ranking.quantity}`"] * (len(ranked) > 1)
        if not ranking.error:
            conditions.append("for speed")
        if any("no sampling error" in why for why in ranking.left_out.values()):
            conditions.append("among the others")
        opening = ", ".join([*conditions, "use"])
        opening = opening[0].upper() + opening[1:]
        gain = significant(usual.seconds / best.seconds, 2)
        task = "reaches a given error" if ranking.error else "draws"
        tied = second.seconds < TIE * best.seconds
        advice = f"{opening} `{best.method}`"
        if tied:
            advice += f" or `{second.method}`, which cost about the same"
        if usual.seconds >= TIE * best.seconds:
            subject = "the first" if tied else "it"
            advice += f": {subject} {task} {gain} times as fast as `{usual.method}`"
        yield f"{advice}."


def _failures(evidence: Evidence) -> Iterator[str]:
    """The deliberate ones that showed themselves in every seed."""
    missed = {surprise.method for surprise in evidence.surprises if not surprise.raised}
    shown = [m for m in evidence.by_method if evidence.meant_to_fail(m) and m not in missed]
    wrong = [m for m in shown if WRONG.intersection(evidence.exercise.spec.method(m).expect)]
    if wrong:
        yield f"As intended, the checks catch {named(wrong)}."
    for method in (method for method in shown if method not in wrong):
        where = named(row.quantity for row in evidence.by_method[method] if not row.trusted)
        where = f" for {where}" if len(evidence.by_quantity) > 1 else ""
        yield f"As intended, the interval of `{method}`{where} is flagged as not to be trusted."


def surprise_text(evidence: Evidence, surprise: Surprise) -> str:
    seeds = f"seed{'s' * (len(surprise.seeds) > 1)} {listed(map(str, surprise.seeds))}"
    if len(surprise.seeds) == len(evidence.results) > 1:
        seeds = "every seed" if surprise.raised else "any seed"
    if surprise.raised:
        return f"`{surprise.method}` was unexpectedly flagged `{surprise.flag}` in {seeds}."
    return f"`{surprise.method}` is meant to show `{surprise.flag}`, but did not in {seeds}."


def antithetic_verdicts(evidence: Evidence) -> Iterator[str]:
    """For each estimate from antithetic pairs: what pairing gained, and whether it paid."""
    for quantity, methods in evidence.by_quantity.items():
        for method, (row, *_) in methods.items():
            if {"correlation", "pair_variance"} <= row.details.keys() and standing(row) == "good":
                subject = f" on `{quantity}`" if len(evidence.by_quantity) > 1 else ""
                yield f"In `{method}`{subject}, {_pairing(row)} {_payoff(evidence, row)}".strip()


def _pairing(row: Row) -> str:
    rho = row.details["correlation"]
    digits = 4 if abs(rho) < 0.999 else 7
    text = (
        f"the two halves of a pair have correlation ρ = {significant(rho, digits)}, and their mean "
        f"has variance {significant(row.details['pair_variance'], 4)} (the pair variance). "
    )
    if "zero_variance" in row.flags or rho <= -1:
        return text + "Their errors cancel exactly."
    change = "falls" if rho < 0 else "grows"
    factor = significant(math.sqrt(1 + rho) ** (-1 if rho < 0 else 1), 3)
    return f"{text}At equal evaluations the error {change} by a factor of {factor}."


def _payoff(evidence: Evidence, row: Row) -> str:
    inputs, evaluate = (evidence.seconds_each(row.method, s) for s in ("inputs", "evaluate"))
    if not inputs or not evaluate:
        return ""
    making = 2 * inputs  # One set of inputs serves two evaluations.
    paired = max(1 + row.details["correlation"], 0) / 2 * (making + 2 * evaluate)
    pays = paired < making + evaluate
    return (
        rf"Making the inputs takes $\tau_w$ = {duration(making)} and evaluating them $\tau_e$ = "
        rf"{duration(evaluate)}, so $\tfrac12(1+\rho)(\tau_w+2\tau_e)$ = {duration(paired)} is "
        rf"{'less' if pays else 'not less'} than $\tau_w+\tau_e$ = {duration(making + evaluate)}: "
        f"pairing {'pays' if pays else 'does not pay'}."
    )
