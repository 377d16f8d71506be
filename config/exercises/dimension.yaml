title: The curse of dimension
kind: convergence
topic: Integration and its error
order: 46
statement: |
  Integrate $f(u) = \prod_{i=1}^d e^{u_i}/(e - 1)$ over the unit cube. The answer is 1 in every dimension $d$.

  A **product grid** with $m$ points on each axis costs $n = m^d$ evaluations. A rule of order $k$ has an
  error proportional to $m^{-k} = n^{-k/d}$, with $k = 2$ for the midpoint rule and $k = 4$ for Simpson's.
  The error of Monte Carlo is $\sigma/\sqrt{n}$, in which $d$ can change $\sigma$ but never the power. So the
  grid has the worse slope as soon as $d > 2k$.

  The rows `value` and `slope` are for $d = 4$. Follow the slopes as $d$ grows, and compare the errors with at most 4,096 evaluations for everyone.
  At $d = 12$ that pays for two midpoints on each axis, and for no Simpson grid at all: the coarsest has
  $3^{12} = 531{,}441$ points.

  **Sobol' points** are even like a grid, but no two of them share a coordinate, so each axis is
  sampled in $n$ places, not $m$. Their advantage over random points fades only slowly.
parameters:
  d: 4
variables:
  U: uniform(0, 1, size=d)
value: exp(sum(U)) / (e - 1)^d
exact: 1
errors:
  sizes: [16, 64, 256, 1024, 4096]
  repeats: 100
sweep:
  parameter: d
  values: [1, 2, 6, 12]
methods:
  crude:
    note: Independent random points.
    exact_variance: ((e + 1) / (2 * (e - 1)))^d - 1
  sobol:
    note: Scrambled Sobol' points.
    design: sobol
  midpoint:
    note: A product grid of the centres of equal cells, of order 2.
    rule: midpoint
  simpson:
    note: A product grid with Simpson's weights, of order 4.
    rule: simpson
