"""A test of fit by the characteristic function, for stable laws that have no quick cdf.

The means of cos tX and sin tX are compared with their exact values at a few t. Both are bounded, so
they obey the central limit theorem however heavy the tails of X are.
"""

import numpy as np
from scipy import special

from mcpkg.arrays import BLOCK, Floats
from mcpkg.distributions.stable import Stable
from mcpkg.sampling.stable import characteristic_function

# Where the characteristic function has fallen to exp(-level).
_LEVELS = np.array([0.15, 0.45, 1.0, 1.8])
# With fewer draws the normal approximation would raise false alarms, and a bound is used instead.
_MIN_NORMAL = 20_000


class Waves:
    def __init__(self, law: Stable) -> None:
        self._law = law
        self.t = np.exp(np.clip(np.log(_LEVELS) / law.alpha, -400, 400))
        self.exact = np.array(characteristic_function(law.alpha, law.beta, self.t))
        doubled = characteristic_function(law.alpha, law.beta, 2 * self.t)[0]
        self._variance = np.array([1 + doubled, 1 - doubled]) / 2 - self.exact**2

    def sums(self, draws: Floats) -> Floats:
        """Σ cos tZ and Σ sin tZ of the standardised draws, shape (2, len(t))."""
        sums = np.zeros(self.exact.shape)
        for start in range(0, draws.size, 4 * BLOCK):
            with np.errstate(over="ignore"):
                z = draws[start : start + 4 * BLOCK] - self._law.loc
                z /= self._law.scale
                reach = max(-z.min(), z.max())
                for k, t in enumerate(self.t):
                    # Far out the phase is lost, and on average such draws add nothing.
                    near = z if reach * t < 1e15 else z[np.abs(z * t) < 1e15]
                    sums[:, k] += _cosine_and_sine(near * (t / (2 * np.pi)))
        return sums

    def p_value(self, sums: Floats, n: int) -> float:
        gap = np.abs(sums / n - self.exact)
        if n >= _MIN_NORMAL:
            p = 2 * special.ndtr(-gap * np.sqrt(n / self._variance))
        else:  # Bernstein's inequality
            p = 2 * np.exp(-n * gap**2 / (2 * self._variance + 4 * gap / 3))
        return min(1.0, float(p.min()) * p.size)


def _cosine_and_sine(turns: Floats) -> tuple[float, float]:
    """Summed. Single precision is several times quicker, and far finer than any run can see."""
    turns -= np.rint(turns)
    angle = turns.astype(np.float32)
    angle *= 2 * np.pi
    return float(np.cos(angle).sum()), float(np.sin(angle, out=angle).sum())
