description: Stopping rules under-cover when they may stop early, and near their level as the half-width shrinks.
process:
  iid: {distribution: [normal, exponential]}
estimator:
  - stopping: {rule: sequential, minimum: [5, 100], half_width: [0.05, 0.1, 0.2, 0.4]}
  - stopping: {rule: chow_robbins, minimum: 5, half_width: [0.05, 0.1, 0.2, 0.4]}
  - stopping: {rule: two_stage, minimum: 20, interval: t, half_width: [0.05, 0.1, 0.2, 0.4]}
n: 10000
reps: 4000
