title: Keister's integral in ten dimensions
statement: |
  Compute $\int_{\mathbb{R}^d} \cos|x| \, e^{-|x|^2} dx$ for $d = 10$. The exponential is, up to the factor
  $\pi^{d/2}$, the density of $d$ independent normals with variance $\tfrac12$.

  The integrand depends on the radius alone, and $2|X|^2$ is chi-squared. Compare what even points gain
  in ten dimensions with what they gain in one.
parameters:
  d: 10
variables:
  X: normal(0, sqrt(1/2), size=d)
value: pi^(d / 2) * cos(norm(X))
methods:
  crude: {}
  sobol:
    design: sobol
  control:
    controls:
      - {value: sum(X^2), mean: d / 2}
      - {value: sum(X^2)^2, mean: d * (d + 2) / 4}
  radius_on_sobol:
    variables:
      Q: chi2(d)
    value: pi^(d / 2) * cos(sqrt(Q / 2))
    design: sobol
