title: The least and the greatest of five uniform numbers
variables: {U: "uniform(0, 1, size=5)"}
statistics:
  correlation: Corr(min(U), max(U))
  covariance: Cov(min(U), max(U))
  median: Median(max(U))
  conditional: P(min(U) > 0.2, given=max(U) < 0.8)
exact: {correlation: 1 / 5, covariance: 1 / 252, median: 0.5^0.2, conditional: 0.75^5}
methods: {crude: {}, antithetic: {}, stratified: {}, latin_hypercube: {}}
