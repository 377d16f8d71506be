title: Long tails made of a few, much repeated values
variables:
  N: poisson(2)
value:
  count: N
  cube: N^3
  power_2: 2^N
  power_3: 3^N
  power_5: 5^N
methods:
  random: {}
  sobol: {design: sobol}
