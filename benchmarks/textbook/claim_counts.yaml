# The 0.9 quantile is 7, since P(N ≤ 6) = 0.889 and P(N ≤ 7) = 0.949.
title: A quantile of a count, and the mean beyond it
parameters:
  k: sequence(7, 60)
  mass: 4^k / factorial(k)
variables: {N: poisson(4)}
statistics: {upper: "Quantile(N, 0.9)", beyond: "E(N, given=N >= upper)"}
exact: {upper: 7, beyond: sum(k * mass) / sum(mass)}
methods: {crude: {}}
