"""The harness must reject samplers that are nearly right."""

import numpy as np
import pytest
from scipy import stats

from mcpkg.sampling.box_muller import box_muller
from mcpkg.sampling.ziggurat import Ziggurat
from tests.sampling.harness import check_draws, generator

N = 400_000


def test_a_ziggurat_that_puts_its_tail_on_the_last_edge_is_rejected():
    sampler = Ziggurat(lambda x: -(x**2) / 2, symmetric=True)
    edge = sampler.layers.last_edge
    draws = sampler.draw(generator(), N).draws
    check_draws(draws, stats.norm(), beyond=[edge])
    with pytest.raises(AssertionError, match="tail"):
        check_draws(np.clip(draws, -edge, edge), stats.norm(), beyond=[edge])


def test_rejection_under_a_bound_a_tenth_too_small_is_rejected():
    rng = generator()
    x, truth = rng.random(2 * N), stats.beta(2, 5)
    with pytest.raises(AssertionError, match="body"):
        check_draws(x[rng.random(x.size) * 0.9 * 2.4576 < truth.pdf(x)], truth)


def test_the_sum_of_twelve_uniforms_is_not_taken_for_a_normal():
    with pytest.raises(AssertionError, match=r"body|tail"):
        check_draws(generator().random((12, N)).sum(axis=0) - 6, stats.norm())


def test_normals_that_share_their_size_with_a_neighbour_are_rejected():
    draws = box_muller(generator(), N)
    draws[1::40] = np.copysign(draws[::40], draws[1::40])
    with pytest.raises(AssertionError, match="independence"):
        check_draws(draws, stats.norm())
