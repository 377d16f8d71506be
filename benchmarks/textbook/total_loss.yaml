title: The value at risk and the expected shortfall of three exponential losses
parameters: {q: "chi2_quantile(0.95, 6) / 2"}
variables: {X: "exponential(rate=1, size=3)"}
let: {L: sum(X)}
statistics:
  at_risk: Quantile(L, 0.95)
  shortfall: E(L, given=L > at_risk)
  variation: SD(L) / E(L)
exact: {at_risk: q, shortfall: "60 * (1 - chi2_cdf(2 * q, 8))", variation: 1 / sqrt(3)}
methods:
  crude: {}
  sobol: {}
  tilted: {proposal: {X: "exponential(rate=0.6, size=3)"}}
  control: {controls: [{value: L, mean: 3}]}
