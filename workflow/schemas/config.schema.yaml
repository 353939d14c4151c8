$schema: "https://json-schema.org/draft/2020-12/schema"
description: A study. config/README.md explains each key.
type: object
additionalProperties: false
properties:
  study: &name {type: string, pattern: '^[A-Za-z0-9_][A-Za-z0-9_.-]*$(?!\n)', maxLength: 100}
  datasets:
    type: array
    minItems: 1
    items:
      type: [string, object]
      additionalProperties: false
      properties:
        name: *name
        source: {type: string}
        sample_rows: {type: integer, minimum: 4}
        time_limit: &seconds {type: number, exclusiveMinimum: 0, maximum: 10000000}
        depths: &depths
          type: array
          minItems: 1
          uniqueItems: true
          items: &depth {type: integer, minimum: 1, maximum: 12}
        methods: {type: array, minItems: 1, uniqueItems: true, items: {type: string}}
        tie_ranges: {type: boolean}
        path: {type: string}
        target: {type: string}
        types:
          type: object
          propertyNames: {type: string}
          patternProperties: {"": {enum: [numeric, categorical, date, time, duration]}}
        drop: &names {type: array, uniqueItems: true, items: {type: string}}
        separator: {type: string}
        decimal: {enum: [".", ","]}
        date_order: {enum: [dmy, mdy, ymd]}
        text_encoding: {type: string}
        header_line: {type: integer, minimum: 0}
        skip_rows: {type: integer, minimum: 0}
        strict: {type: boolean}
        sheet: {type: string}
        missing: {type: array, items: {type: [string, number]}}
  seeds:
    type: array
    minItems: 1
    uniqueItems: true
    items: {type: integer, minimum: 0, maximum: 4294967295}
  depths: *depths
  methods:
    type: array
    minItems: 1
    uniqueItems: true
    items:
      type: [string, object]
      additionalProperties: false
      required: [name, method]
      properties:
        name: *name
        method: {type: string}
        options: {type: object}
  speedup_reference: {type: [string, "null"]}
  split: {enum: [two_step, holdout]}
  encoding: {enum: [bucket, all]}
  category_sets: {type: boolean}
  mirror: {type: [string, "null"]}

  solver: {enum: [auto, gurobi, scip]}
  solver_preset: {type: [string, "null"], enum: [tree, light, stock, null]}
  solver_params:
    type: object
    additionalProperties: false
    properties:
      scip: &params {type: object, patternProperties: {"": {type: [string, number, boolean]}}}
      gurobi: *params
  time_limit: *seconds
  baseline_time_limit: &limit {type: [number, "null"], exclusiveMinimum: 0, maximum: 10000000}
  optimum_time_limit: *limit
  warm_start: {enum: [search, cart, null]}
  max_memory_mb: {type: integer, minimum: 100}
  attempts: {type: integer, minimum: 1}

  max_splits: &size {type: [integer, "null"], minimum: 0}
  exact_splits: *size
  fewest_splits: {type: boolean}
  split_penalty: {type: number, minimum: 0, maximum: 1000000000000}
  min_leaf_rows: {type: integer, minimum: 0}
  min_leaf_correct: {type: integer, minimum: 0}
  class_weight:
    type: [string, object, "null"]
    if: {type: string}
    then: {const: balanced}
    patternProperties: {"": {type: number, minimum: 0}}
  objective: {enum: [accuracy, balanced_accuracy, f1]}
  positive_class: {type: [string, integer, "null"]}
  cost_matrix:
    type: [array, "null"]
    minItems: 2
    items: {type: array, items: {type: number, minimum: 0}}
  constraints: {type: array, items: {type: object}}
  sensitive: &columns {type: object, patternProperties: {"": {type: string}}}
  split_on_sensitive: {type: boolean}

  tie_ranges: {type: boolean}
  tie_depths: {type: [array, "null"], minItems: 1, uniqueItems: true, items: *depth}
  tie_time_limit: *seconds
  pareto:
    type: object
    additionalProperties: false
    properties:
      datasets: *names
      methods: *names
      depth: *depth
      max_splits: {type: [integer, "null"], minimum: 1}
  relaxations:
    type: object
    additionalProperties: false
    properties:
      datasets: *names
      depths: {type: array, items: *depth}
  fairness:
    type: object
    additionalProperties: false
    properties:
      sensitive: *columns
      depth: *depth
      tolerances: {type: array, uniqueItems: true, items: {type: number, minimum: 0, maximum: 1}}
