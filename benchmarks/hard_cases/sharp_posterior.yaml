title: A posterior far from its prior, and much narrower
variables:
  M: normal(0, 1)
weight: exp(-(M - 2)^2 / (2 * 0.1^2))
value:
  mean: M
  tail: M > 2.15
methods:
  prior: {}
  prior_on_sobol: {design: sobol}
  narrow: {proposal: {M: "normal(1.9, 0.06)"}}
  adaptive: {proposal: adaptive}
