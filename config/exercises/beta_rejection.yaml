title: A beta density under a box
kind: sampler
topic: Sampling
order: 29
statement: |
  A bounded density on a bounded range fits inside a box, which makes the simplest rejection sampler
  of all. Throw uniform points into the box, and keep the $x$ of those that land under the curve.

  The target is Beta$(a, b)$, with density proportional to $x^{a-1}(1 - x)^{b-1}$. The box must be as
  tall as the density at its mode $(a - 1)/(a + b - 2)$. For Beta$(2, 5)$ the density is
  $30\,x(1 - x)^4$ and the mode is $1/5$. No bound is given here: it is found by search, and you can
  check it by hand.

  The area under the curve is 1 and the area of the box is $C$, so $1/C$ of the points are kept. The
  more sharply the target peaks, the emptier the box: see how the acceptance rate falls as $b$ grows.
parameters:
  a: 2
  b: 5
target: beta(a, b)
methods:
  rejection:
    note: Uniform proposals, under a bound that is found by search.
    algorithm: rejection
    proposal: uniform(0, 1)
sweep:
  parameter: b
  from: 2
  to: 20
