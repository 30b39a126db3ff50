claim:
  statement: >-
    The regenerative ratio estimator is biased in short runs, and consistent. A long run needs no warm-up, whatever its
    start. A short one covers too seldom: the more so in heavy traffic, and from a start far from empty, whose first
    cycle uses up much of the run.
  source: Glynn (2006), a review of the method; Iglehart (1975), on the ratio estimator
  prediction: regenerative
  quick: {reps: 1000, n: [300, 3000, 30000], process.mm1.rho: [0.5, 0.9]}
process:
  mm1: {rho: [0.5, 0.8, 0.9], start: [empty, 50]}
estimator: regenerative
n: [300, 1000, 10000, 100000]
reps: 5000
