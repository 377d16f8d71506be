title: Pólya's urn, whose count is uniform
process:
  start: {red: 1}
  steps: 8
  draw: {drawn: bernoulli(red / (step + 2))}
  update: {red: red + drawn}
value: {all_red: red == 9}
statistics: {variance: Var(red)}
exact: {all_red: 1 / 9, variance: 80 / 12}
methods: {latin_hypercube: {}, halton: {}, moment_matching: {}}
