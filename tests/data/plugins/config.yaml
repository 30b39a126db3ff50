name: plugins
process:
- draws: {warmup: 0.1}
- ar1: {phi: 0.9, start: stationary, unit: variance, transform: none, scale: 1.0, threshold: 0.0, shape: 5.0, spread: 1.0}
estimator:
- chunks: {batch_size: 10, warmup: 0, interval: t, negative: keep, chains: 1, pooling: replicated}
- chunks: {batch_size: sqrt, warmup: 0, interval: t, negative: keep, chains: 1, pooling: replicated}
- Short(batches=5): {method: bm, batches: 5, batch_size: null, warmup: 0, interval: t, negative: keep, chains: 1, pooling: replicated,
    lugsail: none}
- Short(batches=10): {method: bm, batches: 10, batch_size: null, warmup: 0, interval: t, negative: keep, chains: 1, pooling: replicated,
    lugsail: none}
- quantile: {p: 0.5, interval: normal, batches: 10, warmup: 0}
- stopping: {rule: quantile(p=0.5), half_width: 0.5, relative: null, minimum: 50, interval: null, level: 0.95, growth: 1.1,
    warmup: 0}
n: [200]
reps: 6
level: [0.95]
seed: 1
exact: true
target_mcse: null
plugins:
- '/study/mine.py'
reference: 20000
