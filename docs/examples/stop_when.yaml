description: Two rules for stopping one correlated run, at a relative precision of a tenth.
process:
  - ear1: {phi: 0.9}
  - mm1: {rho: [0.5, 0.8]}
estimator:
  stopping: {rule: [batch_means, auto], relative: 0.1}
n: 400000
reps: 2000
