title: Adaptive rejection
kind: sampler
topic: Sampling
order: 31
statement: |
  Plain rejection needs a proposal and a bound, and keeps the same waste for ever. If $h = \log f$ is
  concave, the sampler can build both for itself.

  Every tangent of a concave function lies above it. So the lowest of a few tangents is an upper bound
  on $h$, and its exponential is an envelope made of exponential pieces, which inversion can draw from.
  Each rejected point shows where the envelope is loose, and gets a tangent of its own. The envelope
  closes in, and the acceptance rate tends to 1. The normalising constant is never needed.

  The first target is the posterior of a log rate $x$, after a Poisson count $k$ and a standard normal
  prior: $h(x) = kx - e^x - x^2/2$. It belongs to no named family, but $h'' = -e^x - 1 < 0$. The others
  have a range that is bounded on one side and on both. Compare the gamma's acceptance rate with the
  60% that a fixed exponential envelope achieves.

  **Pitfall.** If $h$ is not concave, a tangent cuts through it and the draws are wrong. That rules out
  two modes, and any tail heavier than an exponential's. Try `cauchy(0, 1)` as the target: it is refused.
parameters:
  k: 3
target: log_density(k * x - exp(x) - x^2 / 2, -inf, inf)
methods:
  posterior:
    note: An unnormalised log density on the whole line.
    algorithm: adaptive_rejection
  gamma:
    note: Gamma(2.5), on the positive half-line.
    algorithm: adaptive_rejection
    target: gamma(2.5, rate=1)
  beta:
    note: Beta(2, 5), between 0 and 1.
    algorithm: adaptive_rejection
    target: beta(2, 5)
