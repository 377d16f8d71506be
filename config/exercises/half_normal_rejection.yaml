title: The half-normal from an exponential
kind: sampler
topic: Sampling
order: 27
statement: |
  The size $|Z|$ of a standard normal has density $f(x) = \sqrt{2/\pi}\, e^{-x^2/2}$ for $x > 0$.
  Propose from the exponential $q(x) = e^{-x}$, whose tail is heavier, as a proposal's must be.
  Completing the square gives

  $$\frac{f(x)}{q(x)} = \sqrt{\frac{2e}{\pi}}\; e^{-(x - 1)^2/2}.$$

  So the least bound is $C = \sqrt{2e/\pi}$, reached at $x = 1$, and a proposal is kept with
  probability $e^{-(X - 1)^2/2}$. A random sign would turn the result into a normal.

  The second method uses a bound that is valid but twice as large. Its draws are just as right; it only
  needs twice as many proposals. A bound that is too *small* would give wrong draws, and is refused.

  Find the point where the envelope touches the target.
target: truncated(normal(0, 1), 0, inf)
methods:
  rejection:
    note: Exponential proposals, under the least bound.
    algorithm: rejection
    proposal: exponential(rate=1)
    bound: sqrt(2 * e / pi)
  loose_bound:
    note: The same proposals, under twice that bound.
    algorithm: rejection
    proposal: exponential(rate=1)
    bound: 2 * sqrt(2 * e / pi)
