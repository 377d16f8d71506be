title: Throwing darts for π
kind: convergence
topic: Integration and its error
order: 40
statement: |
  A dart lands uniformly in the square $(-1, 1)^2$. It hits the inscribed circle with probability
  $p = \pi/4$, so four times the share of hits estimates $\pi$.

  One dart scores 4 or 0, with variance $\sigma^2 = 16\,p(1 - p) = \pi(4 - \pi)$, and the mean of $n$ darts
  has the standard error $\sigma/\sqrt{n}$. To see what that means, play 1,000 games of 300 darts each.
  The results form a bell about $\pi$ of width $\sigma/\sqrt{300} \approx 0.095$: a single game barely gets
  the first decimal.

  A normal variable is within three standard deviations of its mean 99.73% of the time. So an error
  below $\varepsilon$, with that confidence, takes
  $$n = \frac{9\sigma^2}{\varepsilon^2}$$
  darts. The row `samples_needed` works this out for $\varepsilon = 0.01$ from the measured variance.

  Only the dart's $X$ need be random: the chance of a hit at that $X$ is $\sqrt{1 - X^2}$. Averaging the
  chance instead of the hit lowers the line of error against $n$, but does not make it steeper.
variables:
  X: uniform(-1, 1)
  Y: uniform(-1, 1)
value: 4 * (X^2 + Y^2 < 1)
exact: pi
points: 300
histograms:
  sizes: 300
  repeats: 1000
target_error: 0.01
methods:
  crude:
    note: Counts the darts inside the circle.
    exact_variance: pi * (4 - pi)
  chance_of_a_hit:
    note: Draws X alone, and averages the chance of a hit there.
    value: 4 * sqrt(1 - X^2)
    exact_variance: 32/3 - pi^2
