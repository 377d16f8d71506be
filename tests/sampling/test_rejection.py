import numpy as np
import pytest
from numpy import exp, log
from scipy import stats

from mcpkg.errors import ExerciseError
from mcpkg.sampling.bound import Bound, find_bound
from mcpkg.sampling.rejection import Rejection
from tests.sampling.harness import Tabulated, check_count, check_draws, generator


def sampler(log_target, proposal, bound):
    return Rejection(log_target, lambda rng, n: proposal.rvs(n, rng), proposal.logpdf, bound)


def rippled(x):
    return exp(-(x**2) / 2) * np.sin(2 * x) ** 2


@pytest.mark.parametrize(
    ("target", "proposal", "least"),
    [
        (stats.gamma(2.5), stats.expon(0, 2.5), 1.658716249),
        (stats.halfnorm(), stats.expon(), 1.315489247),
        (stats.beta(2, 5), stats.uniform(), 2.4576),
        (stats.norm(1e6, 1e-3), stats.laplace(1e6, 1e-3), 1.315489247),
        (stats.norm(0, 1e-6), stats.laplace(0, 1e-6), 1.315489247),
        (stats.norm(0, 1e6), stats.cauchy(0, 1e6), np.sqrt(2 * np.pi / np.e)),
        (stats.logistic(), stats.laplace(), 2),
        (stats.cauchy(1, 2), stats.cauchy(), (3 + np.sqrt(5)) / 2),
        (stats.gamma(0.5), stats.gamma(0.5, scale=2), np.sqrt(2)),
        (stats.expon(), stats.expon(), 1),
    ],
)
def test_the_least_bound_is_found_and_the_draws_are_right(target, proposal, least):
    bound = find_bound(target.logpdf, proposal.logpdf, *target.support())
    assert exp(bound.log_value) == pytest.approx(least, rel=1e-9)
    result = sampler(target.logpdf, proposal, bound).draw(generator(), 60_000)
    check_draws(result.draws, target)
    check_count(result.accepted, result.proposed, min(1, 1 / least))


def test_an_unnormalised_target_gives_the_same_draws_whatever_its_constant():
    results = []
    for shift in (0, 1000, -1000):

        def log_target(x, shift=shift):
            return log(rippled(x)) + shift

        bound = find_bound(log_target, stats.norm.logpdf)
        assert bound.log_value - shift == pytest.approx(log(2 * np.pi) / 2, abs=1e-10)
        results.append(sampler(log_target, stats.norm(), bound).draw(generator(), 100_000))
    assert all(np.array_equal(result.draws, results[0].draws) for result in results)
    check_draws(results[0].draws, Tabulated(rippled, np.linspace(-8, 8, 40_000)))
    check_count(results[0].accepted, results[0].proposed, 0.4998322687)


def test_the_highest_of_several_narrow_peaks_sets_the_bound():
    def log_target(x):
        spikes = 30 * exp(-(((x - 0.61803) / 1e-4) ** 2)) + 29 * exp(-(((x - 0.2) / 1e-2) ** 2))
        return log(1 + spikes)

    assert exp(find_bound(log_target, stats.uniform.logpdf, 0, 1).log_value) == pytest.approx(31)


@pytest.mark.parametrize(
    ("target", "proposal", "message"),
    [
        (stats.gamma(0.5), stats.expon(0, 0.5), "No bound exists.*near x = 0"),
        (stats.gamma(0.999), stats.expon(0, 2), "No bound exists.*near x = 0"),
        (stats.beta(1, 0.7), stats.uniform(), "No bound exists.*near x = 1"),
        (stats.uniform(), stats.beta(1, 1.2), "No bound exists.*near x = 1"),
        (stats.gamma(2), stats.expon(), "towards inf, where the proposal's tail is lighter"),
        (stats.cauchy(), stats.norm(), "tail is lighter"),
        (stats.cauchy(), stats.t(1.01), "tail is lighter"),
        (stats.norm(), stats.norm(0, 0.99), "tail is lighter"),
        (stats.norm(), stats.expon(), "no mass at x = -"),
        (stats.norm(), stats.uniform(-8, 16), "no mass at x = -?8"),
        (stats.norm(9), stats.norm(0, 2), "acceptance rate would be about 6.9e-07"),
    ],
)
def test_a_hopeless_proposal_is_refused(target, proposal, message):
    with pytest.raises(ExerciseError, match=message):
        find_bound(target.logpdf, proposal.logpdf, *target.support())


def test_a_given_bound_is_kept_if_it_holds_and_refused_if_not():
    densities = stats.beta(2, 5).logpdf, stats.uniform.logpdf
    for given in (2.4576, 3):
        assert find_bound(*densities, 0, 1, log_bound=log(given)).log_value == log(given)
    with pytest.raises(ExerciseError, match=r"2\.4575 is too small: at x = 0\.2 .* 2\.4576 times"):
        find_bound(*densities, 0, 1, log_bound=log(2.4575))


@pytest.mark.parametrize(
    ("log_target", "bound", "message"),
    [
        (stats.beta(2, 5).logpdf, 2.45, r"too small: at x = 0\.(19|2)"),
        (stats.beta(2, 5).logpdf, 1e12, "Only 0 of 3,0.* proposals were accepted"),
        (lambda x: log(x - 0.01), 1, r"negative or not a number at x = 0\.00"),
    ],
)
def test_every_proposal_is_checked_even_without_the_search(log_target, bound, message):
    unchecked = Rejection(
        log_target, lambda rng, n: rng.random(n), np.zeros_like, Bound(log(bound))
    )
    with pytest.raises(ExerciseError, match=message):
        unchecked.draw(generator(), 10_000)


def test_proposals_are_counted_only_up_to_the_last_draw():
    half = Rejection(np.zeros_like, lambda rng, n: rng.random(n), np.zeros_like, Bound(log(2)))
    rng = generator()
    check_count(4000, sum(half.draw(rng, 2).proposed for _ in range(2000)), 0.5)
