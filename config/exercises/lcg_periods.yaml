title: How soon does a congruential generator repeat?
kind: generator
topic: Uniform generators
order: 10
statement: |
  A linear congruential generator keeps one whole number $x$, replaces it by $(ax + c) \bmod m$ at
  every step, and hands out $u = x/m$. With only $m$ states it must come back to one that it has
  seen, and from then on it repeats itself. The length of that cycle is its **period**. Three
  results say when the period is as long as it can be.

  - **With $c \ne 0$** it is $m$ exactly when $\gcd(c, m) = 1$, every prime factor of $m$ divides
    $a - 1$, and 4 divides $a - 1$ if it divides $m$.
  - **With $c = 0$ and $m = 2^b$** it is at most $m/4$. That takes an odd starting state, and $a$
    equal to 3 or 5 modulo 8.
  - **With $c = 0$ and a prime $m$** it is $m - 1$ when $a$ is a primitive root, which means that the
    powers of $a$ run through all of $1, \dots, m - 1$.

  Each generator here is small enough to follow by hand. The estimate is the period measured by
  running it, and the exact value is the one that number theory predicts. The first four are one
  generator, $a = 13$ and $m = 64$, started from 1, 2, 3 and 4: an even state stays even for ever,
  and so has fewer states to visit.

  **Pitfall.** The first condition for a full period is sometimes printed as $\gcd(a, c) = 1$. That
  is neither needed nor enough. `full_period` has $a = c = 5$ and visits all 64 states, while
  `even_increment` has $a = 5$ and $c = 2$, which share no factor, and visits half of them.
tests: [period]
methods:
  from_1: {algorithm: lcg, a: 13, m: 64, state: 1}
  from_2: {algorithm: lcg, a: 13, m: 64, state: 2}
  from_3: {algorithm: lcg, a: 13, m: 64, state: 3}
  from_4: {algorithm: lcg, a: 13, m: 64, state: 4}
  poor_multiplier: {algorithm: lcg, a: 9, m: 64, state: 1}
  full_period: {algorithm: lcg, a: 5, c: 5, m: 64, state: 1}
  even_increment: {algorithm: lcg, a: 5, c: 2, m: 64, state: 1}
  primitive_root: {algorithm: lcg, a: 2, m: 61, state: 1}
  not_primitive: {algorithm: lcg, a: 3, m: 61, state: 1}
