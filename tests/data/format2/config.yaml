name: vectors
process:
- var1: {dimension: 2, phi: 0.5, correlation: 0.0, start: stationary, spread: 1.0}
- ar1: {phi: 0.9, start: stationary, unit: variance, transform: none, scale: 1.0, threshold: 0.0, shape: 5.0, spread: 1.0}
estimator:
- bm: {batches: 5, batch_size: null, warmup: 0, interval: t, negative: keep, chains: 1, pooling: replicated, lugsail: none}
- bm: {batches: 5, batch_size: null, warmup: 0, interval: t, negative: keep, chains: 2, pooling: replicated, lugsail: none}
- auto: {warmup: 0, interval: t, negative: keep, chains: 2, pooling: replicated}
n: [120]
reps: 5
level: [0.95]
seed: 1
exact: true
target_mcse: null
plugins: []
