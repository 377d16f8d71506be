"""A sum of a random number of terms, in which each term is the mean of the next.

The loop runs over the terms, not over the draws: each pass adds one term to every sum that is
still unfinished.
"""

import numpy as np


def _lengths(rng, size, r, p):
    return rng.negative_binomial(r, 1 - p, size)  # NumPy's p is the chance of the other outcome.


def chain(rng, size, x0, r, p, **_):
    lengths = _lengths(rng, size, r, p)
    total = np.zeros(size)
    unfinished, term = np.arange(size), np.full(size, float(x0))
    for done in range(lengths.max()):
        goes_on = lengths[unfinished] > done
        unfinished = unfinished[goes_on]
        term = term[goes_on] * rng.standard_exponential(unfinished.size)
        total[unfinished] += term
    return {"S": total}


def independent_terms(rng, size, x0, r, p, **_):
    """The pitfall: every term has mean x0. A sum of N such terms is a gamma variable."""
    return {"S": rng.gamma(_lengths(rng, size, r, p), x0)}
