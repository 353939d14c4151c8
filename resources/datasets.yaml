# The datasets that a study can name. The fields are those of obct.data.catalogue.Dataset.
# The first 16 are the paper's, in its order.
soybean:
  credit: "R. S. Michalski, Soybean (Small); donated by D. Fisher (1987)"
  licence: "CC BY 4.0"
  doi: 10.24432/C5DS3P
  as_in_paper: true
  shape: [47, 45]
  target: disease
  columns: [date, plant_stand, precip, temp, hail, crop_hist, area_damaged, severity, seed_tmt,
    germination, plant_growth, leaves, leafspots_halo, leafspots_marg, leafspot_size, leaf_shread,
    leaf_malf, leaf_mild, stem, lodging, stem_cankers, canker_lesion, fruiting_bodies,
    external_decay, mycelium, int_discolor, sclerotia, fruit_pods, fruit_spots, seed, mold_growth,
    seed_discolor, seed_size, shriveling, roots, disease]
  files:
    - path: soybean/soybean-small.data
      sha256: f096d1675db0270071311c9f46813b204372370bd68252a5a417bdcff5879717
      url: https://archive.ics.uci.edu/ml/machine-learning-databases/soybean/soybean-small.data
      zip_url: https://archive.ics.uci.edu/static/public/91/soybean+small.zip

monk3:
  credit: "J. Wnek (1993), MONK's Problems"
  licence: "CC BY 4.0"
  doi: 10.24432/C5R30R
  as_in_paper: true
  shape: [122, 15]
  target: class
  columns: [class, a1, a2, a3, a4, a5, a6, id]
  separator: whitespace
  drop: ["id"]
  files:
    - path: monks-problems/monks-3.train
      sha256: 726f258f80be06af4bb2d8831789514a663f5813e47429211fe19dcd367966f8
      url: https://archive.ics.uci.edu/ml/machine-learning-databases/monks-problems/monks-3.train
      zip_url: https://archive.ics.uci.edu/static/public/70/monk+s+problems.zip

monk1:
  credit: "J. Wnek (1993), MONK's Problems"
  licence: "CC BY 4.0"
  doi: 10.24432/C5R30R
  as_in_paper: true
  shape: [124, 15]
  target: class
  columns: [class, a1, a2, a3, a4, a5, a6, id]
  separator: whitespace
  drop: ["id"]
  files:
    - path: monks-problems/monks-1.train
      sha256: d9c328b6f0e095ab10f7bc8468f1d2141f3d08be73e665c3bf0a62994c922606
      url: https://archive.ics.uci.edu/ml/machine-learning-databases/monks-problems/monks-1.train
      zip_url: https://archive.ics.uci.edu/static/public/70/monk+s+problems.zip

hayes_roth:
  credit: "B. Hayes-Roth and F. Hayes-Roth (1977), Hayes-Roth; donated by D. W. Aha (1989)"
  licence: "CC BY 4.0 (unconfirmed for this record)"
  doi: 10.24432/C5501T
  as_in_paper: true
  shape: [132, 15]
  target: class
  columns: [id, hobby, age, education, marital_status, class]
  drop: ["id"]
  files:
    - path: hayes-roth/hayes-roth.data
      sha256: 7d7ca47e6d9076863fef2810c80a44a28fe7beffbc17473d4a4948100cffb2dc
      url: https://archive.ics.uci.edu/ml/machine-learning-databases/hayes-roth/hayes-roth.data
      zip_url: https://archive.ics.uci.edu/static/public/44/hayes+roth.zip

monk2:
  credit: "J. Wnek (1993), MONK's Problems"
  licence: "CC BY 4.0"
  doi: 10.24432/C5R30R
  as_in_paper: true
  shape: [169, 15]
  target: class
  columns: [class, a1, a2, a3, a4, a5, a6, id]
  separator: whitespace
  drop: ["id"]
  files:
    - path: monks-problems/monks-2.train
      sha256: 7ebcc278005737caad0cd52e6aa31256a2c3174da8047faf4ac3a9d35edbdaa8
      url: https://archive.ics.uci.edu/ml/machine-learning-databases/monks-problems/monks-2.train
      zip_url: https://archive.ics.uci.edu/static/public/70/monk+s+problems.zip

