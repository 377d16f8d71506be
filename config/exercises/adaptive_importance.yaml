title: Learning a proposal for two modes
topic: Variance reduction
order: 68
statement: |
  A density in five dimensions is known only up to a constant:
  $$\pi(x) \propto 0.7\,e^{-|x - a|^2/2} + 0.3\,e^{-|x + a|^2/2}, \qquad a = (2, 2, 2, 2, 2).$$
  Estimate the mean of its first coordinate, and the probability of the half-space around $a$.

  Draw from some $q$ and give each draw the weight $w = \pi/q$. The unknown constant cancels in the
  **self-normalised** estimate $\sum w f / \sum w$. As a ratio it has a bias of order $1/n$, and its error
  comes from the delta method. The **effective sample size** $(\sum w)^2/\sum w^2$ says how many equal
  weights would be worth as much. For a broad normal $q$ that covers both modes, it is about one draw in a hundred.

  **Population Monte Carlo** learns a better $q$. Each round draws from a mixture of normals, weighs the
  draws, and fits the next mixture to the weighted draws. A share of the broad normal always stays in, so that no
  weight can explode. The estimate then uses fresh draws, and the rounds count towards its cost.

  The danger is a mode that no round finds: the weights look healthy, and the answer is wrong. That is
  why the search starts wide.
samples: 200_000
parameters:
  d: 5
  a: 2
  share: 0.7
  spread: 3
variables:
  X: normal(0, spread, size=d)
let:
  target: share * exp(-sum((X - a)^2) / 2) + (1 - share) * exp(-sum((X + a)^2) / 2)
weight: target / exp(-sum(X^2) / (2 * spread^2))
value:
  mean: X[0]
  probability: sum(X) > 0
exact:
  mean: (2 * share - 1) * a
  probability: share * normal_cdf(a * sqrt(d)) + (1 - share) * normal_cdf(-a * sqrt(d))
methods:
  broad:
    note: One normal with standard deviation 3.
  adaptive:
    note: A mixture learned by population Monte Carlo.
    proposal: adaptive
