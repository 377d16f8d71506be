title: Rejection without the normalising constant
kind: sampler
topic: Sampling
order: 30
statement: |
  Often a density is known only up to a constant: $f = g/Z$, with $Z = \int g$ unknown. Rejection does
  not mind. It needs only a bound $g \le C q$, since $Z$ cancels from the test $U < g(X) / (C q(X))$.

  Here $g(x) = e^{-x^2/2} \sin^2 2x$ and $q$ is the standard normal density, so
  $g/q = \sqrt{2\pi}\, \sin^2 2x$ and the least bound is $C = \sqrt{2\pi}$.

  The sampler even reveals the constant. A proposal is accepted with probability $Z/C$, so $C$ times
  the acceptance rate estimates $Z$. That is the row `constant`; by hand, $Z = \sqrt{\pi/2}\,(1 - e^{-8})$.

  **Pitfall.** A bound is only as good as the search for it. The ratio peaks at the odd multiples of
  $\pi/4$, so a search over the whole numbers from $-3$ to $3$ finds only $\sqrt{2\pi}\, \sin^2 2$, which
  is 17% too small. The second method shows what such a sampler would draw: $g$ with its peaks cut off
  by the envelope. Give that number as the `bound` of the first method, and the run is refused.
target: density(exp(-x^2 / 2) * sin(2 * x)^2, -inf, inf)
parameters:
  whole_numbers: sequence(-3, 3)
  coarse: max(sin(2 * whole_numbers)^2)
methods:
  rejection:
    note: Standard normal proposals, under a bound that is found by search.
    algorithm: rejection
    proposal: normal(0, 1)
  coarse_bound:
    note: The pitfall, drawn from the clipped density that too small a bound produces.
    algorithm: transform
    variables:
      X: density(exp(-x^2 / 2) * min(sin(2 * x)^2, coarse), -inf, inf)
    value: X
    expect: [bad_fit]
