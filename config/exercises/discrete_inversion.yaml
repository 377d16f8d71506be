title: Inversion for discrete distributions
kind: sampler
topic: Sampling
order: 21
statement: |
  A discrete distribution function is a staircase, so inverting it is a search. Draw a uniform $U$,
  and add up $p_0 + p_1 + \dots$ until the total reaches $U$. The value at which you stop is the draw:
  value $k$ owns a stretch of $(0, 1)$ whose length is $p_k$.

  The same search serves three targets:

  - the Poisson, $p_k = e^{-\lambda} \lambda^k / k!$;
  - the negative binomial, $p_k = \binom{k + r - 1}{k} p^k (1 - p)^r$;
  - a finite table, whose values need not be consecutive or even whole.

  Reaching the $k$-th value takes $k$ comparisons, so the search slows as the distribution lengthens.
  Compare the times per draw, then raise `lambda` and look again.

  Books disagree on whether $p$ or $1 - p$ carries the power $k$ in the negative binomial. Check the
  mean, $rp/(1 - p)$ here, before trusting any library's version.
parameters:
  lambda: 4
  r: 3
  p: 0.6
methods:
  poisson:
    note: Searches the Poisson probabilities from 0 upwards.
    algorithm: discrete_search
    target: poisson(lambda)
  negative_binomial:
    note: The same search, along a longer tail.
    algorithm: discrete_search
    target: negative_binomial(r, p)
  table:
    note: The same search, over four listed values.
    algorithm: discrete_search
    target: discrete([-1, 0, 2.5, 4], [0.1, 0.4, 0.3, 0.2])
