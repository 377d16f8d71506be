"""The same work done with other tools, each as its documentation advises."""

import math
from collections.abc import Callable

import numpy as np
from scipy import stats
from scipy.stats import sampling

from mcpkg.arrays import BLOCK, Floats

EDGES = np.array([1.0, 2.0, 3.0, 1.0, 2.0])
SHAPE = 2.5


def quickest(t: Floats) -> Floats:
    outer = np.minimum(t[..., 0] + t[..., 3], t[..., 1] + t[..., 4])
    crossing = np.minimum(t[..., 0] + t[..., 2] + t[..., 4], t[..., 1] + t[..., 2] + t[..., 3])
    return np.asarray(np.minimum(outer, crossing))


def bridge_script(n: int) -> tuple[float, float]:
    times = quickest(np.random.default_rng(1).random((n, 5)) * EDGES)
    return float(times.mean()), float(times.std(ddof=1)) / math.sqrt(n)


def bridge_uniforms(n: int) -> None:
    """Into one reused block, from the generator that mcpkg uses: nothing in NumPy is quicker."""
    rng, block = np.random.Generator(np.random.SFC64(1)), np.empty((5, BLOCK))
    for _ in range(n // BLOCK):
        rng.random(out=block)


def bridge_openturns(n: int) -> float:
    import openturns as ot

    ot.TBB.Disable()
    inputs = ot.JointDistribution([ot.Uniform(0, edge) for edge in EDGES])
    model = ot.SymbolicFunction(list("abcde"), ["min(a + d, a + c + e, b + c + d, b + e)"])
    algorithm = ot.ExpectationSimulationAlgorithm(
        ot.CompositeRandomVector(model, ot.RandomVector(inputs))
    )
    algorithm.setBlockSize(10_000)
    algorithm.setMaximumOuterSampling(n // 10_000)
    algorithm.setCoefficientOfVariationCriterionType("NONE")
    algorithm.run()
    return float(algorithm.getResult().getExpectationEstimate()[0])


def bridge_qmcpy(tolerance: float, seed: int) -> float:
    import qmcpy

    times = qmcpy.Uniform(qmcpy.DigitalNetB2(5, seed=seed), 0, EDGES)
    solution, _ = qmcpy.CubQMCNetG(qmcpy.CustomFun(times, quickest), tolerance).integrate()
    return float(np.asarray(solution).item())


class _GammaDensity:
    def pdf(self, x: float) -> float:
        return float(x ** (SHAPE - 1) * math.exp(-x))

    def dpdf(self, x: float) -> float:
        return float((SHAPE - 1 - x) * x ** (SHAPE - 2) * math.exp(-x))


def gamma_tdr(n: int) -> Floats:
    sampler = sampling.TransformedDensityRejection(
        _GammaDensity(), mode=SHAPE - 1, domain=(0, np.inf), random_state=np.random.default_rng(1)
    )
    return np.asarray(sampler.rvs(n))


def gamma_script(n: int) -> Floats:
    rng, target, proposal = np.random.default_rng(1), stats.gamma(SHAPE), stats.expon(scale=SHAPE)
    bound = SHAPE**SHAPE * math.exp(1 - SHAPE) / math.gamma(SHAPE)
    x = proposal.rvs(int(1.01 * bound * n), random_state=rng)
    return np.asarray(x[rng.random(len(x)) * bound * proposal.pdf(x) < target.pdf(x)][:n])


def stable_scipy(n: int) -> Floats:
    draw: Callable[..., Floats] = stats.levy_stable.rvs
    return draw(1.5, 0.8, size=n, random_state=np.random.default_rng(1))
