claim:
  statement: >-
    The relative bias of batch means with m = ⌊√n⌋, plain and with each lugsail correction, is as Vats and
    Flegal report for AR(1) with φ = 0.95.
  prediction: lugsail_bias
  quick: {reps: 2000, n: [5000, 10000]}
process:
  ar1: {phi: 0.95}
estimator:
  bm: {batch_size: sqrt, lugsail: [none, zero, over]}
n: [5000, 10000, 50000, 100000]
reps: 10000
exact: true
