"""Sums and mixtures: two ways to combine distributions that are easily confused.

A sum draws from every term and adds the results. Its density is the convolution of the terms'
densities, its characteristic function is the product of theirs, and means and variances add.

A mixture picks one term at random, term k with probability wₖ, and draws from that one alone. Its
density is the weighted sum Σ wₖ fₖ. So adding densities means mixing, never adding draws: the sum
of two normals is one bell, while their mixture may have two.

A term is a function (rng, n) that returns n draws, shape (n,).
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mcpkg.arrays import Floats
from mcpkg.sampling.blocks import Draw, in_blocks
from mcpkg.sampling.discrete_search import DiscreteTable


def sum_of(rng: np.random.Generator, n: int, terms: Sequence[Draw]) -> Floats:
    """n draws of the sum of independent terms."""
    return in_blocks(lambda size: sum((term(rng, size) for term in terms), np.zeros(size)), n)


def mixture_of(
    rng: np.random.Generator, n: int, terms: Sequence[Draw], weights: ArrayLike
) -> Floats:
    """n draws of the mixture, with probabilities in proportion to `weights`."""
    labels = DiscreteTable(np.arange(len(terms)), weights)

    def block(size: int) -> Floats:
        chosen = labels.draw(rng, size)
        draws = np.empty(size)
        for label, term in enumerate(terms):
            places = np.flatnonzero(chosen == label)
            draws[places] = term(rng, places.size)
        return draws

    return in_blocks(block, n)
