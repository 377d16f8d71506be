title: Stratified sampling
topic: Variance reduction
order: 64
statement: |
  Estimate $E[e^U]$ by cutting the range of the uniform $U$ into ten **strata** and sampling each one
  separately. If stratum $k$ has probability $p_k$, mean $\mu_k$ and variance $\sigma_k^2$, then
  $$\sigma^2 = \sum_k p_k \sigma_k^2 + \sum_k p_k (\mu_k - \mu)^2.$$
  The second part, *between* the strata, comes only from chance in how many draws each one gets. Give
  each its *proportional* share $p_k$ and that part is gone, so this never does harm.

  The *optimal* shares are proportional to $p_k \sigma_k$, and leave $(\sum_k p_k \sigma_k)^2$. A pilot run
  has to estimate the $\sigma_k$ first. Here they differ little, and so do the two allocations: nearly
  all the gain is from stratifying at all.

  With several variables the cells multiply, so choose. In $E[e^{U + V/4}]$, with $V$ uniform too, strata
  on $U$ remove most of the variance and strata on $V$ almost none.
variables:
  U: uniform(0, 1)
  V: uniform(0, 1)
value:
  one_variable: exp(U)
  two_variables: exp(U + V / 4)
exact:
  one_variable: e - 1
  two_variables: (e - 1) * 4 * (exp(1/4) - 1)
methods:
  crude:
    note: Independent draws.
  proportional:
    note: A tenth of the draws in each stratum.
    value: {one_variable: exp(U)}
    design: stratified
    strata: 10
  optimal:
    note: More draws where the pilot found more spread.
    value: {one_variable: exp(U)}
    design: stratified
    strata: 10
    allocation: optimal
  strata_on_U:
    note: Ten strata on the variable that matters.
    value: {two_variables: exp(U + V / 4)}
    design: stratified
    strata: 10
    stratify: U
  strata_on_V:
    note: Ten strata on the other.
    value: {two_variables: exp(U + V / 4)}
    design: stratified
    strata: 10
    stratify: V
