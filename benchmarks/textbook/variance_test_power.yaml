title: The size and power of the chi-squared test of a variance
parameters: {n: 5, sigma: 1}
variables: {X: "normal(0, sigma, size=n)"}
value: {rejects: "(n - 1) * sample_var(X) > chi2_quantile(0.95, n - 1)"}
exact: {rejects: "1 - chi2_cdf(chi2_quantile(0.95, n - 1) / sigma^2, n - 1)"}
table: {n: [5, 15], sigma: [1, 1.5]}
methods: {crude: {}}
