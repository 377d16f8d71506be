title: Neighbouring spins in a short Ising chain
kind: metropolis
parameters: {coupling: 0.3}
variables: {s: "discrete([-1, 1], size=4)"}
weight: exp(coupling * sum(s[0:3] * s[1:4]))
value: {agree: "s[0] * s[1]"}
exact: {agree: tanh(coupling)}
table: {coupling: [0.1, 0.5]}
methods: {walk: {step: 1, length: 200}}
