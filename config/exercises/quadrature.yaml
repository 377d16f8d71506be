title: Quadrature rules against Monte Carlo
kind: convergence
topic: Integration and its error
order: 44
statement: |
  Compute $\int_0^1 4/(1 + x)^2\,dx = 2$ from $n$ values of the integrand.

  A **quadrature rule** takes them on an even grid with step $h \approx 1/n$, and integrates a simpler
  curve through them: flat steps (the rectangle rule), straight lines (the trapezoid rule) or parabolas
  (Simpson's rule). By Taylor's theorem the errors are proportional to $h$, $h^2$ and $h^4$. **Monte
  Carlo** takes them at random points, and its error is proportional to $n^{-1/2}$.

  On logarithmic axes these powers are the slopes $-1$, $-2$, $-4$ and $-\tfrac12$. Ten times the work buys
  Simpson's rule four more digits, until rounding stops it, and buys Monte Carlo half of one.

  So never simulate a smooth integral in one dimension. Monte Carlo has just two things in its favour:
  it reports its own error, where a rule gives a bare number, and its slope is the same in every
  dimension.
variables:
  U: uniform(0, 1)
value: 4 / (1 + U)^2
exact: 2
errors:
  sizes: 2^sequence(4, 11) + 1
methods:
  crude:
    note: The average over random points.
  rectangle:
    note: Flat steps, at the height of each left end.
    rule: rectangle
  trapezoid:
    note: Straight lines between neighbouring points.
    rule: trapezoid
  simpson:
    note: A parabola through each three points.
    rule: simpson
