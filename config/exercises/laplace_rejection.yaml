title: The normal from a Laplace proposal
kind: sampler
topic: Sampling
order: 28
statement: |
  Build a normal sampler from uniforms alone, in three steps, each tested here against its own target.

  1. Inversion turns a uniform into an **exponential** with rate $\alpha$.
  2. A random sign turns that into a **Laplace** variable, with density
     $q(x) = \tfrac{\alpha}{2} e^{-\alpha |x|}$.
  3. **Rejection** turns Laplace proposals into normals.

  The ratio of the normal density to $q$ is greatest at $|x| = \alpha$, so the least bound is

  $$C(\alpha) = \sqrt{\frac{2}{\pi}}\; \frac{e^{\alpha^2/2}}{\alpha}.$$

  Every $\alpha$ gives exact draws, so choose the cheapest. A small $\alpha$ wastes proposals in the
  tails and a large one wastes them at the centre. Differentiating $\log C$ puts the best at
  $\alpha = 1$; compare that with the curve of bounds, which is found by numerical search.
parameters:
  alpha: 1
target: normal(0, 1)
methods:
  rejection:
    note: Step 3, from Laplace to normal.
    algorithm: rejection
    proposal: laplace(0, 1 / alpha)
    bound: sqrt(2 / pi) * exp(alpha^2 / 2) / alpha
  exponential_step:
    note: Step 1, from uniform to exponential.
    algorithm: transform
    target: exponential(rate=alpha)
    variables:
      U: uniform(0, 1)
    value: -log(1 - U) / alpha
  laplace_step:
    note: Step 2, from exponential to Laplace.
    algorithm: transform
    target: laplace(0, 1 / alpha)
    variables:
      U: uniform(0, 1)
      V: uniform(0, 1)
    let:
      E: -log(1 - U) / alpha
    value: where(V < 1/2, -E, E)
sweep:
  parameter: alpha
  from: 0.25
  to: 2.5
  show: bound
