title: Five ways to a normal
kind: sampler
topic: Sampling
order: 22
statement: |
  All five methods draw from the standard normal. They differ only in cost.

  - **Box–Muller** makes a pair in polar coordinates: the radius is $\sqrt{-2 \log U_1}$ and the angle
    $2\pi U_2$. It wastes nothing, but needs a sine and a cosine.
  - **Polar** gets the same direction from a point thrown into the unit disc. It needs no
    trigonometry, and keeps $\pi/4$ of the points thrown at the enclosing square.
  - **Ziggurat** covers the density with 256 layers of equal area, so that nearly every draw is a
    table look-up and a multiplication.
  - **Inversion** evaluates $\Phi^{-1}(U)$. It alone turns one uniform into one draw, in order, which
    antithetic pairs and quasi-random points need.
  - **Rejection** proposes from the Laplace density $e^{-|x|}/2$.

  Read the times per draw beside the acceptance rates. A method that throws proposals away can still
  win, if each proposal is cheap.
target: normal(0, 1)
methods:
  box_muller:
    note: A radius and an angle give two draws.
    algorithm: box_muller
  polar:
    note: A point in the unit disc gives two draws.
    algorithm: polar
  ziggurat:
    note: Layers of equal area, and a random sign.
    algorithm: ziggurat
  inversion:
    note: The normal quantile of one uniform.
    algorithm: inversion
  rejection:
    note: Laplace proposals, under the least bound.
    algorithm: rejection
    proposal: laplace(0, 1)
