"""The independence sampler (Hastings 1970; Tierney 1994).

Each proposal y is a fresh draw from one distribution q, wherever the chain is. It is accepted with
probability min(1, w(y)/w(x)), where w = p/q is the weight that importance sampling would give it.
So the chain stays at a state for a time in proportion to its weight. If q has lighter tails than
the target p, the weights have no bound, and the chain now and then sticks for very long.
"""

import numpy as np

from mcpkg.arrays import BLOCK, Floats
from mcpkg.estimation.estimator import Estimator
from mcpkg.estimation.integrand import Integrand, Term
from mcpkg.estimation.proposals.support import probe_support
from mcpkg.estimation.variables import Variables
from mcpkg.formulas.graph import Program, constant
from mcpkg.kinds.metropolis.sampler import Blocks, ChainSampler, Starts
from mcpkg.kinds.metropolis.target import TargetDensity
from mcpkg.kinds.metropolis.weighted_draws import WeightedDraws
from mcpkg.rng.streams import Streams
from mcpkg.stats.inference import SampleProperties


class IndependenceSampler(ChainSampler):
    """Follows the `target`, with the proposals of the method's importance sampling `estimator`."""

    remedy = "choose a `proposal` closer to the target"

    def __init__(self, target: TargetDensity, estimator: Estimator) -> None:
        self._target = target
        self._source = Variables(list(target.variables.values()))
        if estimator.proposed and not estimator.integrand.weight:
            # Importance sampling may leave out where the value is 0. A chain may leave out nothing.
            one = Term("density", "the target's density", "", constant(1), SampleProperties())
            probe_support(self._source, Integrand(Program([one.node]), [one]))

    def _at_start(self, start: Floats) -> Floats:
        values, log_ratio = self._target.draws(start).values, np.zeros(start.shape[1])
        for name, variable in self._target.variables.items():
            if variable.proposal:
                log_ratio += variable.distribution(values).log_density(values[name])
                log_ratio -= variable.proposal(values).log_density(values[name])
        return self._target.weighted(log_ratio, values)

    def run(self, start: Floats, length: int, streams: Streams) -> Blocks:
        propose, rng = self._source.sampler(streams.child("proposal")), streams.generator()
        x, current, (dimension, chains) = start, self._at_start(start), start.shape
        block = max(BLOCK // chains, 1)
        for done in range(0, length, block):
            steps = min(block, length - done)
            draws = propose(steps * chains)
            states = self._target.states(draws).reshape(dimension, steps, chains)
            proposed = self._target.log_weights(draws).reshape(steps, chains)
            # U < w(y)/w(x) in logarithms: -log U is exponential.
            thresholds = proposed + rng.standard_exponential((steps, chains))
            accepted = np.empty((steps, chains), bool)
            for t in range(steps):
                accepted[t] = thresholds[t] > current
                current = np.where(accepted[t], proposed[t], current)
                states[:, t] = x = np.where(accepted[t], states[:, t], x)
            yield states, accepted

    def faults(self, start: Starts, integrand: Integrand) -> dict[str, str]:
        """A mean's variance is finite only if that of w (value - mean) is, under the proposal."""
        found = WeightedDraws.of(self._target, integrand).estimates
        if not found:
            return {"low_ess": "Hardly any proposal falls where the target has mass."}
        if any("heavy_tail" in estimate.flags for estimate in found):
            note = "The proposal's tails are too light, so a chain can stick for very long."
            return {"heavy_tail": note}
        return {}
