# What each part of benders-plus adds: it runs whole and without each in turn, on the paper's
# datasets at the two middle depths, for 10 seconds a solve.
study: benders-plus-parts
datasets:
  [
    soybean, monk3, monk1, hayes_roth, monk2, house_votes, spect, breast_cancer,
    balance_scale, tic_tac_toe, car, fico, iris, blood, climate, ionosphere,
  ]
seeds: [138]
depths: [3, 4]
methods:
  - benders-plus
  - {name: no-groups, method: benders-plus, options: {groups: false}}
  - {name: no-subtrees, method: benders-plus, options: {subtrees: false}}
  - {name: no-polish, method: benders-plus, options: {polish: false}}
speedup_reference: benders-plus
split: two_step
encoding: bucket
solver: scip
solver_preset: tree
time_limit: 10
optimum_time_limit: null
max_memory_mb: 4000
