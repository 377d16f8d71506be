title: Sums and mixtures
kind: sampler
topic: Sampling
order: 26
statement: |
  There are two ways to combine $X \sim N(a, s^2)$ and $Y \sim N(b, t^2)$.

  The **sum** draws both and adds them. Its density is the convolution $f_X * f_Y$, and its
  characteristic function is the product $\varphi_X \varphi_Y$. For normals that product is again
  normal, with mean $a + b$ and variance $s^2 + t^2$: one bell.

  The **mixture** tosses a coin and draws only one of them. Its density is the weighted sum
  $w f_X + (1 - w) f_Y$: here, two bells.

  **Pitfall.** A density that is written as a sum calls for a mixture. The weighted sum of the *draws*,
  $wX + (1 - w)Y$, has the mixture's mean, so a check of the mean alone passes it. Look at its
  variance, and at where it puts its mass.

  Other operations give other laws. The **ratio** of two standard normals is the tangent of a uniform
  angle, and so is Cauchy.
parameters:
  a: -2
  s: 0.6
  b: 3
  t: 0.8
  w: 0.4
target: mixture([normal(a, s), normal(b, t)], [w, 1 - w])
methods:
  sum:
    note: Draws both normals and adds them.
    algorithm: sum
    target: normal(a + b, sqrt(s^2 + t^2))
    terms:
      - normal(a, s)
      - normal(b, t)
  mixture:
    note: Draws the first normal with probability `w`, and otherwise the second.
    algorithm: mixture
  weighted_draws:
    note: The pitfall, which weights the draws where it should weight the densities.
    algorithm: transform
    variables:
      X: normal(a, s)
      Y: normal(b, t)
    value: w * X + (1 - w) * Y
    expect: [off_target, bad_fit]
  ratio:
    note: Divides one standard normal by another.
    algorithm: transform
    target: cauchy(0, 1)
    variables:
      Z1: normal(0, 1)
      Z2: normal(0, 1)
    value: Z1 / Z2
