title: The time until a system with three spares crashes
process:
  start: {time: 0, broken: 0}
  until: broken > 3
  let: {rate: 4 + 2 * (broken > 0)}
  draw: {wait: exponential(rate=rate), fails: bernoulli(4 / rate)}
  update: {time: time + wait, broken: broken + 2 * fails - 1}
value: time
exact: 49 / 32
