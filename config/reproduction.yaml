# A share of the paper for 2 cores: the formulations on the 15 instances that they finish in seconds,
# and the other methods on every dataset. docs/reproduction.md has more.
study: reproduction
datasets:
  - {source: soybean, depths: [2, 3, 4, 5]}
  - monk3
  - hayes_roth
  - house_votes
  - iris
  - monk2
  - spect
  # These get the paper's two rivals and one formulation of its own.
  - source: breast_cancer
    methods: &some
      [flowoct, benders, cut2-lazy, dl85, gosdt, quantbnb, streed, contree, cart, search, hull]
  - {source: balance_scale, methods: *some}
  # At depth 3 monk1 takes minutes; deeper, a tree without errors ends the solve.
  - {source: monk1, depths: [2, 4, 5], methods: *some}
  # A formulation needs minutes on each of the rest.
  - source: tic_tac_toe
    methods: &others [dl85, gosdt, quantbnb, streed, contree, cart, search, hull]
  - {source: car, methods: *others}
  - {source: fico, methods: *others}
  - {source: blood, methods: *others}
  - {source: climate, methods: *others}
  - {source: ionosphere, methods: *others}
seeds: [138, 15, 89, 42, 0]
depths: [2]
methods:
  [
    flowoct, benders, mcf1, mcf2,
    cut1-upfront, cut1-lazy, cut1-frac1, cut1-frac2, cut1-frac3,
    cut2-upfront, cut2-lazy, cut2-frac1, cut2-frac2, cut2-frac3,
    dl85, gosdt, quantbnb, streed, contree, cart, search, hull,
  ]
split: two_step
encoding: bucket
solver: scip
solver_preset: tree
time_limit: 120
baseline_time_limit: 60
max_memory_mb: 8000

tie_ranges: true
tie_depths: [2, 3, 4, 5]
tie_time_limit: 20
pareto:
  datasets: [monk3, house_votes, soybean]
  methods: [cut2-lazy, search]
  depth: 2
relaxations:
  datasets: [monk3, hayes_roth, house_votes, spect, balance_scale]
  depths: [2]
fairness:
  sensitive: {breast_cancer: breast, tic_tac_toe: centre, fico: "TradeOpenTime<0.6"}
  depth: 3
  tolerances: [0.01, 0.02, 0.05, 0.1, 0.2]
