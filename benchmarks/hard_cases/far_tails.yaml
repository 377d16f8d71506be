title: Rare events that an adaptive proposal has to find
variables:
  Z: normal(0, 1)
  W: normal(0, 1, size=10)
value:
  one_side: Z > 6
  two_sides: abs(Z) > 4.5
  sum_of_ten: sum(W) > 4.5 * sqrt(10)
  largest_of_ten: max(W) > 4.5
exact:
  sum_of_ten: normal_cdf(-4.5)
  largest_of_ten: 1 - normal_cdf(4.5)^10
methods:
  one_side: {proposal: adaptive, value: {one_side: Z > 6}}
  two_sides: {proposal: adaptive, value: {two_sides: abs(Z) > 4.5}}
  sum_of_ten: {proposal: adaptive, value: {sum_of_ten: sum(W) > 4.5 * sqrt(10)}}
  largest_of_ten: {proposal: adaptive, value: {largest_of_ten: max(W) > 4.5}}
