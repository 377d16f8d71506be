title: Proposals that are too narrow, or in the wrong place
variables:
  Z: normal(0, 1)
value: Z^2
methods:
  sd_0.9: {proposal: {Z: "normal(0, 0.9)"}}
  sd_0.8: {proposal: {Z: "normal(0, 0.8)"}}
  sd_0.7: {proposal: {Z: "normal(0, 0.7)"}}
  sd_0.5: {proposal: {Z: "normal(0, 0.5)"}}
  sd_0.2: {proposal: {Z: "normal(0, 0.2)"}}
  sd_0.7_on_sobol: {design: sobol, proposal: {Z: "normal(0, 0.7)"}}
  shifted_1: {proposal: {Z: "normal(1, 1)"}}
  shifted_3: {proposal: {Z: "normal(3, 1)"}}
