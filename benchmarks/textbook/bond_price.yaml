title: A bond under a mean-reverting rate
parameters:
  n: 12
  loadings: 1 - 0.9^sequence(1, n)
process:
  start: {rate: 0, total: 0}
  steps: n
  draw: {Z: "normal(0, 1)"}
  let: {next: 0.9 * rate + 0.1 * Z}
  update: {rate: next, total: total + next}
value: exp(-total / 4)
exact: exp(sum(loadings^2) / 32)
methods:
  control: {controls: [{value: total, mean: 0}]}
  bridge: {design: sobol, construction: bridge}
  pca: {design: sobol, construction: pca}
  by_its_end: {design: stratified, stratify: "Z[0]", edges: [-2, -1, 0, 1], construction: bridge}
