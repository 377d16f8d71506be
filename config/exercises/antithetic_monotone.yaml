title: When antithetic pairs help, and when they hurt
topic: Variance reduction
order: 60
statement: |
  For a uniform $U$, estimate $E[e^U]$ and $E[(U - \tfrac12)^2]$ from independent draws, and from the
  **antithetic pairs** $U$ and $1 - U$.

  Split a function into the part that is even about $\tfrac12$ and the part that is odd:
  $$f(u) = \frac{f(u) + f(1 - u)}{2} + \frac{f(u) - f(1 - u)}{2}.$$
  The two are uncorrelated, so $\sigma^2 = \sigma_e^2 + \sigma_o^2$. A pair's mean *is* the even part: it
  loses the odd variance altogether, at the price of two evaluations. The correlation within a pair is
  $$\rho = \frac{\sigma_e^2 - \sigma_o^2}{\sigma_e^2 + \sigma_o^2}.$$

  The exponential is nearly a straight line here, so it is nearly all odd, and the variance per
  evaluation falls about thirty times. Any monotone function has $\rho \le 0$. The square is all even:
  the second evaluation repeats the first, and the variance doubles.

  **A pitfall.** The two values of a pair are not independent. Take the standard error from the pairs'
  means; the usual formula on all the values is over five times too large for $e^U$, and too small for the square.
variables:
  U: uniform(0, 1)
value:
  monotone: exp(U)
  symmetric: (U - 1/2)^2
exact:
  monotone: e - 1
  symmetric: 1/12
methods:
  crude:
    note: Independent draws.
  antithetic:
    note: Each U together with 1 − U.
    design: antithetic
