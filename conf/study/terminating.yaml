description: The t interval on terminating models nears its level as replications grow, last for 0/1 and skewed output.
process:
  mm1_transient:
  bank: {output: [closing_time, still_open, mean_queue]}
  ruin:
estimator:
  iid: {interval: [t, z]}
n: [5, 10, 20, 40, 160]
reps: 2000
