title: The tail of a sum of five exponentials
variables:
  X: exponential(rate=1, size=5)
parameters:
  k: [0, 1, 2, 3, 4]
value:
  beyond_8: sum(X) > 8
  beyond_15: sum(X) > 15
  product: prod(X)
exact:
  beyond_8: exp(-8) * sum(8^k / factorial(k))
  beyond_15: exp(-15) * sum(15^k / factorial(k))
  product: 1
