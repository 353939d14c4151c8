# A share of the paper for 2 cores: every dataset, method and seed at depth 2, and deeper trees on
# the smallest dataset. docs/reproduction.md has its running time and results.
study: reproduction
datasets:
  - {source: soybean, depths: [2, 3, 4]}
  - monk3
  - monk1
  - hayes_roth
  - house_votes
  - iris
  # About what the fastest formulation needs on these two.
  - {source: monk2, time_limit: 12}
  - {source: spect, time_limit: 12}
  # The formulations need minutes on the rest, so they only get the time to leave a tree and a bound.
  - {source: breast_cancer, time_limit: 2}
  - {source: balance_scale, time_limit: 2}
  - {source: tic_tac_toe, time_limit: 2}
  - {source: car, time_limit: 2}
  - {source: fico, time_limit: 2}
  - {source: blood, time_limit: 2}
  - {source: climate, time_limit: 2}
  - {source: ionosphere, time_limit: 2}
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
time_limit: 60
baseline_time_limit: 60
max_memory_mb: 8000

pareto:
  datasets: [monk1, monk3, house_votes, soybean]
  methods: [cut2-lazy, search]
  depth: 2
relaxations:
  datasets: [soybean, monk3, monk1, hayes_roth, monk2, house_votes, spect, breast_cancer, balance_scale]
  depths: [2]
fairness:
  sensitive: {breast_cancer: breast, tic_tac_toe: centre, fico: "TradeOpenTime<0.6"}
  depth: 3
  tolerances: [0.01, 0.02, 0.05, 0.1, 0.2]
