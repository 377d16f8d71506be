title: Events that few draws hit, and the excess beyond them
variables:
  Z: normal(0, 1)
value:
  beyond_1: Z > 1
  beyond_2: Z > 2
  beyond_3: Z > 3
  beyond_4: Z > 4
  excess_2: max(Z - 2, 0)
  excess_3: max(Z - 3, 0)
