title: Uniform draws, or draws from the density?
topic: Integration and its error
order: 48
statement: |
  Let $p$ be the density of the Beta(2, 5) distribution. The integral
  $$\int_0^1 f(x)\,p(x)\,dx$$
  can be read in two ways: as the mean of $f(U)\,p(U)$ for a uniform $U$, or as the mean of $f(X)$ for
  an $X$ drawn from $p$. Try both, for $f(x) = x$ and for $f(x) = x^4$.

  The means agree and the variances do not. They are $\int f^2 p^2$ and $\int f^2 p$, each less the
  square of the answer. Drawing from $p$ feels like the natural choice, and for $f(x) = x$ it more than
  halves the variance. But $x^4$ is large only to the right, where $p$ seldom sends a draw, and there
  the uniform wins by a factor of nearly five.

  So neither is best in general. Draws belong where the *product* $f p$ is large, which is the idea of
  importance sampling. Whichever you choose, use $p$ once: in the draws or in the formula.
variables:
  X: beta(2, 5)
value:
  first_power: X
  fourth_power: X^4
methods:
  from_uniform:
    note: Draws uniforms and averages f p.
    proposal:
      X: uniform(0, 1)
  from_density:
    note: Draws from p and averages f.
