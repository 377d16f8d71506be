title: Jumps that evenly laid points leave to a few draws
variables:
  U: uniform(0, 1)
value:
  on_a_slope: (U < 0.3) + U
  beside_a_cell_edge: (U < 5.01 / 256) + U / 100
methods:
  stratified: {}
  latin_hypercube: {}
  sobol: {}
