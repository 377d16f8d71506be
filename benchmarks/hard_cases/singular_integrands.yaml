title: Integrands with a pole at one end
variables:
  U: uniform(0, 1)
value:
  logarithm: -log(U)
  power_0.25: U^-0.25
  power_0.4: U^-0.4
  power_0.5: U^-0.5
  power_0.6: U^-0.6
  power_0.9: U^-0.9
