process:
  ar1: {phi: 0.95}
estimator:
  bm: {batch_size: sqrt, lugsail: [none, zero, adapt, over]}
n: [5000, 10000, 50000, 100000]
reps: 1000
claim:
  statement: The zero lugsail removes most of the bias of batch means.
  published:
    source: Vats and Flegal (2022), Figure 4
    measure: relative_bias
    reps: 1000
    by: [lugsail, n]
    values:
      none: {5000: -0.2764, 10000: -0.1961}
      zero: {5000: -0.0840, 10000: -0.0304}
