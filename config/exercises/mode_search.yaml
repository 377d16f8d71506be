title: Finding a mode by random search
kind: random_search
topic: Integration and its error
order: 54
statement: |
  Random points can maximise as well as integrate. To find the mode of the Beta(2, 5) density
  $f(x) = 30\,x(1 - x)^4$, draw $n$ points, evaluate $f$ at each, and keep the best. Calculus gives the answer
  $(a - 1)/(a + b - 2) = 0.2$ to check it by.

  Nothing is averaged, so the central limit theorem has no say. The best draw is simply the one nearest
  to the mode. If the draws have the density $q$ there, its distance is about exponential with mean
  $1/(2nq)$: the slope of error against $n$ is $-1$, not $-\tfrac12$. And since $f$ is flat at its top, the
  greatest *height* is found with twice as many digits as its place.

  Drawing from $f$ itself puts $f(0.2) \approx 2.46$ times as many points near the mode, and divides the
  error by that. Do not expect such luck with many unknowns: in $d$ dimensions the nearest draw is about
  $n^{-1/d}$ away.
parameters:
  a: 2
  b: 5
variables:
  X: uniform(0, 1)
maximise: X^(a - 1) * (1 - X)^(b - 1) / beta_function(a, b)
exact: (a - 1) / (a + b - 2)
errors:
  repeats: 400
methods:
  uniform:
    note: Searches the whole range evenly.
  from_the_density:
    note: Draws from the density itself, so most points are near its peak.
    variables:
      X: beta(a, b)