house_votes:
  credit: "Congressional Quarterly Almanac, 98th Congress, 2nd session 1984; donated by J. Schlimmer (1987)"
  licence: "CC BY 4.0"
  doi: 10.24432/C5C01P
  as_in_paper: true
  shape: [232, 16]
  target: party
  columns: [party, handicapped_infants, water_project, budget_resolution, physician_fee_freeze,
    el_salvador_aid, religious_groups, anti_satellite_ban, nicaraguan_contras, mx_missile,
    immigration, synfuels_cutback, education_spending, superfund_right_to_sue, crime,
    duty_free_exports, south_africa_exports]
  files:
    - path: voting-records/house-votes-84.data
      sha256: c87c14110a5ba91d4a1e313ec7392824458152bf071fa5f5452340488337936e
      url: https://archive.ics.uci.edu/ml/machine-learning-databases/voting-records/house-votes-84.data
      zip_url: https://archive.ics.uci.edu/static/public/105/congressional+voting+records.zip

spect:
  credit: "K. J. Cios, L. A. Kurgan and L. S. Goodenday (2001), SPECT Heart"
  licence: "CC BY 4.0"
  doi: 10.24432/C5P304
  as_in_paper: true
  shape: [267, 22]
  target: diagnosis
  columns: [diagnosis, F1, F2, F3, F4, F5, F6, F7, F8, F9, F10, F11, F12, F13, F14, F15, F16, F17,
    F18, F19, F20, F21, F22]
  files:
    - path: spect/SPECT.train
      sha256: 0fd0258bfc8eb986623a45890676465ee92e738a95fdc01a6aef893d9c920115
      url: https://archive.ics.uci.edu/ml/machine-learning-databases/spect/SPECT.train
      zip_url: https://archive.ics.uci.edu/static/public/95/spect+heart.zip
    - path: spect/SPECT.test
      sha256: a152d1812a84da3ad18e759ac3433e57f407a6871c2f2fe0dda6779c90d58b82
      url: https://archive.ics.uci.edu/ml/machine-learning-databases/spect/SPECT.test
      zip_url: https://archive.ics.uci.edu/static/public/95/spect+heart.zip

breast_cancer:
  credit: "M. Zwitter and M. Soklic (1988), University Medical Centre, Institute of Oncology, Ljubljana, Yugoslavia"
  licence: "CC BY 4.0 (older UCI listing says 'Restricted Access'; citation requested)"
  doi: 10.24432/C51P4M
  as_in_paper: true
  shape: [277, 38]
  target: class
  columns: [class, age, menopause, tumor_size, inv_nodes, node_caps, deg_malig, breast,
    breast_quad, irradiat]
  files:
    - path: breast-cancer/breast-cancer.data
      sha256: ca7d3fa97b62ff967b6894ffbb3acaaf4a51062e0149e5950b3ad6f685970b65
      url: https://archive.ics.uci.edu/ml/machine-learning-databases/breast-cancer/breast-cancer.data
      zip_url: https://archive.ics.uci.edu/static/public/14/breast+cancer.zip

balance_scale:
  credit: "R. S. Siegler (1976), Balance Scale; donated by T. Hume (1994)"
  licence: "CC BY 4.0"
  doi: 10.24432/C5488X
  as_in_paper: true
  shape: [625, 20]
  target: class
  columns: [class, left_weight, left_distance, right_weight, right_distance]
  generator: balance_scale

tic_tac_toe:
  credit: "D. W. Aha (1991), Tic-Tac-Toe Endgame"
  licence: "CC BY 4.0"
  doi: 10.24432/C5688J
  as_in_paper: true
  shape: [958, 27]
  target: x_wins
  columns: [top_left, top_middle, top_right, middle_left, centre, middle_right, bottom_left,
    bottom_middle, bottom_right, x_wins]
  generator: tic_tac_toe

car:
  credit: "M. Bohanec (1988), Car Evaluation; donated by M. Bohanec and B. Zupan (1997)"
  licence: "CC BY 4.0"
  doi: 10.24432/C5JP48
  as_in_paper: true
  shape: [1728, 21]
  target: class
  columns: [buying, maint, doors, persons, lug_boot, safety, class]
  files:
    - path: car/car.data
      sha256: b703a9ac69f11e64ce8c223c0a40de4d2e9d769f7fb20be5f8f2e8a619893d83
      url: https://archive.ics.uci.edu/ml/machine-learning-databases/car/car.data
      zip_url: https://archive.ics.uci.edu/static/public/19/car+evaluation.zip

fico:
  credit: "FICO, Explainable Machine Learning Challenge (2018); binarised table from X. Hu, C. Rudin and M. Seltzer, Optimal Sparse Decision Trees (2019)"
  licence: "unconfirmed: derived from FICO's HELOC data, which FICO gave out on application; the OSDT repository carries an MIT licence"
  as_in_paper: true
  shape: [10459, 17]
  target: RiskPerform
  separator: ";"
  header: true
  files:
    - path: fico/fico_binary.csv
      sha256: d29a9a0082439b10e15dfef362e60bbdc4667f36373e008178c9378a8902bbfb
      url: https://raw.githubusercontent.com/xiyanghu/OSDT/5d69bad82ddf297d1a05de0a34152356f1da6444/data/preprocessed/fico_binary.csv

