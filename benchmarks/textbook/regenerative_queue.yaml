title: The mean wait in an M/M/1 queue, from its busy cycles
process:
  start: {wait: 0, total: 0}
  until: step > 0 and wait == 0
  draw: {gap: exponential(rate=1), service: exponential(rate=3)}
  update: {total: total + wait, wait: "max(wait + service - gap, 0)"}
statistics: {mean_wait: E(total) / E(step), served_at_once: 1 / E(step)}
exact: {mean_wait: 1 / 6, served_at_once: 2 / 3}
