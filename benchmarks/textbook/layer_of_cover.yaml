title: An excess-of-loss layer, by strata of unequal probability
variables: {N: poisson(2), X: "gamma(N + 1, rate=1)", Y: exponential(rate=1)}
value: {excess: "max(Y - 3, 0)", total: X}
exact: {excess: exp(-3), total: 3}
methods:
  proportional: {design: stratified, stratify: Y, edges: [1, 2.5, 4, 6]}
  optimal: {design: stratified, stratify: Y, edges: [1, 2.5, 4, 6], allocation: optimal}
  by_count: {design: stratified, stratify: N, edges: [0, 1, 2, 4], allocation: optimal}
