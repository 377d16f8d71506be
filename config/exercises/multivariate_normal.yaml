title: The multivariate normal
kind: sampler
topic: Sampling
order: 24
statement: |
  If $Z$ is a vector of independent standard normals, then $\mu + AZ$ is normal with mean $\mu$ and
  covariance $AA^\top$. So drawing from $N(\mu, \Sigma)$ comes down to finding a square root $A$ of
  $\Sigma$. Cholesky's is triangular; for two components with correlation $\rho$ it reads

  $$X_0 = \mu_0 + \sigma_0 Z_0, \qquad
  X_1 = \mu_1 + \sigma_1 \left(\rho Z_0 + \sqrt{1 - \rho^2}\, Z_1\right).$$

  A **singular** $\Sigma$ is allowed. With $\rho = 1$ the draws lie on a line and have no density, and
  $A$ is taken from the eigenvectors. An **indefinite** matrix is no covariance at all, because some
  combination of the components would have negative variance: set `rho` to 1.2 and the run is refused.

  **Pitfall.** Some libraries return the upper triangle $A^\top$. Using it as $A$ gives the covariance
  $A^\top A$, which is another matrix. The draws are still normal and still have the right mean.

  Compare each cloud with the ellipses of its target.
parameters:
  mu: [1, -1]
  s0: 2
  s1: 1
  rho: 0.8
target: multivariate_normal(mu, [[s0^2, rho * s0 * s1], [rho * s0 * s1, s1^2]])
methods:
  cholesky:
    note: Multiplies independent normals by the lower triangular root.
    algorithm: multivariate_normal
  singular:
    note: Perfect correlation, with a root from the eigenvectors.
    algorithm: multivariate_normal
    parameters:
      rho: 1
  transposed_factor:
    note: The pitfall, with the upper triangle in place of the lower.
    algorithm: transform
    variables:
      Z: normal(0, 1, size=2)
    value: mu + [s0 * Z[0] + rho * s1 * Z[1], sqrt(1 - rho^2) * s1 * Z[1]]
    expect: [off_target, bad_fit]
