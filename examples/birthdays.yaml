title: Shared birthdays
statement: |
  Among 23 people, how likely is it that two share a birthday, and how many different birthdays are there
  on average? After sorting, equal birthdays are neighbours.
samples: 200_000
parameters:
  people: 23
  days: 365
variables:
  birthday: discrete(sequence(1, days), size=people)
let:
  sorted: sort(birthday)
  repeats: sum(sorted[1:] == sorted[:-1])
value:
  shared: repeats > 0
  different: people - repeats
exact:
  shared: 1 - prod(1 - sequence(0, people - 1) / days)
  different: days * (1 - (1 - 1 / days)^people)
methods:
  crude: {}
  control:
    note: The mean number of repeats is known, and nearly settles whether there is one.
    value: {shared: repeats > 0}
    controls:
      - value: repeats
        mean: people - days * (1 - (1 - 1 / days)^people)
