title: Independent draws or a random walk
kind: metropolis
topic: Variance reduction
order: 70
statement: |
  Estimate the mean of a Gamma(3, rate 1) variable, by independent draws and by a **Metropolis walk**. From
  $x$ the walk proposes $y = x + sZ$, and moves there with probability $\min(1, p(y)/p(x))$; otherwise it
  counts $x$ again. It needs the density $p$ only up to a constant, so it works where no sampler is known.

  The price is that each value resembles the last. With the autocorrelation $\rho_k$ at lag $k$, the mean of
  $n$ values has the variance $\tau\sigma^2/n$, where
  $$\tau = 1 + 2\sum_{k \ge 1} \rho_k.$$
  They are worth $n/\tau$ independent draws: the **effective sample size**. Short steps are nearly always
  accepted and go nowhere, long ones are nearly always refused, and the best accept a little under half.

  **The naive error bar** $\sigma/\sqrt{n}$ is too small by the factor $\sqrt{\tau}$, and nothing warns of it.
  **Batch means** mend that: averages over stretches much longer than $\tau$ are nearly independent. Watch
  the claimed error climb with the batch length until it levels off at the truth. The intervals in
  the table use whole chains of 2,000 steps as batches.

  Three walks start from exact draws, a luxury that real problems lack. `cold_start` begins far out in
  the tail, and must throw away its first steps as **burn-in**. The lesson stands either way: if you can
  draw directly, do.
parameters:
  shape: 3
variables:
  X: gamma(shape, rate=1)
value: X
exact: shape
methods:
  direct:
    note: Independent draws.
  walk:
    note: Steps of about twice the standard deviation, close to the best.
    step: 3.5
  short_steps:
    note: Nearly every step is accepted, but the walk crawls.
    step: 0.5
  long_steps:
    note: Nearly every step is refused, so the walk stands still.
    step: 40
  cold_start:
    note: The good step, started at 40, with a burn-in of 200 steps.
    step: 3.5
    start:
      X: 40
    burn_in: 200
