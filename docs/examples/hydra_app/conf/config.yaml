defaults:
  - process: drifting
  - _self_

vars:
  d: 1
estimator: [bm, obm]
n: [500, 2000]
reps: 200
jobs: 1  # the launcher shares out the work
figures: false
out: ${hydra:runtime.output_dir}
