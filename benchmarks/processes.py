"""Processes beside careful NumPy loops over steps, and an Asian option beside QMCPy."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.races import Race, least_seconds
from mcpkg.arrays import BLOCK
from mcpkg.kinds.loading import from_record
from mcpkg.kinds.running import simulate
from mcpkg.results.result import RunSettings

PATHS = 1_000_000
SPOT, STRIKE, RATE, VOLATILITY, STEPS = 100, 100, 0.05, 0.2, 64
DRIFT, SPREAD = (RATE - VOLATILITY**2 / 2) / STEPS, VOLATILITY / math.sqrt(STEPS)
CAPITAL, GOAL, WINS = 10, 20, 0.49
# Both solvers double their points, so one tolerance could happen to favour either.
TOLERANCES = (2e-3, 1e-3, 5e-4)

ASIAN = {
    "parameters": {"r": RATE, "sigma": VOLATILITY, "n": STEPS},
    "process": {
        "start": {"log_price": f"log({SPOT})", "total": 0},
        "steps": "n",
        "draw": {"Z": "normal(0, 1)"},
        "let": {"next": "log_price + (r - sigma^2 / 2) / n + sigma * Z / sqrt(n)"},
        "update": {"log_price": "next", "total": "total + exp(next)"},
    },
    "value": f"exp(-r) * max(total / n - {STRIKE}, 0)",
}
RUIN = {
    "process": {
        "start": {"capital": CAPITAL},
        "until": f"capital == 0 or capital == {GOAL}",
        "draw": {"win": f"bernoulli({WINS})"},
        "update": {"capital": "capital + 2 * win - 1"},
    },
    "value": {"ruined": "capital == 0", "games": "step"},
}


def ours(
    keys: dict[str, Any], samples: int, seed: int = 1, tolerance: float | None = None, **method: str
) -> float:
    """The first estimate, with the time of compiling the exercise and of its diagnostics."""
    record = {"spec": {**keys, "methods": {"timed": method}}, "files": {}}
    run = RunSettings(seed, samples, tolerance=tolerance)
    return simulate(from_record("process", record, ""), run).rows[0].estimate or 0.0


def asian_loop(n: int, block: int) -> tuple[float, float]:
    """In place, on `block` paths at a time."""
    rng, payoffs = np.random.default_rng(1), []
    for first in range(0, n, block):
        size = min(block, n - first)
        log_price, total, z = np.full(size, math.log(SPOT)), np.zeros(size), np.empty(size)
        for _ in range(STEPS):
            rng.standard_normal(out=z)
            z *= SPREAD
            z += DRIFT
            log_price += z
            total += np.exp(log_price, out=z)
        payoffs.append(math.exp(-RATE) * np.maximum(total / STEPS - STRIKE, 0))
    payoff = np.concatenate(payoffs)
    return float(payoff.mean()), float(payoff.std(ddof=1)) / math.sqrt(n)


def ruin_loop(n: int, block: int) -> tuple[float, float]:
    """Drops finished paths at each step, and keeps only the totals of those that ended."""
    rng, ruined, games = np.random.default_rng(1), 0, 0
    for first in range(0, n, block):
        capital = np.full(min(block, n - first), CAPITAL)
        while len(capital):
            games += len(capital)
            capital += 2 * (rng.random(len(capital)) < WINS) - 1
            lost = capital == 0
            ruined += int(np.count_nonzero(lost))
            capital = capital[~lost & (capital != GOAL)]
    return ruined / n, games / n


def asian_qmcpy(seed: int, tolerance: float) -> float:
    """With its default construction, principal components."""
    import qmcpy

    option = qmcpy.FinancialOption(
        qmcpy.DigitalNetB2(STEPS, seed=seed),
        volatility=VOLATILITY,
        start_price=SPOT,
        strike_price=STRIKE,
        interest_rate=RATE,
        asian_mean_quadrature_rule="RIGHT",
    )
    solution, _ = qmcpy.CubQMCNetG(option, tolerance).integrate()
    return float(np.asarray(solution).item())


def processes(rounds: int) -> Iterator[Race]:
    for work, keys, loop, target in (
        (f"a path of {STEPS} steps", ASIAN, asian_loop, 1.0),
        ("gambler's ruin", RUIN, ruin_loop, 1.5),
    ):
        # The loop is given whichever length of block suits it best.
        loops = (partial(loop, PATHS, block) for block in (2 * BLOCK, 8 * BLOCK, PATHS))
        own, *others = least_seconds(rounds, partial(ours, keys, PATHS), *loops)
        yield Race(work, "a NumPy loop", own, min(others), target, at_most=True, draws=PATHS)
    yield _to_a_tolerance(rounds)


def _to_a_tolerance(rounds: int) -> Race:
    # Where a run stops also depends on its seed.
    runs, answers = list(enumerate(TOLERANCES * 4, 1)), {}

    def solve(solver: Callable[[int, float], float]) -> None:
        answers[solver] = [solver(seed, tolerance) for seed, tolerance in runs]

    solvers = (partial(ours, ASIAN, 10**9, design="sobol", construction="pca"), asian_qmcpy)
    times = least_seconds(rounds, *(partial(solve, solver) for solver in solvers))
    own, theirs = (seconds / len(runs) for seconds in times)
    shown = (f"{np.mean(answers[s]):.5f} and {np.std(answers[s], ddof=1):.5f}" for s in solvers)
    remark = "The answers' mean and standard deviation are {} for mcpkg, and {} for QMCPy."
    work = f"an Asian option by `pca`, to errors from {TOLERANCES[0]:g} to {TOLERANCES[-1]:g}"
    against = "QMCPy's `CubQMCNetG`"
    return Race(work, against, own, theirs, 1, at_most=True, remark=remark.format(*shown))
