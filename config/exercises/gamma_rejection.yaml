title: Gamma draws by rejection
kind: sampler
topic: Core exercises
order: 2
statement: |
  Draw from the gamma density $f(x) = x^{\alpha - 1} e^{-x} / \Gamma(\alpha)$, whose distribution
  function cannot be inverted by hand.

  **Rejection** proposes $X$ from the exponential density $q$ that has the same mean $\alpha$, and
  keeps it with probability $f(X) / (C\,q(X))$. The ratio $f/q$ is greatest at $x = \alpha$, which
  gives the least valid bound

  $$C = \frac{\alpha^\alpha e^{1 - \alpha}}{\Gamma(\alpha)}.$$

  A proposal is accepted with probability $1/C$, so the number of proposals per draw is geometric
  with mean $C$. As $\alpha$ grows the target becomes a narrow bell, which the exponential fits ever
  worse. For $\alpha < 1$ the target is infinite at 0 and no bound exists: set `alpha` to 0.5 and the
  run is refused.

  **Direct routes** exist for special shapes. If $\alpha$ is whole, add $\alpha$ exponentials. If
  $2\alpha$ is whole, add $2\alpha$ squared normals and halve the total. Each route rounds
  $\alpha$ up to the next shape that it can do.

  **Pitfall.** Squaring exponentials in place of normals gives positive, skewed draws that look
  plausible. But $E[X^2]$ is 2 for an exponential and 1 for a normal, so the mean comes out doubled.

  Look at how much of the area under the envelope is wasted, and compare it with the acceptance rate.
parameters:
  alpha: 2.5
target: gamma(alpha, rate=1)
methods:
  rejection:
    note: Proposes from the exponential with the same mean, under the least bound.
    algorithm: rejection
    proposal: exponential(mean=alpha)
    bound: alpha^alpha * exp(1 - alpha) / gamma_function(alpha)
  sum_of_exponentials:
    note: For a whole shape, the sum of that many exponentials, each by inversion.
    algorithm: transform
    parameters:
      alpha: ceil(alpha)
    variables:
      U: uniform(0, 1, size=alpha)
    value: -sum(log(1 - U))
  squared_normals:
    note: For a whole or half-whole shape, half a chi-square variable.
    algorithm: transform
    parameters:
      alpha: ceil(2 * alpha) / 2
    variables:
      Z: normal(0, 1, size=2 * alpha)
    value: sum(Z^2) / 2
  squared_exponentials:
    note: The pitfall, with exponentials where the normals should be.
    algorithm: transform
    parameters:
      alpha: ceil(2 * alpha) / 2
    variables:
      E: exponential(rate=1, size=2 * alpha)
    value: sum(E^2) / 2
    expect: [off_target, bad_fit]
sweep:
  parameter: alpha
  from: 1
  to: 10
