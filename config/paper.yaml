# The paper's whole grid. `obct plan --configfile config/paper.yaml` prints what it costs.
study: paper
datasets: &all
  [
    soybean, monk3, monk1, hayes_roth, monk2, house_votes, spect, breast_cancer,
    balance_scale, tic_tac_toe, car, fico, iris, blood, climate, ionosphere,
  ]
seeds: [138, 15, 89, 42, 0]
depths: [2, 3, 4, 5]
methods:
  [
    flowoct, benders, mcf1, mcf2,
    cut1-upfront, cut1-lazy, cut1-frac1, cut1-frac2, cut1-frac3,
    cut2-upfront, cut2-lazy, cut2-frac1, cut2-frac2, cut2-frac3,
    dl85, gosdt, quantbnb, streed, contree, cart, search, hull,
  ]
split: two_step
encoding: bucket
time_limit: 3600
baseline_time_limit: 600
max_memory_mb: 64000

tie_ranges: true
tie_time_limit: 600
pareto:
  datasets: [monk1, monk3, house_votes, soybean]
  methods: [flowoct, benders, mcf1, mcf2, cut1-lazy, cut2-lazy, search]
  depth: 4
relaxations:
  datasets: *all
  depths: [2]
fairness:
  sensitive: {breast_cancer: breast, tic_tac_toe: centre, fico: "TradeOpenTime<0.6"}
  depth: 3
  tolerances: [0.01, 0.02, 0.05, 0.1, 0.2]
