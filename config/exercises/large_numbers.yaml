title: The law of large numbers and the central limit theorem
kind: convergence
topic: Integration and its error
order: 42
statement: |
  Average $n$ exponential draws with rate $\lambda = 5$, whose mean $\mu$ and standard deviation $\sigma$ are
  both $1/\lambda$. Three facts about that average carry the whole Monte Carlo method.

  1. **It converges** to $\mu$: the law of large numbers.
  2. **Its root-mean-square error is $\sigma/\sqrt{n}$**, exactly and for every $n$. Against $n$ on logarithmic
     axes that is a line of slope $-\tfrac12$.
  3. **Its error becomes normal**, whatever the shape of one draw: the central limit theorem. This is
     what turns a standard error into a 95% interval.

  Only the third needs $n$ to be large. Each histogram holds 5,000 independent means. At $n = 5$ and
  $n = 10$ they still lean to the right, as the exponential does, for their skewness is $2/\sqrt{n}$. By
  $n = 300$ the eye cannot tell them from the normal curve. Read the horizontal axes too: the bell
  narrows as it forms.
parameters:
  rate: 5
variables:
  X: exponential(rate=rate)
value: X
exact: 1 / rate
errors:
  sizes: [10, 30, 100, 300, 1000, 3000]
  repeats: 400
histograms:
  sizes: [5, 10, 300, 1500]
  repeats: 5000
methods:
  crude:
    note: The plain average of independent draws.
    exact_variance: 1 / rate^2
