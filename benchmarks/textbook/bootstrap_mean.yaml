title: The bootstrap standard error and skewness of a mean
parameters:
  x: [3, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487]
  d: x - mean(x)
variables: {X: "discrete(x, size=12)"}
let: {M: mean(X)}
statistics: {error: SD(M), skewness: "E((M - E(M))^3) / SD(M)^3"}
exact: {error: sqrt(mean(d^2) / 12), skewness: mean(d^3) / mean(d^2)^1.5 / sqrt(12)}
methods: {crude: {}}
