title: The ziggurat
kind: sampler
topic: Sampling
order: 23
statement: |
  Cover a decreasing density $f$ with horizontal layers of equal area $v$. The bottom one is a
  rectangle out to the *last edge* $r$, together with the whole tail:

  $$v = r f(r) + \int_r^\infty f(x)\,dx.$$

  Each layer above is as wide as the curve at its floor. Only one $r$ makes the top layer end exactly
  at the summit, and it is found by search.

  To draw, pick a layer and a point along it. If the point is left of the edge of the layer above, it
  is under the curve at any height and is accepted at once: that is the **fast path**. Otherwise it
  lies in a wedge, where $f$ must be evaluated, or in the tail, which has a sampler of its own. A
  symmetric density takes a random sign.

  Eight layers show the construction. Compare their `fast_path` share and their time with those of 256
  layers. The last method shows that nothing here is special to the normal or the exponential.

  **Pitfall.** Only about one normal draw in 4,000 lies beyond the last edge, so a ziggurat with a
  broken tail has a perfect histogram. The test of fit here counts the far tails separately.
target: normal(0, 1)
methods:
  coarse:
    note: The normal, in so few layers that each can be seen.
    algorithm: ziggurat
    layers: 8
  normal:
    note: The normal, in the usual number of layers.
    algorithm: ziggurat
    layers: 256
  exponential:
    note: The exponential, which needs no sign.
    algorithm: ziggurat
    target: exponential(rate=1)
    layers: 256
  typed_density:
    note: A plateau with a soft edge, typed as a formula.
    algorithm: ziggurat
    target: density(1 / (1 + exp(3 * (x - 2))), 0, inf)
    layers: 32
