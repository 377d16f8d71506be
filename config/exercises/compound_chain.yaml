title: A random sum whose terms feed on one another
topic: Integration and its error
order: 50
statement: |
  Let $S = X_1 + \dots + X_N$. The first term is exponential with mean $x_0$, and each later one is
  exponential with the term before it as its mean. The number of terms is negative binomial,
  $$P(N = k) = \binom{k + r - 1}{k} p^k (1 - p)^r.$$
  Estimate the mean of $S$, its variance about that known mean, and $P(S > c)$. A sum of random length
  is no formula, so the draws come from a Python `model`.

  Every term has mean $x_0$, so $E[S] = x_0 r p/(1 - p)$. But each step doubles the second moment:
  $$E[S^2 \mid N] = x_0^2 (6 \cdot 2^N - 4N - 6),$$
  and the variance is infinite from $p = \tfrac12$. Here $p = \tfrac14$ and it is $9.25$. Estimating it
  is another matter. The error of a variance rests on the fourth moment, which each step multiplies by
  24, and that is infinite. Most runs come out too low and a rare one far too high, so this row is flagged.

  **Two pitfalls.** Drawing every term with mean $x_0$ gets the mean right and everything else wrong:
  checking a mean does not check a program. And NumPy's `negative_binomial` wants $1 - p$.
parameters:
  x0: 1
  r: 3
  p: 1/4
  c: 5
  m: x0 * r * p / (1 - p)
model: models/compound_chain.py:chain
value:
  mean: S
  variance: (S - m)^2
  probability: S > c
exact:
  mean: m
  variance: where(p < 1/2, x0^2 * (6 * (1 - p)^r / (1 - 2 * p)^r - 4 * m / x0 - 6) - m^2, inf)
methods:
  chain:
    note: Each term is the mean of the next.
    expect: [heavy_tail]
  independent_pitfall:
    note: Draws every term with the same mean, which is wrong.
    model: models/compound_chain.py:independent_terms
    expect: [off_target]
