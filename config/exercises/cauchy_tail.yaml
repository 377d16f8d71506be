title: The tail of the Cauchy distribution
topic: Core exercises
order: 3
statement: |
  For a standard Cauchy variable $X = \tan(\pi(U - \tfrac12))$, estimate
  $p = P(X > 2) = \tfrac12 - \arctan(2)/\pi$ in four ways. Measure the variance of one draw of each, and
  compare it with the analytic variance.

  1. Count the draws above 2. An indicator has variance $p(1 - p)$.
  2. By symmetry, count $|X| > 2$ and halve it: $\tfrac14 \cdot 2p(1 - 2p) = p(1 - 2p)/2$.
  3. Integrate the density over $(0, 2)$ and subtract from $\tfrac12$. With $V$ uniform there, one draw is
     $\tfrac12 - 2/(\pi(1 + V^2))$.
  4. Substitute $y = 1/x$ in the tail integral. With $Y$ uniform on $(0, \tfrac12)$, one draw is
     $1/(2\pi(1 + Y^2))$.

  The last two variances both follow from
  $$I(b) = \int_0^b \frac{dx}{(1 + x^2)^2} = \frac12 \left( \frac{b}{1 + b^2} + \arctan b \right).$$
  The third is $2 I(2)/\pi^2 - (\tfrac12 - p)^2$ and the fourth is $I(\tfrac12)/(2\pi^2) - p^2$.

  Each step replaces chance by mathematics, and the flatter the function that is averaged, the smaller
  the variance. The two pitfalls are slips in copying the third and fourth formulas. Their intervals
  are narrow too, about the wrong number: a small error bar says nothing about a mistake.
parameters:
  p: 1/2 - arctan(2) / pi
variables:
  X: cauchy(0, 1)
value: X > 2
exact: p
methods:
  estimator_1:
    note: Counts the draws above 2.
    exact_variance: p * (1 - p)
  estimator_2:
    note: Counts both tails and halves the count.
    value: (abs(X) > 2) / 2
    exact_variance: p * (1 - 2 * p) / 2
  estimator_3:
    note: One half, less the mass between 0 and 2.
    variables:
      V: uniform(0, 2)
    value: 1/2 - 2 / (pi * (1 + V^2))
    exact_variance: (2/5 + arctan(2)) / pi^2 - (1/2 - p)^2
  estimator_4:
    note: The tail integral after substituting y = 1/x.
    variables:
      Y: uniform(0, 1/2)
    value: 1 / (2 * pi * (1 + Y^2))
    exact_variance: (2/5 + arctan(1/2)) / (4 * pi^2) - p^2
  estimator_3_pitfall:
    note: Squares 1 + V instead of V, and loses the length of the range.
    variables:
      V: uniform(0, 2)
    value: 1/2 - 1 / (pi * (1 + V)^2)
    expect: [off_target]
  estimator_4_pitfall:
    note: Gets the Jacobian of the substitution wrong.
    variables:
      Y: uniform(0, 1/2)
    value: Y / (pi * (1 + Y^-2))
    expect: [off_target]
