title: A posterior mean under a Cauchy prior
statement: |
  Five measurements are normal about an unknown $\theta$, with standard deviation 1, and $\theta$ has a
  standard Cauchy prior. Find its posterior mean, and the posterior probability that $\theta > 3$.

  The posterior is the prior times the likelihood, up to a constant. So draw from the prior, and give
  the likelihood as the `weight`.
parameters:
  data: [2.1, 3.4, 1.7, 2.9, 2.6]
variables:
  theta: cauchy(0, 1)
weight: prod(normal_pdf(data - theta))
value:
  mean: theta
  above_3: theta > 3
methods:
  from_prior:
    note: Most draws land where the likelihood is negligible.
  near_the_data:
    note: A proposal as wide as the likelihood, with heavier tails.
    proposal:
      theta: scipy.t(5, loc=mean(data), scale=1 / sqrt(length(data)))
  adaptive:
    proposal: adaptive
