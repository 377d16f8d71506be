"""mcpkg and a peer at the same work, timed in turn so that both meet the same machine."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import mcpkg
from benchmarks import peers

Work: TypeAlias = Callable[[], object]

BRIDGE = 1339 / 1440
TOLERANCE = 1e-5
DRAWS = 20_000_000

crude_bridge = partial(mcpkg.run, "antithetic_path", DRAWS, methods="crude")
gamma_by_rejection = partial(mcpkg.run, "gamma_rejection", DRAWS, methods="rejection")
stable_draws = partial(mcpkg.run, "stable_laws", DRAWS, methods="skewed")


def bridge_to_tolerance(seed: int) -> float:
    result = mcpkg.run("antithetic_path", 10**9, seed, TOLERANCE, "sobol")
    return float(result.to_frame().estimate.item())


@dataclass(frozen=True)
class Race:
    work: str
    against: str
    ours: float
    theirs: float
    """Seconds."""
    target: float
    at_most: bool = False
    """Whether the target limits our time as a multiple of theirs, or asks for a speed-up."""
    draws: int = 0
    remark: str = ""

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs if self.at_most else self.theirs / self.ours

    @property
    def met(self) -> bool:
        return self.ratio <= self.target if self.at_most else self.ratio >= self.target


def least_seconds(rounds: int, *works: Work) -> list[float]:
    """The least is the time that other processes, and first imports, disturbed least."""
    times = [math.inf] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            start = time.perf_counter()
            work()
            times[index] = min(times[index], time.perf_counter() - start)
    return times


def bridge(rounds: int) -> Iterator[Race]:
    n, work = DRAWS, "bridge network, crude"
    others = (peers.bridge_script, peers.bridge_openturns, peers.bridge_uniforms)
    ours, script, openturns, limit = least_seconds(
        rounds, crude_bridge, *(partial(f, n) for f in others)
    )
    yield Race(work, "a whole-array NumPy script", ours, script, 2.5, draws=n)
    yield Race(work, "OpenTURNS", ours, openturns, 3, draws=n)
    yield Race(work, "its five uniforms alone", ours, limit, 1.6, at_most=True, draws=n)


def samplers(rounds: int) -> Iterator[Race]:
    n, work = DRAWS, "Gamma(2.5) by rejection"
    others = (peers.gamma_tdr, peers.gamma_script)
    ours, tdr, script = least_seconds(rounds, gamma_by_rejection, *(partial(f, n) for f in others))
    yield Race(work, "SciPy's `TransformedDensityRejection`", ours, tdr, 1, draws=n)
    yield Race(work, "a script on `scipy.stats` densities", ours, script, 5, draws=n)
    ours, scipy = least_seconds(rounds, stable_draws, partial(peers.stable_scipy, n))
    yield Race("stable draws", "`scipy.stats.levy_stable`", ours, scipy, 3, draws=n)


def tolerance(rounds: int) -> Iterator[Race]:
    # Where a run stops depends on its seed.
    seeds, errors = range(1, 21), {}

    def solve(solver: Callable[[int], float]) -> None:
        errors[solver] = math.dist([solver(s) for s in seeds], [BRIDGE] * len(seeds))

    solvers = (bridge_to_tolerance, partial(peers.bridge_qmcpy, TOLERANCE))
    times = least_seconds(min(rounds, 2), *(partial(solve, solver) for solver in solvers))
    ours, theirs = (seconds / len(seeds) for seconds in times)
    shown = " and ".join(f"{errors[solver] / math.sqrt(len(seeds)):.1e}" for solver in solvers)
    remark = f"The root mean square errors over {len(seeds)} seeds, mcpkg's first, are {shown}."
    yield Race(f"bridge to ±{TOLERANCE:g}", "QMCPy's `CubQMCNetG`", ours, theirs, 3, remark=remark)
