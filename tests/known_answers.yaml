# Right answers on the paper's datasets, from outside obct. Every split is `two_step`.

# The least training errors by depth. Each was found by two other solvers: STreeD and pytrees'
# DL8.5 for `onehot`, and both ConTree and pytrees' ConTree for numeric tables. `features` counts
# the binary features of the training rows.
optima:
  - {dataset: soybean, seed: 138, encoding: onehot, train_rows: 35, features: 45,
     errors: {2: 0, 3: 0, 4: 0, 5: 0}}
  - {dataset: soybean, seed: 15, encoding: onehot, train_rows: 35, features: 45,
     errors: {2: 0, 3: 0, 4: 0, 5: 0}}
  - {dataset: monk3, seed: 138, encoding: onehot, train_rows: 91, features: 15,
     errors: {2: 8, 3: 6, 4: 2, 5: 0}}
  - {dataset: monk3, seed: 15, encoding: onehot, train_rows: 91, features: 15,
     errors: {2: 5, 3: 3, 4: 0, 5: 0}}
  - {dataset: monk1, seed: 138, encoding: onehot, train_rows: 93, features: 15,
     errors: {2: 17, 3: 8, 4: 0, 5: 0}}
  - {dataset: monk1, seed: 15, encoding: onehot, train_rows: 93, features: 15,
     errors: {2: 17, 3: 8, 4: 0, 5: 0}}
  - {dataset: hayes_roth, seed: 138, encoding: onehot, train_rows: 99, features: 15,
     errors: {2: 35, 3: 20, 4: 11, 5: 8}}
  - {dataset: hayes_roth, seed: 15, encoding: onehot, train_rows: 99, features: 15,
     errors: {2: 37, 3: 23, 4: 13, 5: 9}}
  - {dataset: monk2, seed: 138, encoding: onehot, train_rows: 126, features: 15,
     errors: {2: 41, 3: 29, 4: 19, 5: 7}}
  - {dataset: monk2, seed: 15, encoding: onehot, train_rows: 126, features: 15,
     errors: {2: 42, 3: 28, 4: 18, 5: 7}}
  - {dataset: house_votes, seed: 138, encoding: onehot, train_rows: 174, features: 16,
     errors: {2: 5, 3: 3, 4: 1, 5: 0}}
  - {dataset: house_votes, seed: 15, encoding: onehot, train_rows: 174, features: 16,
     errors: {2: 6, 3: 3, 4: 1, 5: 0}}
  - {dataset: spect, seed: 138, encoding: onehot, train_rows: 200, features: 22,
     errors: {2: 39, 3: 36, 4: 28, 5: 20}}
  - {dataset: spect, seed: 15, encoding: onehot, train_rows: 200, features: 22,
     errors: {2: 41, 3: 39, 4: 28, 5: 20}}
  - {dataset: breast_cancer, seed: 138, encoding: onehot, train_rows: 207, features: 38,
     errors: {2: 45, 3: 36, 4: 26, 5: 14}}
  - {dataset: breast_cancer, seed: 15, encoding: onehot, train_rows: 207, features: 38,
     errors: {2: 48, 3: 40, 4: 30, 5: 16}}
  - {dataset: balance_scale, seed: 138, encoding: onehot, train_rows: 468, features: 20,
     errors: {2: 144, 3: 113, 4: 94, 5: 74}}
  - {dataset: balance_scale, seed: 15, encoding: onehot, train_rows: 468, features: 20,
     errors: {2: 146, 3: 115, 4: 93, 5: 72}}
  - {dataset: tic_tac_toe, seed: 138, encoding: onehot, train_rows: 718, features: 27,
     errors: {2: 211, 3: 155, 4: 88, 5: 37}}
  - {dataset: tic_tac_toe, seed: 15, encoding: onehot, train_rows: 718, features: 27,
     errors: {2: 197, 3: 152, 4: 93, 5: 34}}
  - {dataset: car, seed: 138, encoding: onehot, train_rows: 1296, features: 21,
     errors: {2: 270, 3: 226, 4: 183, 5: 135}}
  - {dataset: car, seed: 15, encoding: onehot, train_rows: 1296, features: 21,
     errors: {2: 291, 3: 242, 4: 188, 5: 139}}
  - {dataset: fico, seed: 138, encoding: onehot, train_rows: 7844, features: 17,
     errors: {2: 2271, 3: 2222, 4: 2174, 5: 2120}}
  - {dataset: fico, seed: 15, encoding: onehot, train_rows: 7844, features: 17,
     errors: {2: 2249, 3: 2199, 4: 2150, 5: 2081}}
  - {dataset: iris, seed: 138, encoding: bucket, train_rows: 112, features: 47,
     errors: {2: 5}}
  - {dataset: iris, seed: 138, encoding: all, train_rows: 112, features: 112,
     errors: {2: 5, 3: 0, 4: 0, 5: 0}}
  - {dataset: iris, seed: 15, encoding: bucket, train_rows: 112, features: 52,
     errors: {2: 4}}
  - {dataset: iris, seed: 15, encoding: all, train_rows: 112, features: 110,
     errors: {2: 4, 3: 0, 4: 0, 5: 0}}
  - {dataset: blood, seed: 138, encoding: bucket, train_rows: 561, features: 135,
     errors: {2: 112}}
  - {dataset: blood, seed: 138, encoding: all, train_rows: 561, features: 162,
     errors: {2: 112, 3: 97, 4: 82, 5: 67}}
  - {dataset: blood, seed: 15, encoding: bucket, train_rows: 561, features: 128,
     errors: {2: 127}}
  - {dataset: blood, seed: 15, encoding: all, train_rows: 561, features: 161,
     errors: {2: 127, 3: 108, 4: 97, 5: 81}}
  - {dataset: climate, seed: 138, encoding: bucket, train_rows: 405, features: 1007,
     errors: {2: 22}}
  - {dataset: climate, seed: 138, encoding: all, train_rows: 405, features: 7272,
     errors: {2: 22, 3: 13, 4: 1, 5: 0}}
  - {dataset: climate, seed: 15, encoding: bucket, train_rows: 405, features: 1198,
     errors: {2: 26}}
  - {dataset: climate, seed: 15, encoding: all, train_rows: 405, features: 7272,
     errors: {2: 26, 3: 15, 4: 2, 5: 0}}
  - {dataset: ionosphere, seed: 138, encoding: bucket, train_rows: 263, features: 1783,
     errors: {2: 22}}
  - {dataset: ionosphere, seed: 138, encoding: all, train_rows: 263, features: 6160,
     errors: {2: 22, 3: 12, 4: 0, 5: 0}}
  - {dataset: ionosphere, seed: 15, encoding: bucket, train_rows: 263, features: 1696,
     errors: {2: 21}}
  - {dataset: ionosphere, seed: 15, encoding: all, train_rows: 263, features: 6107,
     errors: {2: 21, 3: 9, 4: 0, 5: 0}}

