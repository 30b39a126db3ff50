name: default
process:
- ar1: {phi: 0.9, start: stationary}
estimator:
- bm: {batches: 20, batch_size: null, warmup: 0, lugsail: none}
- auto: {warmup: 0}
n: [100]
reps: 5
level: [0.95]
seed: 1
exact: true
target_mcse: null
plugins: []
