title: A Poisson process with the rate 2 + sin t, by thinning
process:
  start: {time: 0, events: 0}
  until: time > 3
  draw: {gap: exponential(rate=3), U: "uniform(0, 1)"}
  let: {next: time + gap}
  update: {time: next, events: "events + (next <= 3 and 3 * U < 2 + sin(next))"}
statistics: {mean: E(events), dispersion: Var(events) / E(events)}
exact: {mean: 7 - cos(3), dispersion: 1}
