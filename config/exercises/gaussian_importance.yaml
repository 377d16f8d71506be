title: Importance sampling of a Gaussian bump
topic: Core exercises
order: 5
statement: |
  Estimate $E[f(Z)]$ for a standard normal $Z$ with density $p$, where $f(x) = e^{-(x - 4)^2/2}$.

  Almost all draws from $p$ land where $f$ is nearly zero, and the few near 4 decide the answer.
  **Importance sampling** draws from another density $q$ and averages $f p / q$, which has the same
  mean. The best $q$ is proportional to $f p$. Here, completing the square,
  $$f(x)\,p(x) = \frac{e^{-4}}{\sqrt{2}} \cdot \frac{e^{-(x - 2)^2}}{\sqrt{\pi}},$$
  so the normal with mean 2 and variance $\tfrac12$ is exactly optimal: every single draw gives
  $e^{-4}/\sqrt{2}$, and the variance is zero. That is no free lunch, since finding this $q$ took the
  very integral that we wanted.

  Compare the imperfect proposals. One centred on the peak of the *product* does well even with the
  wrong width. One centred on the peak of $f$ overshoots by as much as $p$ falls short, and gains nothing.
variables:
  Z: normal(0, 1)
value: exp(-(Z - 4)^2 / 2)
exact: exp(-4) / sqrt(2)
methods:
  crude:
    note: Draws from the standard normal.
  importance:
    note: The optimal proposal, with mean 2 and variance 1/2.
    proposal:
      Z: normal(2, sqrt(1/2))
    expect: [zero_variance]
  too_wide:
    note: The right centre with variance 1.
    proposal:
      Z: normal(2, 1)
  too_far:
    note: Centred on the peak of f.
    proposal:
      Z: normal(4, 1)
  adaptive:
    note: A proposal learned from pilot draws.
    proposal: adaptive
