title: A discrete walk on a binomial target
kind: metropolis
variables: {K: "binomial(20, 0.3)"}
value: {tail: K >= 9}
statistics: {median: Median(K), variance: Var(K)}
exact:
  tail: sum(choose(20, sequence(9, 20)) * 0.3^sequence(9, 20) * 0.7^(20 - sequence(9, 20)))
  median: 6
  variance: 21 / 5
methods: {walk: {step: 4, length: 200}}