# The least training errors with at most 1, 2, ... splits, by STreeD. It is one error too high on
# breast_cancer, seed 15, at 9 to 12 splits; there the figures are those of better trees, recounted.
size_frontier:
  - {dataset: soybean, seed: 138, depth: 4,
     errors: [12, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {dataset: soybean, seed: 15, depth: 4,
     errors: [16, 8, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {dataset: monk3, seed: 138, depth: 4,
     errors: [21, 8, 8, 6, 5, 5, 5, 4, 3, 3, 2, 2, 2, 2, 2]}
  - {dataset: monk3, seed: 15, depth: 4,
     errors: [18, 5, 5, 3, 3, 3, 2, 1, 1, 1, 1, 0, 0, 0, 0]}
  - {dataset: monk1, seed: 138, depth: 4,
     errors: [29, 25, 17, 11, 7, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {dataset: monk1, seed: 15, depth: 4,
     errors: [27, 23, 14, 8, 6, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
  - {dataset: house_votes, seed: 138, depth: 4,
     errors: [5, 5, 4, 3, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1]}
  - {dataset: house_votes, seed: 15, depth: 4,
     errors: [6, 6, 4, 4, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1]}
  - {dataset: breast_cancer, seed: 138, depth: 4,
     errors: [54, 46, 43, 41, 40, 38, 36, 34, 32, 31, 29, 28, 27, 26, 26]}
  - {dataset: breast_cancer, seed: 15, depth: 4,
     errors: [57, 49, 48, 45, 42, 41, 39, 37, 35, 34, 33, 32, 32, 31, 30]}
  - {dataset: tic_tac_toe, seed: 138, depth: 4,
     errors: [223, 211, 175, 161, 139, 128, 126, 119, 108, 98, 95, 88, 88, 88, 88]}
  - {dataset: tic_tac_toe, seed: 15, depth: 4,
     errors: [210, 197, 171, 160, 138, 130, 123, 120, 108, 99, 98, 93, 93, 93, 93]}

# Optimal trees of depth 2 tie on the training rows but not on the test rows. Enumerating them all
# gives this range for the mean test accuracy over the paper's five seeds, in percent.
depth2_test_accuracy:
  - {dataset: soybean, lowest_percent: 96.67, highest_percent: 100.0}
  - {dataset: monk3, lowest_percent: 94.19, highest_percent: 94.19}
  - {dataset: monk1, lowest_percent: 74.84, highest_percent: 74.84}
  - {dataset: hayes_roth, lowest_percent: 44.24, highest_percent: 44.24}
  - {dataset: monk2, lowest_percent: 54.42, highest_percent: 56.28}
  - {dataset: house_votes, lowest_percent: 94.83, highest_percent: 95.52}
  - {dataset: spect, lowest_percent: 77.01, highest_percent: 77.01}
  - {dataset: breast_cancer, lowest_percent: 71.71, highest_percent: 74.0}
  - {dataset: balance_scale, lowest_percent: 64.2, highest_percent: 64.2}
  - {dataset: tic_tac_toe, lowest_percent: 68.25, highest_percent: 68.58}
  - {dataset: car, lowest_percent: 77.78, highest_percent: 77.78}
  - {dataset: fico, lowest_percent: 70.73, highest_percent: 70.73}

# The lowest and highest test accuracy of any tree with the fewest training errors, as means over the
# paper's five seeds.
tie_ranges:
  - {dataset: monk1, depth: 3, lowest_percent: 78.71, highest_percent: 89.03}
  - {dataset: monk1, depth: 4, lowest_percent: 67.74, highest_percent: 100.0}
  - {dataset: monk1, depth: 5, lowest_percent: 23.87, highest_percent: 100.0}
  - {dataset: monk2, depth: 3, lowest_percent: 65.12, highest_percent: 70.23}
  - {dataset: monk2, depth: 4, lowest_percent: 49.77, highest_percent: 65.12}
  - {dataset: monk2, depth: 5, lowest_percent: 53.95, highest_percent: 73.95}
  - {dataset: spect, depth: 3, lowest_percent: 75.52, highest_percent: 78.51}
  - {dataset: spect, depth: 4, lowest_percent: 71.94, highest_percent: 82.09}
  - {dataset: spect, depth: 5, lowest_percent: 51.94, highest_percent: 85.97}
  - {dataset: tic_tac_toe, depth: 3, lowest_percent: 73.5, highest_percent: 73.92}
  - {dataset: tic_tac_toe, depth: 4, lowest_percent: 80.92, highest_percent: 81.83}
  - {dataset: tic_tac_toe, depth: 5, lowest_percent: 86.08, highest_percent: 88.08}
  - {dataset: fico, depth: 3, lowest_percent: 70.87, highest_percent: 71.0}
  - {dataset: fico, depth: 4, lowest_percent: 70.94, highest_percent: 71.33}
  - {dataset: fico, depth: 5, lowest_percent: 70.98, highest_percent: 71.39}
