import numpy as np
import pytest
from numpy import exp, inf, log
from scipy import stats

from mcpkg.errors import ExerciseError
from mcpkg.sampling.adaptive_rejection import AdaptiveRejection
from tests.sampling.harness import check_draws, generator

CONCAVE = {
    "normal": (lambda x: -1000 - x**2 / 2, -inf, inf, stats.norm()),
    "far and narrow": (lambda x: -((x - 1e6) ** 2) / 2e-6, -inf, inf, stats.norm(1e6, 1e-3)),
    "wide": (lambda x: -(x**2) / 2e12, -inf, inf, stats.norm(0, 1e6)),
    "straight": (lambda x: -1e6 * x, 0, inf, stats.expon(0, 1e-6)),
    "rising": (lambda x: log(x), 0, 1, stats.beta(2, 1)),
    "kink": (lambda x: -abs(x - 1), -inf, inf, stats.laplace(1)),
    "flat": (lambda x: 0.0, -1, 1, stats.uniform(-1, 2)),
    "box": (lambda x: log(1.0 * (abs(x) < 1.2345)), -inf, inf, stats.uniform(-1.2345, 2.469)),
    "bounded": (lambda x: log(x * (1 - x) ** 4), 0, 1, stats.beta(2, 5)),
    "overflows": (lambda x: log(exp(-x) * exp(-exp(-x))), -inf, inf, stats.gumbel_r()),
}


@pytest.mark.parametrize("name", CONCAVE)
def test_draws_are_right_and_acceptance_tends_to_one(name):
    *density, truth = CONCAVE[name]
    result = AdaptiveRejection(*density).draw(generator(), 100_000)
    check_draws(result.draws, truth)
    assert result.acceptance > 0.998


def test_the_first_draws_under_a_loose_envelope_are_right_too():
    sampler, rng = AdaptiveRejection(lambda x: -(x**2) / 2), generator()
    x, keep = sampler.trial(sampler.first_envelope, rng, 200_000)
    assert keep.mean() < 0.7
    check_draws(x[keep], stats.norm())


def test_each_envelope_lies_between_the_density_and_the_last():
    sampler, x = AdaptiveRejection(lambda x: -(x**4)), np.linspace(-3, 3, 2001)
    envelope = sampler.first_envelope
    for rejected in (0.1, -1.7, 0.6, 0.6):
        tighter = sampler.tightened(envelope, np.array([rejected]))
        assert (tighter.log_height(x) >= -(x**4)).all()
        assert (tighter.log_height(x) <= envelope.log_height(x) + 1e-12).all()
        envelope = tighter
    assert envelope.points.size == 5


@pytest.mark.parametrize(
    ("log_density", "low", "near"),
    [
        (lambda x: -log(1 + x**2), -inf, r"-?[1-9]"),
        (lambda x: -50 * log(1 + x**2 / 100), -inf, r"-?[1-9]"),
        (lambda x: np.logaddexp(-((x - 1.02) ** 2) / 2, -((x + 1.02) ** 2) / 2), -inf, r"-?0\."),
        (lambda x: -0.01 * log(x) - x, 0, r"\d"),
        (lambda x: log((abs(x - 2) > 0.1) * exp(-x)), 0, r"[12]"),
        (lambda x: -np.floor(x), 0, r"\d"),
    ],
)
def test_a_density_that_is_not_log_concave_is_refused(log_density, low, near):
    with pytest.raises(ExerciseError, match=f"not log-concave.*near x = {near}"):
        AdaptiveRejection(log_density, low)


def test_a_proposal_above_the_envelope_stops_the_run():
    bump = [0.0]
    sampler = AdaptiveRejection(lambda x: -(x**2) / 2 + bump[0] * (abs(x - 1.6) < 0.1))
    bump[0] = 0.5
    with pytest.raises(ExerciseError, match=r"near x = 1\.[56]"):
        sampler.trial(sampler.first_envelope, generator(), 1000)
