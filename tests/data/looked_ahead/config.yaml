name: ahead
process:
- mm1: {rho: 0.5, service_rate: 1.0, start: empty}
estimator:
- stopping: {rule: batch_means, half_width: null, relative: 0.2, minimum: 100, interval: null, level: 0.95, warmup: 0}
- stopping: {rule: batch_means, half_width: null, relative: 0.2, minimum: 100, interval: null, level: 0.95, warmup: mser5}
n: [20000]
reps: 6
level: [0.95]
seed: 1
exact: false
target_mcse: null
plugins: []
