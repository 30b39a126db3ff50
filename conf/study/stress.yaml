description: The default interval, auto, on short and long runs of easy and hard processes.
process:
  ar1: {phi: [-0.5, 0, 0.9, 0.99]}
  ma1: {theta: 0.9}
  mm1: {rho: [0.5, 0.8, 0.9]}
estimator: auto
n: [2000, 20000]
reps: 4000
