title: A normal walk that ends far away
process:
  start: {x: 0}
  steps: 5
  draw: {Z: "normal(0, 1)"}
  update: {x: x + Z}
value: x > 9
exact: normal_cdf(-9 / sqrt(5))
methods: {adaptive: {proposal: adaptive}}
