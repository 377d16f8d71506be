title: The proposal's tail decides
topic: Variance reduction
order: 66
statement: |
  Estimate $P(2 < X < 6)$ for a standard normal $X$, and the same for a standard Cauchy $Y$, by
  importance sampling. A draw from the proposal $q$ that lands in the interval counts $p/q$, so the variance is
  $$\int_2^6 \frac{p(x)^2}{q(x)}\,dx - P^2.$$
  With $q$ in the denominator, what matters is where $q$ is *small*.

  1. **Normal from Exp(1).** The proposal has the heavier tail. Hits are more common and each counts
     less than 1, so the variance falls.
  2. **Cauchy from Exp(1).** The ratio grows across the interval, but only to about 3.5. Little is
     gained and nothing lost.
  3. **Cauchy from N(0, 1).** At 6 the ratio is over a million. The part above 5 holds a tenth of the
     answer, and gets one draw in three million.

  The third estimate is unbiased, and its variance is finite. Yet a typical run has not met the draws that
  make it so: it comes out too low, with an error bar that is too short. Watch its claimed error jump
  each time a larger weight arrives. Give a proposal tails at least as heavy as the target's.
variables:
  X: normal(0, 1)
  Y: cauchy(0, 1)
value:
  normal: 2 < X < 6
  cauchy: 2 < Y < 6
exact:
  normal: normal_cdf(6) - normal_cdf(2)
  cauchy: (arctan(6) - arctan(2)) / pi
methods:
  crude:
    note: Draws from each target itself.
  normal_from_exp:
    note: A proposal with a heavier tail than the target.
    value: {normal: 2 < X < 6}
    proposal:
      X: exponential(rate=1)
  cauchy_from_exp:
    note: A lighter tail, on an interval short enough to get away with it.
    value: {cauchy: 2 < Y < 6}
    proposal:
      Y: exponential(rate=1)
  cauchy_from_normal:
    note: A far lighter tail.
    value: {cauchy: 2 < Y < 6}
    proposal:
      Y: normal(0, 1)
    expect: [heavy_tail]
