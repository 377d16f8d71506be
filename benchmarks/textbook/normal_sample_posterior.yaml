# The posterior is normal-gamma: T ~ gamma(5, rate=4), and M is a scaled t with 10 degrees of freedom.
title: The mean and precision of a normal sample
kind: metropolis
variables: {T: "gamma(5, rate=4)", M: "normal(2, 1 / sqrt(8 * T))"}
value: {precision: T}
statistics: {sd: SD(M), upper: "Quantile(M, 0.95)"}
exact: {precision: 5 / 4, sd: sqrt(1 / 8), upper: "2 + t_quantile(0.95, 10) / sqrt(10)"}
methods:
  gibbs:
    chain: gibbs
    start: {T: 5, M: 0}
    length: 200
    conditionals:
      T: gamma(5.5, rate=4 + 4 * (M - 2)^2)
      M: normal(2, 1 / sqrt(8 * T))
  walk: {step: [0.8, 0.5], length: 200}
