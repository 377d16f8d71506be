title: A Poisson rate, whose posterior is gamma(8, rate=3)
kind: metropolis
variables: {R: "gamma(2, rate=1)"}
weight: R^6 * exp(-2 * R)
statistics:
  variance: Var(R)
  median: Median(R)
  width: Quantile(R, 0.9) - Quantile(R, 0.1)
  variation: SD(R) / E(R)
exact:
  variance: 8 / 9
  median: chi2_quantile(0.5, 16) / 6
  width: (chi2_quantile(0.9, 16) - chi2_quantile(0.1, 16)) / 6
  variation: 1 / sqrt(8)
methods:
  independent: {chain: independence, length: 200}
  walk: {step: 2, length: 200}
