import numpy as np
import pytest
from numpy import inf, log
from scipy import stats

from mcpkg.errors import ExerciseError
from mcpkg.sampling.ziggurat import Ziggurat
from tests.sampling.harness import Tabulated, check_count, check_draws, generator

STAIRS = Tabulated(lambda x: np.exp(-np.floor(x)), np.linspace(0, 30, 600_000))
DECREASING = {
    "exponential": (lambda x: 1000 - x, 0, inf, stats.expon()),
    "heavy": (lambda x: -1.5 * log(x), 1, inf, stats.pareto(0.5)),
    "pole": (lambda x: -log(x - 3) / 2 - x, 3, inf, stats.gamma(0.5, 3)),
    "triangle": (lambda x: log(1 - x), 0, 1, stats.beta(1, 2)),
    "cut off": (lambda x: -x, 0, 1, stats.truncexpon(1)),
    "flat": (lambda x: 0.0, 2, 3, stats.uniform(2)),
    "stairs": (lambda x: -np.floor(x), 0, inf, STAIRS),
    "far": (lambda x: -((x - 1e6) ** 2) / 2, 1e6, inf, stats.halfnorm(1e6)),
    "tiny": (lambda x: -1e6 * x, 0, inf, stats.expon(0, 1e-6)),
}


@pytest.mark.parametrize("layers", [3, 64])
@pytest.mark.parametrize("name", DECREASING)
def test_any_decreasing_density(name, layers):
    log_density, low, high, truth = DECREASING[name]
    sampler = Ziggurat(log_density, low, high, layers=layers)
    result = sampler.draw(generator(), 100_000)
    check_draws(result.draws, truth, beyond=[low + sampler.layers.last_edge])
    check_count(result.accepted, result.proposed, sampler.layers.acceptance)
    check_count(result.fast, result.accepted, sampler.layers.fast_share)


@pytest.mark.parametrize(
    ("log_density", "symmetric", "edge", "truth", "tail"),
    [
        (lambda x: -(x**2) / 2, True, 3.654152885, stats.norm(), stats.truncnorm(3.654152885, inf)),
        (lambda x: -x, False, 7.697117470, stats.expon(), stats.expon(7.697117470)),
    ],
)
def test_the_published_last_edge_and_the_shape_beyond(log_density, symmetric, edge, truth, tail):
    sampler, rng = Ziggurat(log_density, symmetric=symmetric), generator()
    assert sampler.layers.last_edge == pytest.approx(edge, abs=6e-10)
    check_draws(sampler.draw(rng, 1_000_000).draws, truth, beyond=[-edge, edge])
    batches = (np.abs(sampler.draw(rng, 1_000_000).draws) for _ in range(10))
    beyond = np.concatenate([draws[draws > edge] for draws in batches])
    check_count(beyond.size, 10_000_000, (1 + symmetric) * truth.sf(edge))
    check_draws(beyond, tail)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"log_density": lambda x: log(x) - x}, "rises towards x = 1"),
        ({"log_density": lambda x: log(np.exp(-x) + 1e-3 * (abs(x - 5) < 0.1))}, r"x = 4\.9"),
        ({"log_density": lambda x: -(x**2), "low": -inf}, "starts at -inf"),
        ({"log_density": lambda x: -x, "layers": 10**9}, "1000000000 `layers`"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ExerciseError, match=message):
        Ziggurat(**arguments)
