# The quick study, and the default of every key. README.md in this folder explains them.
study: quick
datasets:
  # Two whole datasets of the paper. All 14 formulations would take too long on the second.
  - {name: iris, source: iris_offline, tie_ranges: true}
  - source: balance_scale
    methods: [benders, cut2-lazy, quantbnb, cart, search, hull]
    time_limit: 60
    tie_ranges: true
  - tic_tac_toe_sample # for the further experiments below
seeds: [138, 15]
depths: [2]
methods:
  [
    flowoct, benders, mcf1, mcf2,
    cut1-upfront, cut1-lazy, cut1-frac1, cut1-frac2, cut1-frac3,
    cut2-upfront, cut2-lazy, cut2-frac1, cut2-frac2, cut2-frac3,
    quantbnb, cart, search, hull,
  ]
speedup_reference: null
split: two_step
encoding: bucket
category_sets: false
mirror: null

solver: auto
solver_preset: null
solver_params: {scip: {}, gurobi: {}}
time_limit: 30
baseline_time_limit: null
optimum_time_limit: 600
warm_start: null
max_memory_mb: 16000
attempts: 3

max_splits: null
exact_splits: null
fewest_splits: false
split_penalty: 0
min_leaf_rows: 0
min_leaf_correct: 0
class_weight: null
objective: accuracy
positive_class: null
cost_matrix: null
constraints: []
sensitive: {}
split_on_sensitive: false

# The lowest and highest test accuracy of any optimal tree, for every dataset.
tie_ranges: false
tie_depths: null
tie_time_limit: 60

# Each of these runs on those of its datasets and methods that are also listed above.
pareto:
  datasets: [tic_tac_toe_sample]
  methods: [cut2-lazy, search]
  depth: 2
  max_splits: null
relaxations:
  datasets: [balance_scale]
  depths: [2]
fairness:
  sensitive: {tic_tac_toe_sample: centre}
  depth: 2
  tolerances: [0.05, 0.3]
