import numpy as np
import pytest
from scipy import stats

from mcpkg.errors import ExerciseError
from mcpkg.sampling.bound import Bound, find_bound
from mcpkg.sampling.rejection import Rejection
from mcpkg.sampling.squeeze import CROSSED, OVER, SIDE, UNDER, Squeeze
from tests.sampling.harness import check_count, check_draws, generator

# A target, a proposal, and the points at which either density turns or jumps.
PAIRS = {
    "gamma": (stats.gamma(2.5), stats.expon(0, 2.5), [0, 1.5]),
    "bounded": (stats.beta(2, 5), stats.uniform(), [0, 0.2, 1]),
    "heavy proposal": (stats.norm(1, 2), stats.cauchy(), [0, 1]),
    "far from zero": (stats.norm(1e6, 1e-3), stats.laplace(1e6, 1e-3), [1e6]),
    "shared pole": (stats.gamma(0.5), stats.gamma(0.5, scale=2), [0]),
    "valley": (stats.beta(0.7, 0.7), stats.beta(0.5, 0.5), [0, 0.5, 1]),
    "jumps": (stats.truncnorm(0.3, 0.9), stats.laplace(), [0, 0.3, 0.9]),
    "itself": (stats.expon(), stats.expon(), [0]),
}
NARROW = (stats.norm(0.30001, 1e-5), stats.uniform(), [0, 0.30001, 1])


def squeezed(target, proposal, turns, bound=None):
    bound = bound or find_bound(target.logpdf, proposal.logpdf, *target.support(), turns)
    return Squeeze(Rejection(target.logpdf, None, proposal.logpdf, bound), proposal.isf, turns)


@pytest.mark.parametrize("pair", [*PAIRS.values(), NARROW], ids=[*PAIRS, "narrow"])
def test_the_curve_enters_no_box_that_is_taken_as_settled(pair):
    target, proposal, _ = pair
    squeeze = squeezed(*pair)
    x = proposal.isf((np.arange(SIDE * 1001) + 0.5) / (SIDE * 1001)).reshape(SIDE, -1)
    curve = target.pdf(x) / proposal.pdf(x) / np.exp(squeeze.plain.bound.log_value)
    bottom = np.arange(SIDE)[:, None] / SIDE
    assert (bottom + 1 / SIDE <= curve.min(axis=1))[squeeze.boxes == UNDER].all()
    assert (bottom >= curve.max(axis=1))[squeeze.boxes == OVER].all()
    assert np.mean(squeeze.boxes == CROSSED) < 0.03


@pytest.mark.parametrize("pair", PAIRS.values(), ids=PAIRS)
def test_the_draws_and_their_acceptance_rate_are_right(pair):
    squeeze = squeezed(*pair)
    result = squeeze.draw(generator(), 150_000)
    check_draws(result.draws, pair[0])
    check_count(result.accepted, result.proposed, min(1, np.exp(-squeeze.plain.bound.log_value)))


def test_a_curve_within_the_lowest_boxes_is_decided_by_the_later_digits():
    squeeze = squeezed(*PAIRS["bounded"], Bound(np.log(1000)))
    assert not (squeeze.boxes == UNDER).any()
    result = squeeze.draw(generator(), 10_000)
    check_draws(result.draws, PAIRS["bounded"][0])
    check_count(result.accepted, result.proposed, 1e-3)


def test_a_bound_that_is_too_small_is_still_noticed():
    with pytest.raises(ExerciseError, match="too small"):
        squeezed(*PAIRS["gamma"], Bound(np.log(1.65))).draw(generator(), 150_000)
