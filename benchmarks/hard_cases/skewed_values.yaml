title: Values with a long upper tail
variables:
  Z: normal(0, 1)
value:
  square: Z^2
  fourth_power: Z^4
  lognormal_0.5: exp(Z / 2)
  lognormal_1: exp(Z)
  lognormal_1.5: exp(1.5 * Z)
  lognormal_2: exp(2 * Z)
  lognormal_3: exp(3 * Z)
