title: Matching the first two moments
topic: Variance reduction
order: 63
statement: |
  Estimate $E[e^Z] = \sqrt{e}$ for a standard normal $Z$. A batch of $m$ draws should have mean 0 and
  variance 1, and never quite does. **Moment matching** makes it so, by a shift and a scaling:
  $$\tilde Z_i = \frac{Z_i - \bar Z}{s}, \qquad s^2 = \frac1m \sum_i (Z_i - \bar Z)^2.$$
  Any quadratic is then averaged exactly, and only the rest of $e^z$ is left as noise.

  There are two prices. The draws of a batch now depend on one another, so the error must come from the
  spread of independent batches. And $\tilde Z_i$ is not quite normal: its fourth moment is
  $3 - 6/m$ or so. That **biases** the estimate, here by about $-\sqrt{e}/(4m)$.

  The bias falls like $1/m$ and one batch's error like $1/\sqrt{m}$, so in a few large batches it is
  lost in the noise. But averaging many small batches shrinks the error and leaves the bias as it was.
  The same number of draws is cut up in four ways below, and the two finest are plainly off target:
  many standard errors too low. Their intervals have been widened to allow for the bias.
samples: 100_000
variables:
  Z: normal(0, 1)
value: exp(Z)
exact: sqrt(e)
methods:
  crude:
    note: The draws as they come.
  batches_40:
    note: A few large batches, as it should be done.
    design: moment_matching
    replicates: 40
  batches_400:
    note: The true bias is still below the standard error, but the interval allows for the worst case.
    design: moment_matching
    replicates: 400
  batches_5000:
    note: Batches so small that the bias stands out.
    design: moment_matching
    replicates: 5000
    expect: [off_target]
  batches_10000:
    note: Half the batch, and about twice the bias.
    design: moment_matching
    replicates: 10_000
    expect: [off_target]
