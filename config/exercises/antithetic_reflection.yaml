title: Reflecting a normal variable
topic: Variance reduction
order: 61
statement: |
  Estimate $E[e^X] = e^{\sigma^2/2}$ for a normal $X$ with mean 0 and standard deviation $\sigma$.

  A symmetric distribution needs no uniforms to make an antithetic pair: reflect the draw about its mean
  $\mu$, and $2\mu - X$ has the same law. Here the pair's mean is $\cosh X$. Since $e^X e^{-X} = 1$, the
  covariance within a pair is $1 - e^{\sigma^2}$, and
  $$\rho = -e^{-\sigma^2}.$$

  Per evaluation the variance is multiplied by $1 + \rho$, which is about $\sigma^2$ when $\sigma$ is
  small. Reflection cancels the linear term of Taylor's series, and over a narrow range little else is
  there. Follow the two variances as $\sigma$ shrinks: one falls like $\sigma^2$ and the other like
  $\sigma^4$. For a large $\sigma$ one member of the pair dwarfs the other, and nothing is gained.
parameters:
  sigma: 0.5
  plain_variance: exp(sigma^2) * (exp(sigma^2) - 1)
variables:
  X: normal(0, sigma)
value: exp(X)
exact: exp(sigma^2 / 2)
sweep:
  parameter: sigma
  values: [0.02, 0.05, 0.1, 0.2, 0.5, 1]
methods:
  crude:
    note: Independent draws.
    exact_variance: plain_variance
  antithetic:
    note: Each X together with −X.
    design: antithetic
    exact_variance: plain_variance * (1 - exp(-sigma^2))
