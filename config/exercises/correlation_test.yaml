title: A Monte Carlo test of a correlation
kind: monte_carlo_test
topic: Integration and its error
order: 52
statement: |
  We have $N = 30$ pairs of standard normals, and the hypothesis that their correlation is
  $\rho_0 = 0.3$. The statistic $T = \frac1N \sum X_i Y_i$ has the mean $\rho$, and the data gave $T = 0.65$. Is
  that too far from $\rho_0$ to be chance?

  No table is needed. Simulate $n$ data sets under the hypothesis, and call one a *hit* if its $T$ is at
  least as far from $\rho_0$, on either side. The p-value, in the row `value`, is
  $$p = \frac{1 + \text{hits}}{1 + n}.$$
  The two ones count the real data, which under the hypothesis are just one more data set. Their rank
  is then uniform, so with only $n = 99$ the test at the 5% level wrongly rejects exactly 5% of the
  time. That is its **size**. Its **power** is how often it rejects when the true $\rho$ is another. Thirty
  pairs turn out to be weak evidence: look how far $\rho$ must move to be noticed half the time.

  Since $4XY = (X + Y)^2 - (X - Y)^2$, the statistic is also $((1 + \rho) A - (1 - \rho) B)/2N$ for
  independent $\chi^2_N$ variables $A$ and $B$. That takes two draws in place of sixty, and gives the exact
  p-value as a finite sum.

  To test pairs of your own, replace `observed` by `data: pairs.csv`, with columns `X` and `Y`, set `N`,
  and remove `exact`.
parameters:
  N: 30
  rho: 0.3
  t: 0.65
variables:
  X: normal(0, 1, size=N)
  Z: normal(0, 1, size=N)
let:
  Y: rho * X + sqrt(1 - rho^2) * Z
  # For `exact` alone, and right for even N and t > 2 rho: each tail of T is the chance that a Poisson
  # count (j) and a negative binomial one (k) add up to less than m.
  m: ceil(N/2)
  j: sequence(0, m - 1)
  k: m - 1 - j
  ways: choose(k + m - 1, k) / 2^(k + m)
  up: N * t / (1 + rho)
  down: N * (t - 2 * rho) / (1 - rho)
  above: ways * (1 + rho)^m * (1 - rho)^k * cumsum(exp(-up) * up^j / factorial(j))
  below: ways * (1 - rho)^m * (1 + rho)^k * cumsum(exp(-down) * down^j / factorial(j))
statistic: mean(X * Y)
observed: t
tail: both
centre: rho
exact: sum(above + below)
power:
  parameter: rho
  values: [-0.3, -0.1, 0.1, 0.5, 0.7, 0.9]
methods:
  crude:
    note: Simulates all thirty pairs of each data set.
  chi_squared:
    note: Draws the statistic itself, from two chi-squared variables.
    variables:
      A: chi2(N)
      B: chi2(N)
    let:
      T: ((1 + rho) * A - (1 - rho) * B) / (2 * N)
    statistic: T
