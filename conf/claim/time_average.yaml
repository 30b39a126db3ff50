claim:
  statement: >-
    Batch means and replications near their level on time-weighted output as the run grows, and so does the t interval
    over the days of a terminating model. Both outputs are skewed, so all fall short at n = 10.
  source: Rossetti (2023), chapter 5, on time averages and terminating simulations
  prediction: time_average
  quick: {reps: 1500, n: [10, 100]}
process:
  mm1_queue_length: {rho: 0.5, interval: 200}
  bank: {output: mean_queue}
estimator:
  bm: {batches: 10}
  replications: {runs: 10}
  iid:
n: [10, 30, 100, 400]
reps: 4000
