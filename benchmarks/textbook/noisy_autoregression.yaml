title: An autoregression, given one noisy observation of its end
parameters: {prior: (1 - 0.25^6) / 0.75, gain: prior / (1 + prior)}
process:
  start: {x: 0}
  steps: 6
  draw: {Z: "normal(0, 1)"}
  update: {x: 0.5 * x + Z}
weight: exp(-(x - 1)^2 / 2)
statistics: {sd: SD(x), upper: "Quantile(x, 0.9)"}
exact: {sd: sqrt(gain), upper: gain + normal_quantile(0.9) * sqrt(gain)}
methods: {crude: {}, bridge: {design: sobol, construction: bridge}}
