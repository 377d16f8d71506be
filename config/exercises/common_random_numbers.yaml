title: Common random numbers
topic: Variance reduction
order: 69
statement: |
  An insurer pays the part of a claim above $c = 1$. Claims are exponential with mean $\theta$, so with a
  standard exponential $E$ the payment is $g(\theta) = \max(\theta E - c, 0)$. By how much does the mean
  payment rise when $\theta$ goes from 1 to $1 + h$?

  The variance of a difference is
  $$\operatorname{Var}(A - B) = \operatorname{Var} A + \operatorname{Var} B - 2 \operatorname{Cov}(A, B).$$
  Two separate simulations have no covariance. Their noise stays the same however small $h$ is, while the
  difference that we want shrinks with it. **Common random numbers** put the same $E$ into both, so that
  they rise and fall together. For a continuous $g$ the variance then shrinks like $h^2$, and the
  *relative* error no longer depends on $h$.

  One evaluation here is one difference. The trick needs each random number to play the same part in both
  systems: inversion keeps them in step, and rejection, which uses a varying number of them, does not.
parameters:
  theta: 1
  h: 0.05
  c: 1
  before: theta * exp(-c / theta)
  after: (theta + h) * exp(-c / (theta + h))
variables:
  E: exponential(mean=1)
value: max((theta + h) * E - c, 0) - max(theta * E - c, 0)
exact: after - before
sweep:
  parameter: h
  values: [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1]
methods:
  separate:
    note: Each system gets its own draws.
    variables:
      E2: exponential(mean=1)
    value: max((theta + h) * E2 - c, 0) - max(theta * E - c, 0)
    exact_variance: after * (2 * (theta + h) - after) + before * (2 * theta - before)
  shared:
    note: Both systems get the same draws.
