claim:
  statement: >-
    Overlapping batch means has the bias of batch means and 2/3 of its variance; with b batches, a ratio of
    (4b³−11b²+4b+6)/(6(b−1)³). That needs large batches, and comes late for M/M/1.
  prediction: obm_two_thirds
  quick: {reps: 4000, n: [200, 1000, 10000], estimator.bm.batches: [10, 20], estimator.obm.batches: [10, 20]}
process: [ar1, ma1, mm1]
estimator:
  bm: {batches: [5, 10, 20, 40]}
  obm: {batches: [5, 10, 20, 40]}
n: [200, 400, 1000, 2000, 5000, 20000, 80000]
reps: 50000
exact: true
