title: The quickest way through a bridge network
topic: Core exercises
order: 4
statement: |
  The five edges of a network take independent times $T_i$, uniform on $(0, a_i)$ with
  $a = (1, 2, 3, 1, 2)$. Estimate the mean time of the quickest way from A to B,
  $$X = \min(T_1 + T_4,\; T_1 + T_3 + T_5,\; T_2 + T_3 + T_4,\; T_2 + T_5).$$

  $X$ grows with every $T_i$. So when one set of times is slow, its mirror image $a_i - T_i$ is quick,
  and the mean of such an **antithetic pair** has variance $\sigma^2 (1 + \rho)/2$ with $\rho < 0$. A pair
  takes two evaluations, so the fair comparison is per evaluation, where the error falls by a factor
  of about 2. If making the inputs takes the time $\tau_w$ and evaluating takes $\tau_e$, pairs pay when
  $\tfrac12 (1 + \rho)(\tau_w + 2\tau_e) < \tau_w + \tau_e$.

  The other methods come later in the course. The control variate is the same network without its
  bridge, whose mean $15/16$ is known. Note how near that is to the answer: a program that forgets one
  of the two ways over the bridge is off by only about $0.004$, and takes a tight interval to catch.
diagram:
  nodes: {A: [0, 0], C: [1, 0.7], D: [1, -0.7], B: [2, 0]}
  edges:
    - [A, C, "T1 on (0, 1)"]
    - [A, D, "T2 on (0, 2)"]
    - [C, D, "T3 on (0, 3)"]
    - [C, B, "T4 on (0, 1)"]
    - [D, B, "T5 on (0, 2)"]
  caption: The bridge network. Each of the four ways from A to B is one term of the minimum.
variables:
  T1: uniform(0, 1)
  T2: uniform(0, 2)
  T3: uniform(0, 3)
  T4: uniform(0, 1)
  T5: uniform(0, 2)
value: min(T1 + T4, T1 + T3 + T5, T2 + T3 + T4, T2 + T5)
exact: 1339 / 1440
methods:
  crude:
    note: Independent draws.
  antithetic:
    note: Each set of times together with its mirror image.
    design: antithetic
  control:
    note: Subtracts the network without its bridge.
    controls:
      - value: min(T1 + T4, T2 + T5)
        mean: 15 / 16
  stratified:
    note: Four strata on each of the five edges.
    design: stratified
    strata: 4
  latin_hypercube:
    note: Stratifies each edge on its own.
    design: latin_hypercube
    replicates: 500
  sobol:
    note: Scrambled Sobol' points.
    design: sobol
