title: The inverse transform
kind: sampler
topic: Sampling
order: 20
statement: |
  If $U$ is uniform on $(0, 1)$ and $F$ is a distribution function, then $X = F^{-1}(U)$ has
  distribution $F$, because $X \le x$ exactly when $U \le F(x)$. All the work lies in finding $F^{-1}$.

  - **In closed form.** Solving $u = 1 - e^{-\lambda x}$ gives the exponential, and solving
    $u = \tfrac12 + \arctan(x)/\pi$ gives the Cauchy.
  - **Through a special function.** The normal has $F^{-1}(u) = \sqrt2\,\operatorname{erf}^{-1}(2u - 1)$.
  - **Numerically.** The density proportional to $e^{-x^2/2}(1.2 + \sin 3x)$ has no elementary $F$.
    It is integrated once, and $F^{-1}$ is stored as a table of short polynomials.
  - **For an order statistic.** $F^{-1}$ is increasing, so the largest of $n$ exponentials is $F^{-1}$
    of the largest of $n$ uniforms: one logarithm in place of $n$. Its mean is
    $1 + \tfrac12 + \dots + \tfrac1n$.

  Compare the times per draw. The Cauchy has no rows for mean and variance, because it has neither;
  only the test of fit can vouch for it.
parameters:
  rate: 2
  n: 10
methods:
  exponential:
    note: The draw is `-log(1 - U) / rate`.
    algorithm: transform
    target: exponential(rate=rate)
    variables:
      U: uniform(0, 1)
    value: -log(1 - U) / rate
  cauchy:
    note: The draw is `tan(pi * (U - 1/2))`.
    algorithm: transform
    target: cauchy(0, 1)
    variables:
      U: uniform(0, 1)
    value: tan(pi * (U - 1/2))
  normal:
    note: The draw is `sqrt(2) * erfinv(2 * U - 1)`.
    algorithm: transform
    target: normal(0, 1)
    variables:
      U: uniform(0, 1)
    value: sqrt(2) * erfinv(2 * U - 1)
  numerical:
    note: Looks the uniform up in a table made from the density.
    algorithm: inversion
    target: density(exp(-x^2 / 2) * (1.2 + sin(3 * x)), -inf, inf)
  maximum:
    note: The draw is `-log(1 - max(U))`, from `n` uniforms.
    algorithm: transform
    target: density(n * (1 - exp(-x))^(n - 1) * exp(-x), 0, inf)
    variables:
      U: uniform(0, 1, size=n)
    value: -log(1 - max(U))
