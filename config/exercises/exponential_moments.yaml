title: Moments of the exponential distribution
topic: Core exercises
order: 1
statement: |
  Let $X$ be exponential with rate $\lambda = 5$. Estimate $E[X]$, $E[X^2]$, $\operatorname{Var} X$ and
  $P(0.1 < X < 0.3)$ from uniform random numbers alone.

  The distribution function is $F(x) = 1 - e^{-\lambda x}$, so $X = -\ln(1 - U)/\lambda$ has the right law when
  $U$ is uniform, and so has $-\ln(U)/\lambda$. Each quantity is then a plain average over the draws. The
  exact second moment is left to quadrature, which gives $2/\lambda^2$.

  Watch the running mean settle inside a band that narrows like $1/\sqrt{n}$: one more digit costs a
  hundred times the draws.

  **Two pitfalls.** The logarithm is the natural one; base 10 shrinks every draw by the factor
  $\ln 10$. And draws from the density $f$ already fall where $f$ is large, so $E[X^2]$ is the average of
  $x^2$. Averaging $x^2 f(x)$ counts the density twice and gives $0.05$.
parameters:
  rate: 5
variables:
  X: exponential(rate=rate)
value:
  mean: X
  second_moment: X^2
  variance: (X - 1 / rate)^2
  probability: 0.1 < X < 0.3
exact:
  mean: 1 / rate
  variance: 1 / rate^2
  probability: exp(-0.1 * rate) - exp(-0.3 * rate)
methods:
  inversion:
    note: The inverse of the distribution function, applied to a uniform.
    variables:
      U: uniform(0, 1)
    let:
      X: -log(U) / rate
  log10_pitfall:
    note: The same with the logarithm to base 10, which is wrong.
    variables:
      U: uniform(0, 1)
    let:
      X: -log10(U) / rate
    expect: [off_target]
