title: Uniform is not enough
kind: generator
topic: Uniform generators
order: 11
statement: |
  A long period does not make a generator good: $1/m, 2/m, 3/m, \dots$ has a full one. The values
  must also behave as if they were independent. Five generators take the same four tests.

  - `uniformity`, `pairs` and `triples` cut the line, the square and the cube into equal cells, and
    count the single values, pairs or triples in each. If every cell expects $E$, then
    $\sum (\text{count} - E)^2 / E$ should follow a $\chi^2$ law.
  - `serial_correlation` compares each value with the next. Over $n$ values it should be within a
    few times $1/\sqrt{n}$ of zero.

  A sound generator gives p-values spread evenly between 0 and 1, so one in twenty is below 0.05 and
  means nothing. A real fault gives a p-value that is vanishingly small for every seed.

  RANDU, with $a = 2^{16} + 3$ and $m = 2^{31}$, was in wide use in the 1960s. Its histogram is
  flawless. But $a^2 = 6a - 9$ modulo $m$, so $9u_i - 6u_{i+1} + u_{i+2}$ is always a whole number,
  and it can only be one of $-5, \dots, 9$. Every triple lies on one of 15 planes, and a simulation
  that uses three numbers at a time never sees the space between them.

  **Pitfall.** Passing a test in one dimension, or two, says nothing about three. Every congruential
  generator has such planes; a good multiplier only packs them too closely to matter. The times are
  those of this package's array code, which skips ahead to make thousands of values at once.
methods:
  randu:
    algorithm: lcg
    a: 65539
    m: 2^31
    note: Its multiplier was chosen to be quick to multiply by.
    expect: [bad_fit]
  minimal_standard:
    algorithm: lcg
    a: 16807
    m: 2^31 - 1
    note: A prime modulus with a primitive root, so every state but 0 is visited.
  shift_register:
    algorithm: shift_register
    bits: 32
    shifts: [13, -17, 5]
    note: Shifts and exclusive ors of one word, with no multiplication.
  wichmann_hill:
    algorithm: wichmann_hill
    a: [171, 172, 170]
    m: [30269, 30307, 30323]
    note: The sum of three small congruential generators, modulo 1.
  sfc64:
    algorithm: sfc64
    note: The generator behind every other exercise, with 256 bits of state.
