title: Critical values of the t statistic
parameters: {n: 5}
variables: {X: "normal(0, 1, size=n)"}
statistics: {critical: "Quantile(abs(mean(X)) * sqrt(n) / sample_sd(X), 0.95)"}
exact: {critical: "t_quantile(0.975, n - 1)"}
table: {n: [3, 10]}
methods: {crude: {}, halton: {}}
