title: When will the project be done?
statement: |
  Five tasks take independent exponential times, and each starts as soon as those before it are done.
  Find the mean length of the project, and the chance that it misses a deadline of 20 days.

  Adding up the means along the longest path gives 10 days. That is too few: the mean of a maximum is
  more than the maximum of the means.
diagram:
  directed: true
  nodes: {start: [0, 0], planned: [1, 0.7], built: [2, 0], done: [3, 0]}
  edges:
    - [start, planned, "design, 3"]
    - [planned, built, "build, 5"]
    - [start, built, "permit, 6"]
    - [built, done, "test, 2"]
    - [planned, done, "manual, 4"]
  caption: The tasks, with their mean times in days.
variables:
  design: exponential(mean=3)
  build: exponential(mean=5)
  permit: exponential(mean=6)
  test: exponential(mean=2)
  manual: exponential(mean=4)
let:
  built: max(design + build, permit)
  done: max(built + test, design + manual)
value:
  days: done
  late: done > 20
methods:
  crude: {}
  antithetic:
    design: antithetic
  paths_as_controls:
    controls:
      - {value: design + build + test, mean: 10}
      - {value: permit + test, mean: 8}
      - {value: design + manual, mean: 7}
  sobol:
    design: sobol
