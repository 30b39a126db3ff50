# What a study starts from. docs/configuration.md describes each key.
defaults:
  - process: []
  - estimator: []
  - _self_

n: [1000, 10000]
reps: 2000
level: 0.95
seed: 1
exact: false
target_mcse: null
timing: false
reference: null
plugins: []
config_dir: null
vars: {}

jobs: null
backend: local
scheduler: null
out: null
overwrite: false
refresh: false
figures: true
tables: {}
