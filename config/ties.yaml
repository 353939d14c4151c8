# How differently optimal trees can test, on all 64 instances of the paper. It needs no MILO solver.
study: ties
datasets:
  [
    soybean, monk3, monk1, hayes_roth, monk2, house_votes, spect, breast_cancer,
    balance_scale, tic_tac_toe, car, fico, iris, blood, climate, ionosphere,
  ]
seeds: [138, 15, 89, 42, 0]
depths: [2, 3, 4, 5]
methods: [search]
split: two_step
encoding: bucket
tie_ranges: true
tie_time_limit: 20
