# How many of the paper's 64 instances benders-plus proves on SCIP, in a minute each.
# benders-plus-parts.yaml shows what each of its parts adds.
study: benders-plus
datasets:
  [
    soybean, monk3, monk1, hayes_roth, monk2, house_votes, spect, breast_cancer,
    balance_scale, tic_tac_toe, car, fico, iris, blood, climate, ionosphere,
  ]
seeds: [138]
depths: [2, 3, 4, 5]
methods: [benders-plus]
split: two_step
encoding: bucket
solver: scip
solver_preset: tree
time_limit: 60
optimum_time_limit: 10 # for `search`, whose trees and bounds the report holds each proof against
max_memory_mb: 4000
