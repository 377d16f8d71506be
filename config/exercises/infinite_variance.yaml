title: A finite mean with an infinite variance
topic: Variance reduction
order: 67
statement: |
  The law of large numbers needs only a mean, but an error bar needs a variance. A sample always has
  one, so a program prints an interval even where there is none to be had. Here are two such cases.

  **A singular value.** $E[U^{-0.9}] = 10$ for a uniform $U$, while $E[U^{-1.8}]$ diverges. A quarter of
  the mean comes from $U < 10^{-6}$, so a million draws typically give 8 or so.

  **A narrow proposal.** $E[Z^2] = 1$ for a standard normal $Z$ is an easy problem, until it is drawn from
  a normal with standard deviation $s = \tfrac12$. The second moment then integrates
  $z^4 e^{-z^2 (1 - 1/(2s^2))}$, which diverges whenever $s^2 \le \tfrac12$.

  The draws give themselves away. If the chance of exceeding $t$ falls more slowly than $t^{-2}$, the
  variance is infinite, and a fit to the largest draws raises `heavy_tail`. More draws hardly help. The
  cure in both cases is a proposal that goes more often where the large contributions arise.
variables:
  Z: normal(0, 1)
  U: uniform(0, 1)
value:
  square: Z^2
  singular: U^-0.9
exact:
  square: 1
  singular: 10
methods:
  crude:
    note: Sound for the square, and not for the singular value.
    expect: [heavy_tail]
  narrow:
    note: A normal proposal with standard deviation 1/2.
    value: {square: Z^2}
    proposal:
      Z: normal(0, 1/2)
    expect: [heavy_tail]
  wide:
    note: A normal proposal with standard deviation 2.
    value: {square: Z^2}
    proposal:
      Z: normal(0, 2)
  steep:
    note: A proposal with a slightly stronger pole than the value's.
    value: {singular: U^-0.9}
    proposal:
      U: beta(0.08, 1)
