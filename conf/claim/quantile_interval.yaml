claim:
  statement: >-
    For r independent values, the order-statistic interval for a quantile covers a little above its level, at each size
    here. With r = 1000 and p = 0.9, its ranks are 881 and 920, and its coverage is 0.96039.
  source: OpenTURNS describes the interval; its coverage is a binomial probability
  prediction: quantile_interval
  quick: {reps: 4000, n: [100, 1000]}
process:
  iid: {distribution: exponential}
estimator:
  quantile: {p: [0.5, 0.75, 0.9]}
n: [50, 100, 300, 1000, 3000, 10000]
reps: 50000
