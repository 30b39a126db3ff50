name: old
process:
- ar1: {phi: 0.5, start: stationary, unit: variance, transform: none, scale: 1.0, threshold: 0.0, shape: 5.0, spread: 1.0}
estimator:
- stopping: {rule: sequential, half_width: 0.1, relative: null, minimum: 100, interval: null, level: 0.9, warmup: 0}
- stopping: {rule: sequential, half_width: 0.1, relative: null, minimum: 100, interval: null, level: 0.95, warmup: 0}
- stopping: {rule: sequential, half_width: 0.1, relative: null, minimum: 100, interval: null, level: 0.9, warmup: 200}
- stopping: {rule: sequential, half_width: 0.1, relative: null, minimum: 100, interval: null, level: 0.95, warmup: 200}
- stopping: {rule: batch_means, half_width: 0.1, relative: null, minimum: 100, interval: null, level: 0.9, warmup: 0}
- stopping: {rule: batch_means, half_width: 0.1, relative: null, minimum: 100, interval: null, level: 0.95, warmup: 0}
- stopping: {rule: batch_means, half_width: 0.1, relative: null, minimum: 100, interval: null, level: 0.9, warmup: 200}
- stopping: {rule: batch_means, half_width: 0.1, relative: null, minimum: 100, interval: null, level: 0.95, warmup: 200}
- stopping: {rule: two_stage, half_width: null, relative: 2.0, minimum: 100, interval: null, level: 0.9, warmup: 0}
- stopping: {rule: two_stage, half_width: null, relative: 2.0, minimum: 100, interval: null, level: 0.95, warmup: 0}
- bm: {batches: 20, batch_size: null, warmup: 0, interval: t, negative: keep, chains: 1, pooling: replicated, lugsail: none}
n: [3000, 100000]
reps: 6
level: [0.9, 0.95]
seed: 1
exact: false
target_mcse: null
plugins: []
