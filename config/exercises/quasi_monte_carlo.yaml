title: Quasi-Monte Carlo
kind: convergence
topic: Variance reduction
order: 65
statement: |
  Independent points leave clumps and gaps, and those are the error. Integrate $f(x, y) = y\,e^{xy}$ over the
  unit square, which gives $e - 2$, with points that avoid one another.

  - A **Latin hypercube** has one point in each of $n$ rows and each of $n$ columns. That removes the part
    of $f$ that is a function of $x$ plus a function of $y$. The rest still errs like $n^{-1/2}$.
  - **Halton** points mirror the digits of $1, 2, 3, \ldots$ about the point, in base 2 for $x$ and base 3 for
    $y$, so that each new point falls into a gap. The error falls nearly like $n^{-1}$.
  - **Sobol'** points put exactly one of $n = 2^m$ points into every box of area $1/n$ that halving the sides
    can make. Scrambled, and for a smooth $f$, their error falls nearly like $n^{-3/2}$.

  Compare the four sets of 1,024 points, and then the slopes. Other techniques lower the line of error
  against $n$; the last two tilt it, so their gain grows without limit.

  Such points are not independent, and $s/\sqrt{n}$ says nothing about their error. Each set is
  scrambled at random, and the error bar comes from a few dozen independent scrambles.
variables:
  X: uniform(0, 1)
  Y: uniform(0, 1)
value: Y * exp(X * Y)
exact: e - 2
points: 1024
methods:
  random:
    note: Independent points.
    exact_variance: (e^2 - 1) / 8 - (e - 2)^2
  latin_hypercube:
    note: Even along each axis, and paired at random.
    design: latin_hypercube
  halton:
    note: Mirrored digits in bases 2 and 3, scrambled.
    design: halton
  sobol:
    note: Scrambled Sobol' points.
    design: sobol
