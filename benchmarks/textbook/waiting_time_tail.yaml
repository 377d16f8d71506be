title: The chance of a long wait in an M/M/1 queue, by Siegmund's tilting
process:
  start: {height: 0}
  until: height > 10
  draw: {gap: exponential(rate=1), service: exponential(rate=2)}
  update: {height: height + service - gap}
value: height > 10
exact: exp(-10) / 2
methods:
  tilted: {proposal: {gap: exponential(rate=2), service: exponential(rate=1)}}
