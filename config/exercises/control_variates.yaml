title: A control variate and its coefficient
topic: Variance reduction
order: 62
statement: |
  Estimate $E[e^U]$ for a uniform $U$, with the help of a fact that we already know: $E[U] = \tfrac12$.

  When the draws of $U$ happen to be too large on average, so are those of $e^U$. A **control variate**
  corrects for that, by averaging
  $$e^U - b\,(U - \tfrac12).$$
  The mean is right for every $b$. The variance is a parabola in $b$, and is least at the slope of the
  regression line,
  $$b^* = \frac{\operatorname{Cov}(e^U, U)}{\operatorname{Var} U} = 6\,(3 - e),$$
  where it has been multiplied by $1 - \rho^2$. Any $b$ between 0 and $2b^*$ helps, and any other does harm.

  In a real problem $b^*$ is unknown, and is fitted. Fitting it to the very draws that it corrects would
  bias the estimate a little, so a short pilot run does it, and is counted in the cost. The control's
  mean must be exact: an error in it, times $b$, goes straight into the answer.
variables:
  U: uniform(0, 1)
value: exp(U)
exact: e - 1
methods:
  crude:
    note: No control.
  coefficient_1:
    note: Subtracts U − 1/2 as it is.
    controls:
      - {value: U, mean: 1/2, coefficient: 1}
  fitted:
    note: The coefficient is fitted to a pilot run.
    controls:
      - {value: U, mean: 1/2}
  coefficient_4:
    note: More than twice the best coefficient, which is worse than none.
    controls:
      - {value: U, mean: 1/2, coefficient: 4}