iris:
  credit: "R. A. Fisher (1936), Iris"
  licence: "CC BY 4.0"
  doi: 10.24432/C56C76
  as_in_paper: true
  shape: [150, 56]
  target: species
  columns: [sepal_length, sepal_width, petal_length, petal_width, species]
  numeric: true
  files:
    - path: iris/iris.data
      sha256: 6f608b71a7317216319b4d27b4d9bc84e6abd734eda7872b71a458569e2656c0
      url: https://archive.ics.uci.edu/ml/machine-learning-databases/iris/iris.data
      zip_url: https://archive.ics.uci.edu/static/public/53/iris.zip

blood:
  credit: "I-C. Yeh (2008), Blood Transfusion Service Center"
  licence: "CC BY 4.0"
  doi: 10.24432/C5GS39
  as_in_paper: true
  shape: [748, 146]
  target: donated
  columns: [recency_months, donations, volume_cc, first_donation_months, donated]
  numeric: true
  header: true
  files:
    - path: blood-transfusion/transfusion.data
      sha256: 96c8e1091b9c037bcaf25a19b24b49d07771cd88689ffd273e056e9e8845ffe7
      url: https://archive.ics.uci.edu/ml/machine-learning-databases/blood-transfusion/transfusion.data
      zip_url: https://archive.ics.uci.edu/static/public/176/blood+transfusion+service+center.zip

climate:
  credit: "D. Lucas et al. (2013), Climate Model Simulation Crashes"
  licence: "CC BY 4.0"
  doi: 10.24432/C5HG71
  as_in_paper: true
  shape: [540, 1482]
  target: outcome
  numeric: true
  header: true
  separator: whitespace
  drop: ["Study", "Run"]
  files:
    - path: 00252/pop_failures.dat
      sha256: 8a892cbb056072e84749aed7409d6f17c7b4a1c899fc98ce52dc2af8b727ff9c
      url: https://archive.ics.uci.edu/ml/machine-learning-databases/00252/pop_failures.dat
      zip_url: https://archive.ics.uci.edu/static/public/252/climate+model+simulation+crashes.zip

ionosphere:
  credit: "V. Sigillito, S. Wing, L. Hutton and K. Baker (1989), Ionosphere"
  licence: "CC BY 4.0"
  doi: 10.24432/C5W01B
  as_in_paper: true
  shape: [351, 2312]
  target: class
  columns: [a1, a2, a3, a4, a5, a6, a7, a8, a9, a10, a11, a12, a13, a14, a15, a16, a17, a18, a19,
    a20, a21, a22, a23, a24, a25, a26, a27, a28, a29, a30, a31, a32, a33, a34, class]
  numeric: true
  files:
    - path: ionosphere/ionosphere.data
      sha256: 46d52186b84e20be52918adb93e8fb9926b34795ff7504c24350ae0616a04bbd
      url: https://archive.ics.uci.edu/ml/machine-learning-databases/ionosphere/ionosphere.data
      zip_url: https://archive.ics.uci.edu/static/public/52/ionosphere.zip

# Row samples, small enough for every formulation to finish in seconds.
balance_scale_sample:
  sample_of: balance_scale
  sample_rows: 32

tic_tac_toe_sample:
  sample_of: tic_tac_toe
  sample_rows: 32

# The paper's iris without a download.
iris_offline:
  credit: "R. A. Fisher (1936), Iris"
  licence: "CC BY 4.0"
  doi: 10.24432/C56C76
  as_in_paper: true
  copy_of: iris
  shape: [150, 56]
  target: species
  columns: [sepal_length, sepal_width, petal_length, petal_width, species]
  numeric: true
  generator: iris

# Shipped with scikit-learn. Its iris corrects two rows, so it is not the paper's table.
iris_sklearn:
  credit: "R. A. Fisher (1936), Iris; as corrected in scikit-learn"
  licence: "CC BY 4.0"
  shape: [150, 56]
  target: species
  numeric: true
  generator: iris_sklearn

wine:
  credit: "M. Forina et al., PARVUS; donated by S. Aeberhard (1991); from scikit-learn"
  licence: "CC BY 4.0"
  shape: [178, 710]
  target: cultivar
  numeric: true
  generator: wine

wdbc:
  credit: "W. H. Wolberg, W. N. Street and O. L. Mangasarian (1995), Breast Cancer Wisconsin (Diagnostic); from scikit-learn"
  licence: "CC BY 4.0"
  shape: [569, 5022]
  target: diagnosis
  numeric: true
  generator: wdbc
