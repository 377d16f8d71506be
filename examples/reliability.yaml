title: The failure of a tie rod
statement: |
  A rod of cross-section $A$ and yield stress $Y$ carries the load $L$, and fails if $L > A Y$. All three
  are lognormal, so the failure probability has a closed form to check against. It is a few in a million.
parameters:
  margin: log(400 * 300 / 40_000)
  spread: sqrt(0.05^2 + 0.1^2 + 0.22^2)
variables:
  area: lognormal(log(400), 0.05)
  stress: lognormal(log(300), 0.1)
  load: lognormal(log(40_000), 0.22)
value: load > area * stress
exact: normal_cdf(-margin / spread)
methods:
  crude:
    note: A million rods give a handful of failures.
    expect: [few_hits]
  conditional:
    note: The chance that the load is too great for each rod, in place of a drawn load.
    value: normal_cdf(log(40_000 / (area * stress)) / 0.22)
  design_point:
    note: Every variable is moved to the likeliest way of failing.
    proposal:
      area: lognormal(log(400) - margin * (0.05 / spread)^2, 0.05)
      stress: lognormal(log(300) - margin * (0.1 / spread)^2, 0.1)
      load: lognormal(log(40_000) + margin * (0.22 / spread)^2, 0.22)
  adaptive:
    proposal: adaptive
