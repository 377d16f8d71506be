title: Stable laws
kind: sampler
topic: Sampling
order: 25
statement: |
  Sums of heavy-tailed variables tend to a stable law, as others tend to the normal. Such a law is
  defined by its characteristic function. We use the parameterisation S1 with scale 1, index
  $0 < \alpha \le 2$ and skewness $-1 \le \beta \le 1$. For $t > 0$,

  $$\log E[e^{itX}] = -t^\alpha (1 - i\zeta), \qquad \zeta = \beta \tan(\pi\alpha/2),$$

  except that for $\alpha = 1$ it is $-t\,(1 + i\beta \tfrac{2}{\pi} \log t)$.

  Chambers, Mallows and Stuck turned Zolotarev's integral into a sampler. Take an angle $V$, uniform on
  $(-\pi/2, \pi/2)$, and a standard exponential $W$. With $A = \alpha V + \arctan\zeta$,

  $$X = (1 + \zeta^2)^{1/(2\alpha)}\, \frac{\sin A}{(\cos V)^{1/\alpha}}
  \left(\frac{\cos(V - A)}{W}\right)^{(1 - \alpha)/\alpha}.$$

  For $\alpha = 1$, with $B = \pi/2 + \beta V$, the formula is
  $X = \tfrac{2}{\pi} \left(B \tan V - \beta \log(\tfrac{\pi}{2} W \cos V / B)\right)$.

  Three cases have a density to test against: $\alpha = 2$ is normal with variance **2**, $(1, 0)$ is
  Cauchy and $(\tfrac12, 1)$ is Lévy. For the others, the means of $\cos tX$ and $\sin tX$ are compared
  with the characteristic function. For $1 < \alpha < 2$ the mean exists but the variance does not, so
  the sample mean is rightly flagged.

  **Pitfall.** The first factor is 1 when $\beta = 0$, so code that leaves it out passes every
  symmetric test. With skewness it draws a stable law of the wrong scale.
parameters:
  alpha: 1.5
  beta: 0.8
target: stable(alpha, beta)
methods:
  skewed:
    note: The general formula, at the parameters `alpha` and `beta`.
    algorithm: stable
    expect: [heavy_tail]
  index_one:
    note: The separate formula for α = 1, with β = ½.
    algorithm: stable
    target: stable(1, 0.5)
  normal:
    note: α = 2, tested against the normal with variance 2.
    algorithm: stable
    target: stable(2, 0)
  cauchy:
    note: α = 1 and β = 0, tested against the Cauchy.
    algorithm: stable
    target: stable(1, 0)
  levy:
    note: α = ½ and β = 1, tested against the Lévy distribution.
    algorithm: stable
    target: stable(1/2, 1)
  without_factor:
    note: The pitfall, with the first factor left out.
    algorithm: transform
    variables:
      V: uniform(-pi / 2, pi / 2)
      W: exponential(rate=1)
    let:
      A: alpha * V + arctan(beta * tan(pi * alpha / 2))
    value: sin(A) / cos(V)^(1 / alpha) * (cos(V - A) / W)^((1 - alpha) / alpha)
    expect: [bad_fit, heavy_tail]
