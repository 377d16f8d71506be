title: A critical branching process with geometric offspring
process:
  start: {size: 1}
  steps: 4
  until: size == 0
  draw: {children: "negative_binomial(size, 0.5)"}
  update: {size: children}
value: {extinct: size == 0, size: size}
exact: {extinct: 4 / 5, size: 1}
methods: {crude: {}, antithetic: {}}
