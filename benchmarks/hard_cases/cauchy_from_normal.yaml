title: A Cauchy probability from a normal proposal
variables:
  X: cauchy(0, 1)
value:
  up_to_4: 2 < X < 4
  up_to_6: 2 < X < 6
  unbounded: X > 2
methods:
  random: {proposal: {X: "normal(0, 1)"}}
  stratified: {design: stratified, proposal: {X: "normal(0, 1)"}}
  sobol: {design: sobol, proposal: {X: "normal(0, 1)"}}
