# The quantiles come from P(T ≤ t) = Σ (−1)^k C(6, k) (1 − k/6)^t.
title: Throws of a die until every face has come up
process:
  start: {seen: "0 * sequence(1, 6)"}
  until: all(seen)
  draw: {face: "discrete(sequence(0, 5))"}
  update: {seen: "replace(seen, face, 1)"}
value: {throws: step}
statistics: {variance: Var(step), median: Median(step), late: "Quantile(step, 0.9)"}
exact: {throws: 147 / 10, variance: 3899 / 100, median: 13, late: 23}
